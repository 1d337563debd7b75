"""Read small files, written in the test or kept in tests/readers/data."""

import io
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from qcd.readers import read_bytes
from qcd.readers.options import ReadOptions

DATA = Path(__file__).parents[1] / "readers" / "data"
BERLIN = ZoneInfo("Europe/Berlin")
MODIFIED = datetime(2026, 12, 20, 12, 0, tzinfo=UTC)


def read(content, growing=False, modified=MODIFIED, **keys):
    data = content.encode() if isinstance(content, str) else content
    options = ReadOptions(**keys)
    return read_bytes(data, name="run.csv", options=options, zone=BERLIN, modified=modified, growing=growing)


def fixture(name):
    return (DATA / name).read_text(encoding="utf-8")


def xlsx(sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()
