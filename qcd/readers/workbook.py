"""Workbooks as grids of text, so that every layout reads them as it reads a text file."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, time, timedelta
from xml.etree.ElementTree import Element

from qcd.readers import limits
from qcd.readers.result import ReadError
from qcd.readers.text import Sheet

_XLSX = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0"
_XML_SPREADSHEET = "urn:schemas-microsoft-com:office:spreadsheet"
_Grids = Iterator[tuple[str, Iterable[Sequence[object]]]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((_XLSX, _XLS)) or _XML_SPREADSHEET.encode() in data[:2000]


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, timedelta) and value.days == 0:
        return str((datetime.min + value).time())
    return str(value)


def _xlsx(data: bytes, name: str) -> _Grids:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    limits.check(name, unpacked, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    try:
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                # The size that a sheet declares is often wrong, and rows would be cut or padded to it.
                sheet.reset_dimensions()
                yield sheet.title, sheet.iter_rows(values_only=True)
    finally:
        book.close()


def _xls(data: bytes) -> _Grids:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, on_demand=True, ragged_rows=True, logfile=io.StringIO())

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 1e6:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        if not sheet.visibility:
            yield sheet.name, ([value(cell) for cell in row] for row in sheet.get_rows())
        book.unload_sheet(index)


def _xml(data: bytes, name: str) -> _Grids:
    """Excel's XML spreadsheet, which some instruments write under the name .xls."""
    from defusedxml.ElementTree import fromstring  # type: ignore[import-untyped]

    tag = f"{{{_XML_SPREADSHEET}}}"
    limits.check(name, data.count(b"<"), limits.MAX_WORKBOOK_CELLS, "XML elements")

    def rows(sheet: Element) -> Iterator[list[str]]:
        line = 1
        for row in sheet.iter(f"{tag}Row"):
            for _ in range(line, int(row.get(f"{tag}Index", line))):
                line += 1
                yield []
            cells: list[str] = []
            for cell in row.iter(f"{tag}Cell"):
                column = int(cell.get(f"{tag}Index", len(cells) + 1))
                merged = int(cell.get(f"{tag}MergeAcross", 0))
                limits.check(name, max(column, len(cells)) + abs(merged), limits.MAX_COLUMNS, "columns")
                value = cell.find(f"{tag}Data")
                text = "" if value is None else "".join(value.itertext())
                cells += [""] * (column - 1 - len(cells)) + [text] + [""] * merged
            line += 1
            yield cells

    for sheet in fromstring(data, forbid_dtd=True).iter(f"{tag}Worksheet"):
        yield sheet.get(f"{tag}Name", ""), rows(sheet)


def _sheets(grids: _Grids, name: str) -> list[Sheet]:
    sheets = []
    cells = 0
    for title, grid in grids:
        rows: list[list[str]] = []
        lines = []
        for line, values in enumerate(grid, 1):
            cells += len(values) or 1
            limits.check(name, cells, limits.MAX_WORKBOOK_CELLS, "cells, counting the empty ones between")
            row = [_text(value) for value in values] if values else []
            while row and not row[-1]:
                row.pop()
            if row or (rows and rows[-1]):
                rows.append(row)
                lines.append(line)
        sheets.append(Sheet(rows, lines, title))
    return sheets


def read_workbook(data: bytes, name: str) -> list[Sheet]:
    """The visible sheets."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            if data.startswith(_XLS):
                return _sheets(_xls(data), name)
            return _sheets((_xlsx if data.startswith(_XLSX) else _xml)(data, name), name)
    except ReadError:
        raise
    except Exception as error:  # A damaged workbook raises whatever its parser happens to meet.
        raise ReadError(
            name,
            "it is not a workbook that can be opened: it may be damaged, half copied or protected by a "
            "password. Export it again as xlsx, xls or text.",
        ) from error
