"""Reading a result file from start to end."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, tzinfo
from pathlib import Path

from qcd.clock import file_time_ns, moment
from qcd.readers import limits, plausibility
from qcd.readers.assemble import Assembly
from qcd.readers.blanks import settle_blanks
from qcd.readers.contents import split_off_percent
from qcd.readers.fields import Fields
from qcd.readers.options import ReadOptions
from qcd.readers.recognise import Recognised, recognise
from qcd.readers.result import ReadError, ReadResult
from qcd.readers.sheets import merge_repeats
from qcd.readers.summaries import foreign_tables, summary_rows


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause the garbage collector: rows hold no cycles, and searching them takes half the time of a large file."""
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
            return file.read(limits.MAX_FILE_BYTES + 1), moment(file_time_ns(status) // 1000)
    except OSError as error:
        raise ReadError(str(path), f"it cannot be opened: {error.strerror}.") from None


def _sift(recognised: Recognised, name: str) -> None:
    """Leave out the records that are no results of their own: doubtful, repeated on another sheet, or statistics."""
    records = recognised.records
    skipped = plausibility.doubtful_tables(records, name)
    repeats = merge_repeats(records) if recognised.profile.layout == "table" else set()
    if recognised.profile.guesses:
        skipped |= summary_rows(records) | foreign_tables(records)
        plausibility.check_tables(records, repeats | skipped.keys(), name)
    if skipped or repeats:
        records.skipped += skipped.values()
        records.keep([place not in skipped and place not in repeats for place in range(len(records.lines))])
    if records.sources and not records.file_date:
        records.file_date = records.sources[0].header.date_above
    split_off_percent(records)


def _forget_texts(recognised: Recognised) -> None:
    """Make room for the readings of a large file: drop the cells that have become numbers and times."""
    cells = recognised.records.cells
    spent = (
        {"time", "date", "response"}
        if recognised.profile.over_range
        else {"time", "date", "response", "content"}
    )
    cells.update(dict.fromkeys(spent & cells.keys(), [""] * len(recognised.records.lines)))


def read_bytes(
    data: bytes, *, name: str, options: ReadOptions, zone: tzinfo, modified: datetime, growing: bool = False
) -> ReadResult:
    """The readings in a file's bytes. `growing` says that the instrument may still be writing it."""
    limits.check_size(name, len(data))
    with _collector_paused():
        recognised = recognise(data, name, options, growing)
        if recognised is None:
            return ReadResult(options.format, [], held_line=1)
        _sift(recognised, name)
        fields = Fields(recognised, name, options, zone, modified)
        _forget_texts(recognised)
        result = settle_blanks(Assembly(fields).result(growing), fields.solutions.guessed_blanks)
        plausibility.check(result, recognised.records, name, options)
        return result


def read_file(path: Path | str, options: ReadOptions | None = None, zone: tzinfo | None = None) -> ReadResult:
    """The readings in a file. Times without an offset are taken to be in `zone`, else in this computer's."""
    if zone is None:
        from tzlocal import get_localzone

        zone = get_localzone()
    data, modified = load(Path(path))
    return read_bytes(data, name=str(path), options=options or ReadOptions(), zone=zone, modified=modified)
