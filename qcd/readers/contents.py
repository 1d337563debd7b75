"""Contents that are not simply a number in the column of contents."""

import re

from qcd import units
from qcd.readers.records import Records

_WITH_UNIT = re.compile(r" *([+-]?[\d.,]{1,30}(?:[eE][+-]?\d{1,3})?) ?([^\d.,].{0,20}?) *")


def fill_from_solution(records: Records) -> None:
    """Where no content of the sample is given, as is usual for a check, take that of the measured solution."""
    if "solution_content" not in records.cells:
        return
    contents, named, undiluted = (
        records.cells.setdefault(role, records.column(role)) for role in ("content", "unit", "undiluted")
    )
    solution_units = records.column("solution_unit")
    for index, cell in enumerate(records.cells["solution_content"]):
        if not contents[index].strip():
            contents[index], undiluted[index] = cell, "yes"
            named[index] = solution_units[index].strip() or named[index]


def split_off_percent(records: Records) -> None:
    """Give contents like `4.03%` their unit. As numbers they would be read without it."""
    if "%" in "".join(records.cells.get("content", ())):
        split_off_units(records)


def split_off_units(records: Records) -> bool:
    """Part cells like `5.0 mg/l` into a content and a unit. False if there are none."""
    contents = records.cells["content"]
    parts = {
        cell: match.groups()
        for cell in set(contents)
        if (match := _WITH_UNIT.fullmatch(cell))
        and (units.is_concentration(match[2]) or match[2].lower() in ("%", "ppm", "ppb"))
    }
    if parts:
        named = records.cells.setdefault("unit", records.column("unit"))
        for index, cell in enumerate(contents):
            if cell in parts:
                contents[index], named[index] = parts[cell]
    return bool(parts)
