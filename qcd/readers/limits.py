"""Sizes past which a file is refused before it can use up time or memory."""

import io
import zipfile
from typing import NoReturn

from qcd.readers.result import ReadError

MAX_FILE_BYTES = 100_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000
MAX_WORKBOOK_CELLS = 5_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_COLUMNS = 16_384
MAX_NAME = 300
"""Letters in a sample's name, an analyte's, or a column's title."""
ALWAYS_READ = 300_000
"""Results that a file may hold, however small it is."""

# What things take in memory, in bytes. `benchmarks/memory.py` shows whether these still hold.
_PROGRAM = 60_000_000
_ROW, _CELL, _TEXT = 110, 8, 64
_RESULT = 420
_PARSED_TIME = 2
"""A time that is not in ISO form takes this many times its text while it is parsed."""
_REMEMBERED = 20_000


def check(name: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise ReadError(name, f"it has more than {limit:,} {what}. Export fewer runs to a file.")


def check_size(name: str, size: int) -> None:
    check(name, size, MAX_FILE_BYTES, "bytes")


def unpacked_size(data: bytes) -> int:
    """What a file's bytes come to, if they are packed as an xlsx workbook's are."""
    if not data.startswith(b"PK"):
        return len(data)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return max(len(data), sum(member.file_size for member in archive.infolist()))
    except Exception:  # Reading it says what is wrong.
        return len(data)


def refuse_wide_row(name: str, line: int) -> NoReturn:
    cause = (
        f"this row has more than {MAX_COLUMNS:,} cells, so it is no row of a table. Export the results again."
    )
    raise ReadError(name, cause, line)


class Budget:
    """Keeps count of the memory that one file's cells take: reading may use 100 MB and ten times its size."""

    def __init__(self, name: str, size: int) -> None:
        self.name = name
        self.size = size
        self._for_rows = self._for_texts = 0
        self._recent: dict[str, str] = {}

    def shared(self, cells: list[str]) -> list[str]:
        """A workbook's row to keep, in which cells that were seen lately are the same objects as then."""
        recent = self._recent
        if len(recent) > _REMEMBERED:
            recent.clear()
        known = len(recent)
        row = list(map(recent.setdefault, cells, cells))[:]
        self._for_texts += _TEXT * (len(recent) - known)
        self._for_rows += _ROW + _CELL * len(row)
        # Below this they may yet turn out to be no more results than are always read.
        if self._for_texts + self._for_rows > _RESULT * ALWAYS_READ:
            self._check(0, "rows and cells")
        return row

    def compact(self, column: list[str], is_time: bool) -> list[str]:
        """A column to keep, with one fresh object for each different cell.

        Python frees memory in blocks. Cells that were made row by row share theirs with every other column's.
        """
        distinct = dict.fromkeys(column)
        fresh = dict(zip(distinct, "\0".join(distinct).split("\0"), strict=True))
        self._for_texts += _TEXT * len(fresh) * (_PARSED_TIME if is_time and column[0][4:5] != "-" else 1)
        return list(map(fresh.__getitem__, column))

    def check_results(self, count: int) -> None:
        if count > ALWAYS_READ:
            self._check(_RESULT * count, f"results, over {count // 10_000 * 10_000:,},")

    def _check(self, for_results: int, what: str) -> None:
        allowed = 100_000_000 + 10 * self.size
        if _PROGRAM + self.size + self._for_texts + self._for_rows + for_results > allowed:
            raise ReadError(
                self.name,
                f"its {what} would take more than the {allowed // 1_000_000:,} MB of memory that a file of its "
                "size may use. Export fewer runs to a file.",
            )
