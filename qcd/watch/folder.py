"""Which files of an instrument's folder are result files. qcd only ever reads here."""

import hashlib
import os
import re
import stat
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import NamedTuple, Self

from qcd.clock import file_time_ns
from qcd.config import Settings
from qcd.names import pattern

_TEMPORARY = re.compile(
    r"[.~].*|#.*#|.*~|.*\.(tmp|temp|part|partial|filepart|crdownload|download|lock|lck|swp|lnk)"
    r"|thumbs\.db|desktop\.ini",
    re.IGNORECASE | re.DOTALL,
)
_LONGEST_PATH = 2600
"""Bytes. PostgreSQL can index little more."""


class Stamp(NamedTuple):
    size: int
    mtime_ns: int

    @classmethod
    def of(cls, status: os.stat_result) -> Self:
        return cls(status.st_size, file_time_ns(status))


@dataclass
class Listing:
    identity: tuple[int, int]
    """Device and inode: another pair means that the folder was made anew, or a share mounted or dropped."""
    files: dict[str, Stamp] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)

    def note(self, path: str, error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):
            self.errors.append(f"{path}: {error.strerror}")


class Folder:
    def __init__(self, settings: Settings, instrument: str) -> None:
        configured = settings.instruments[instrument]
        self.root = Path(os.path.normpath(configured.folder))
        self._include = None if configured.include == ("*",) else pattern(configured.include)
        self._exclude = pattern(configured.exclude) if configured.exclude else None
        self._spelt: dict[str, str] = {}
        """The names that are not text, or too long, by the spelling under which they are stored."""
        foreign = [settings.reports.folder, settings.alerts.outbox, settings.backups, settings.path]
        foreign += [other.folder for other in settings.instruments.values()]
        self._foreign = {below for path in foreign if (below := self.below(os.path.normpath(path)))}
        database = settings.database.removeprefix("sqlite:///")
        self._database = self.below(os.path.normpath(database)) if database != settings.database else None

    def below(self, path: str) -> str | None:
        """The stored form of a path inside the folder; None for the folder itself and what lies outside."""
        try:
            parts = PurePath(path).relative_to(self.root).parts
        except ValueError:
            return None
        return self._storable("/".join(parts)) or None

    def _storable(self, path: str) -> str:
        if path.isascii() and len(path) <= _LONGEST_PATH:
            return path
        spelt = path.encode("utf-8", "backslashreplace").decode()
        if len(spelt.encode()) > _LONGEST_PATH:
            spelt = f"{spelt[:300]}…{hashlib.sha256(spelt.encode()).hexdigest()[:12]}…{spelt[-300:]}"
        if spelt != path:
            self._spelt[spelt] = path
        return spelt

    def full(self, path: str) -> Path:
        return self.root / self._spelt.get(path, path)

    def _passed_over(self, path: str, name: str) -> bool:
        if _TEMPORARY.fullmatch(name) or path in self._foreign:
            return True
        if self._database and path.startswith(self._database):
            return True
        return self._exclude is not None and _fits(self._exclude, path, name)

    def wants(self, path: str) -> bool:
        parts = path.split("/")
        if any(self._passed_over("/".join(parts[: i + 1]), name) for i, name in enumerate(parts)):
            return False
        return self._include is None or _fits(self._include, path, parts[-1])

    def stamp(self, path: str) -> Stamp | None:
        try:
            status = self.full(path).stat()
        except OSError:
            return None
        return Stamp.of(status) if stat.S_ISREG(status.st_mode) else None

    def identity(self) -> tuple[int, int]:
        status = self.root.stat()
        return status.st_dev, status.st_ino

    def scan(self, alive: Callable[[], None] = lambda: None) -> Listing:
        """Raises OSError if the folder itself cannot be listed. `alive` tells a slow share from one that hangs."""
        listing = Listing(self.identity())
        subfolders = self._list("", listing, alive)
        while subfolders:
            prefix = subfolders.pop()
            try:
                subfolders += self._list(prefix, listing, alive)
            except OSError as error:
                listing.note(self._storable(prefix.rstrip("/")), error)
        return listing

    def _list(self, prefix: str, listing: Listing, alive: Callable[[], None]) -> list[str]:
        """Add one folder's files to the listing, and return its subfolders."""
        subfolders = []
        with os.scandir(self.root / prefix) as entries:
            for entry in entries:
                alive()
                name = entry.name
                path = self._storable(prefix + name)
                if self._passed_over(path, name):
                    continue
                try:
                    if entry.is_dir(follow_symlinks=False):
                        subfolders.append(f"{prefix}{name}/")
                    elif entry.is_file() and (self._include is None or _fits(self._include, path, name)):
                        # On Windows, entry.stat() does not change while the instrument holds the file open.
                        listing.files[path] = Stamp.of(os.stat(entry.path))  # noqa: PTH116
                except OSError as error:
                    listing.note(path, error)
        return subfolders


def _fits(names: re.Pattern[str], path: str, name: str) -> bool:
    return bool(names.fullmatch(name.casefold()) or names.fullmatch(path.casefold()))
