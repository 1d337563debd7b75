"""Workbooks as grids of text, so that every layout reads them as it reads a text file."""

import io
from typing import TYPE_CHECKING

from qcd.readers.cell_formats import NumberFormat, number_format, number_text
from qcd.readers.grid import Grid
from qcd.readers.result import ReadError
from qcd.readers.spreadsheet_xml import read_xlsx, read_xml_spreadsheet
from qcd.readers.text import Sheet

if TYPE_CHECKING:
    import xlrd

_XLSX = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0"
_XML_SPREADSHEET = b"urn:schemas-microsoft-com:office:spreadsheet"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_XLSX, _XLS)) or _XML_SPREADSHEET in data[:2000]


def _read_xls(data: bytes, grid: Grid, with_formats: bool) -> None:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data,
        on_demand=True,
        ragged_rows=True,
        formatting_info=with_formats,
        logfile=io.StringIO(),
    )
    codes = {key: known.format_str or "" for key, known in book.format_map.items()}
    formats = {index: number_format(codes.get(xf.format_key, "")) for index, xf in enumerate(book.xf_list)}
    general, date = NumberFormat(), NumberFormat(is_date=True)

    def text(cell: "xlrd.sheet.Cell") -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return number_text(float(cell.value), date, bool(book.datemode))
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            shown_as = formats.get(cell.xf_index, general)
            return number_text(float(cell.value), general if shown_as.is_date else shown_as)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        return str(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        if not sheet.visibility:
            grid.start_sheet(sheet.name)
            for row in sheet.get_rows():
                grid.start_row()
                for cell in row:
                    grid.put(text(cell))
        book.unload_sheet(index)


def _grid(data: bytes, name: str) -> Grid:
    grid = Grid(name, len(data))
    if not data.startswith(_XLS):
        (read_xlsx if data.startswith(_XLSX) else read_xml_spreadsheet)(data, grid)
        return grid
    try:
        _read_xls(data, grid, with_formats=True)
    except ReadError:
        raise
    except Exception:  # Instruments' own writers may get the formats wrong, and the cells right.
        grid = Grid(name, len(data))
        _read_xls(data, grid, with_formats=False)
    return grid


def read_workbook(data: bytes, name: str) -> list[Sheet]:
    """The visible sheets."""
    try:
        return _grid(data, name).sheets
    except (ReadError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook raises whatever its parser happens to meet.
        raise ReadError(
            name,
            "it is not a workbook that can be opened: it may be damaged, half copied or protected by a "
            "password. Export it again as xlsx, xls or text.",
        ) from error
