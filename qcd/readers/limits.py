"""Sizes past which a file is refused before it can use up time or memory."""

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
SHARED_TEXTS = 20_000
"""How many recent cells are remembered, so that equal ones share their memory."""


def check(name: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise ReadError(name, f"it has more than {limit:,} {what}. Export fewer runs to a file.")


def check_size(name: str, size: int) -> None:
    check(name, size, MAX_FILE_BYTES, "bytes")


def refuse_wide_row(name: str, line: int) -> NoReturn:
    cause = (
        f"this row has more than {MAX_COLUMNS:,} cells, so it is no row of a table. Export the results again."
    )
    raise ReadError(name, cause, line)
