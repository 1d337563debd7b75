"""SmartChem's workbook, which has sheets of calibrants, results and controls for each test."""

import re
from collections import defaultdict

from qcd.readers.layouts import Walk
from qcd.readers.profile import Profile
from qcd.readers.records import Records
from qcd.readers.text import Sheet
from qcd.readers.titles import key

_SHEET = re.compile(r"_?(.+)_(calibrants|results?|controls|method)", re.IGNORECASE)


def _unit(method: Sheet | None) -> str:
    if method is None or len(method.rows) < 2:
        return ""
    return dict(zip(map(key, method.rows[0]), method.rows[1], strict=False)).get("unit", "")


def _test(sheets: dict[str, Sheet], name: str, profile: Profile) -> list[Records]:
    """One test's tables. A row that stands on two sheets counts on the first, with the other's nominal."""
    tables: list[Records] = []
    seen: dict[tuple[str, ...], tuple[Records, int]] = {}
    for kind in ("calibrant", "result", "control"):
        walk = Walk(name, profile, growing=False)
        if kind not in sheets or not walk.read(sheets[kind]):
            continue
        table = walk.records
        table.cells["nominal"] = table.column("nominal")
        table.cells["unit"] = [_unit(sheets.get("method"))] * len(table.lines)
        if kind == "calibrant":
            table.cells["type"] = ["standard"] * len(table.lines)
        rows = list(zip(*map(table.column, ("sample", "date", "time")), strict=True))
        for row, nominal in zip(rows, table.cells["nominal"], strict=True):
            if row in seen and nominal:
                earlier, place = seen[row]
                earlier.cells["nominal"][place] = nominal
        new = [row not in seen for row in rows]
        table.keep(new)
        kept = (row for row, is_new in zip(rows, new, strict=True) if is_new)
        seen.update({row: (table, place) for place, row in enumerate(kept)})
        tables.append(table)
    return tables


def read_smartchem(sheets: list[Sheet], name: str, profile: Profile) -> Records | None:
    tests: dict[str, dict[str, Sheet]] = defaultdict(dict)
    for sheet in sheets:
        if titled := _SHEET.fullmatch(sheet.title.strip()):
            tests[titled[1]][titled[2].lower().removesuffix("s")] = sheet
    records = Records()
    for test, kinds in tests.items():
        for table in _test(kinds, name, profile.model_copy(update={"analyte": test})):
            records.extend(table)
    return records if records.cells else None
