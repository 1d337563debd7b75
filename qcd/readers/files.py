"""Reading a result file from start to end."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, tzinfo
from pathlib import Path

from qcd.readers import limits
from qcd.readers.assemble import Assembly
from qcd.readers.fields import Fields
from qcd.readers.options import ReadOptions
from qcd.readers.recognise import recognise
from qcd.readers.result import ReadError, ReadResult


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows hold no cycles, and searching them for some took half the time of a large file."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def load(path: Path) -> tuple[bytes, datetime]:
    """A file's bytes and modification time."""
    if path.is_dir():
        raise ReadError(str(path), "it is a folder. Name one of the files in it.")
    try:
        status = path.stat()
        limits.check_size(str(path), status.st_size)
        with path.open("rb") as file:
            return file.read(limits.MAX_FILE_BYTES + 1), datetime.fromtimestamp(status.st_mtime, UTC)
    except OSError as error:
        raise ReadError(str(path), f"it cannot be opened: {error.strerror}.") from None


def read_bytes(
    data: bytes, *, name: str, options: ReadOptions, zone: tzinfo, modified: datetime, growing: bool = False
) -> ReadResult:
    """The readings in a file's bytes. `growing` says that the instrument may still be writing it."""
    limits.check_size(name, len(data))
    with _collector_paused():
        found = recognise(data, name, options, growing)
        if found is None:
            return ReadResult(options.format, [], held_line=1)
        return Assembly(Fields(found, name, options, zone, modified)).result(growing)


def read_file(path: Path | str, options: ReadOptions | None = None, zone: tzinfo | None = None) -> ReadResult:
    """The readings in a file. Times without an offset are taken to be in `zone`, else in this computer's."""
    if zone is None:
        from tzlocal import get_localzone

        zone = get_localzone()
    data, modified = load(Path(path))
    return read_bytes(data, name=str(path), options=options or ReadOptions(), zone=zone, modified=modified)
