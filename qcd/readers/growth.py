"""Whether a last line without a line end is still being written."""

import re

from qcd import units
from qcd.readers.numbers import is_number


def _is_cut_time(last: str, above: str) -> bool:
    shape, whole = (re.sub(r"\d+", "0", cell) for cell in (last, above))
    if not re.search(r"\d:\d\d", above):
        return False
    return (shape != whole and whole.startswith(shape)) or re.search(r":\d$", last) is not None


def must_wait(row: list[str], above: list[list[str]], width: int, growing: bool) -> bool:
    """Whether a last row may be cut short.

    `above` are the table's other rows, and `width` the number of its header's cells.
    """
    if len(row) < min([width, *map(len, above[-1:])]):
        return True
    column = len(row) - 1
    last = row[-1].strip()
    seen = {other[column].strip() for other in above if len(other) > column}
    if is_number(last) or any(map(is_number, seen)):
        return growing
    if last in seen:
        return growing and not last and len(seen) > 1
    if any(text.startswith(last) for text in seen):
        return True
    if above and len(above[-1]) > column and _is_cut_time(last, above[-1][column].strip()):
        return True
    return growing and not (units.is_concentration(last) or (not last and column >= width))
