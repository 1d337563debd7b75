"""Notices about a watched folder and the files that it lost or will not give up."""

from collections.abc import Iterable, Sequence
from datetime import timedelta

from qcd.ingest.transaction import FILE_NOTICES
from qcd.lab import Lab
from qcd.store import notices
from qcd.store.rows import NoticeRow
from qcd.watch.folder import Listing

# A share that blinks needs no alert.
_GRACE = timedelta(seconds=10)
_UNKNOWN = "unknown"
_EMPTY = "empty. Unless its files were moved away on purpose, check that the share is connected."


class FolderHealth:
    def __init__(self, lab: Lab, instrument: str, standing: Sequence[NoticeRow]) -> None:
        self._lab, self._instrument = lab, instrument
        self._message: str | None = _UNKNOWN
        self._identity: tuple[int, int] | None = None
        # A share that failed to mount at boot is an empty folder that was not known to be empty.
        self._replaced = not any(row.kind == "folder" and f"is {_EMPTY}" in row.message for row in standing)

    def single_look(self) -> None:
        """Take an empty folder as harmless: between one `run --once` and the next it may well have been cleared."""
        self._replaced = False

    def lost(self, root: object, error: OSError) -> None:
        self._replaced = True
        self._set(
            f"The folder {root} cannot be read ({error.strerror}), so nothing in it is judged. "
            "Check the path and the network; qcd carries on by itself when it is back.",
            _GRACE,
        )

    def listed(self, root: object, listing: Listing, known_files: int) -> None:
        self._replaced |= self._identity not in (None, listing.identity)
        self._identity = listing.identity
        if listing.errors:
            self._set(f"Part of the folder {root} cannot be read: {listing.errors[0]}.", _GRACE)
        elif known_files and not listing.files:
            # Some laboratories clear their folders, so only one that was also lost or replaced is mailed.
            self._set(
                f"The folder {root} {'can be read, but has come back' if self._replaced else 'is'} {_EMPTY}",
                _GRACE if self._replaced else None,
            )
        else:
            self._replaced = False
            self._set(None, None)

    def stalled(self, root: object) -> None:
        """Report a folder that hangs. Another thread calls this, since the watcher's own is stuck."""
        self._set(
            f"The folder {root} does not answer, so nothing in it is judged. Check the network.", timedelta(0)
        )

    def _set(self, message: str | None, alert_after: timedelta | None) -> None:
        if message == self._message:
            return
        lab = self._lab
        with lab.database.write() as tx:
            if message:
                notices.raise_condition(
                    tx, self._instrument, "folder", "folder", message, lab.now(), alert_after
                )
            else:
                notices.clear_condition(tx, self._instrument, ["folder"], "folder", lab.now())
        self._message = message

    def locked(self, path: str, error: OSError) -> None:
        message = (
            f"{path} cannot be opened ({error.strerror}). Another program may hold it; qcd keeps trying."
        )
        with self._lab.database.write() as tx:
            notices.raise_condition(tx, self._instrument, "unreadable_file", path, message, self._lab.now())

    def removed(self, paths: Iterable[str]) -> None:
        """Clear the notices about files that were taken away. What was read from them stays."""
        with self._lab.database.write() as tx:
            for path in paths:
                notices.clear_condition(tx, self._instrument, FILE_NOTICES, path, self._lab.now())
