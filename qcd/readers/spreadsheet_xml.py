"""The two workbook formats that are XML, xlsx and Excel's XML spreadsheet, read as a stream.

openpyxl builds an object for every style, and a tree for every row, which takes up to a hundred times their
size. Here nothing is kept but the cells' texts.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import IO
from xml.parsers import expat

from qcd.readers import limits
from qcd.readers.cell_formats import NumberFormat, moment_text, number_format, number_text
from qcd.readers.grid import Grid

_CHUNK = 1 << 20
_DEEPEST = 100
_GENERAL = NumberFormat()
_BUILT_IN = {
    **dict.fromkeys((9, 10), NumberFormat(is_percent=True)),
    **dict.fromkeys((*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)), NumberFormat(is_date=True)),
}
"""The formats that a workbook names by number alone (ECMA-376, part 1, 18.8.30)."""
_ESCAPED = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff])_")
_Attributes = dict[str, str]


class _Part:
    """Calls the methods `start_TAG` and `end_TAG` for one XML document's elements."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        """Since this list was last cleared, while `listening`."""
        self.listening = False

    def parse(self, stream: IO[bytes]) -> None:
        depth = 0
        handlers: dict[str, tuple[Callable[[_Attributes], None] | None, Callable[[], None] | None]] = {}

        def start(tag: str, attributes: _Attributes) -> None:
            nonlocal depth
            depth += 1
            if tag not in handlers:
                name = tag.rpartition(":")[2]
                handlers[tag] = (
                    getattr(self, f"start_{name}".lower(), None),
                    getattr(self, f"end_{name}".lower(), None),
                )
            if depth > _DEEPEST or len(handlers) > 10_000:
                raise ValueError("no spreadsheet's XML")
            if handler := handlers[tag][0]:
                handler(attributes)

        def end(tag: str) -> None:
            nonlocal depth
            depth -= 1
            if handler := handlers[tag][1]:
                handler()

        def text(piece: str) -> None:
            if self.listening:
                self.texts.append(piece)

        def refuse_doctype(*_: object) -> None:
            raise ValueError("a document type could define entities of any size")

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text, refuse_doctype
        fed = 0
        while chunk := stream.read(_CHUNK):
            parser.Parse(chunk)
            fed += len(chunk)
            if fed - parser.CurrentByteIndex > 4 * _CHUNK:
                raise ValueError("a tag without an end")
        parser.Parse(b"", True)

    def take_text(self) -> str:
        text = "".join(self.texts)
        self.texts.clear()
        return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text) if "_x0" in text else text


def _local(attributes: _Attributes) -> _Attributes:
    return {name.rpartition(":")[2]: value for name, value in attributes.items()}


class _Relationships(_Part):
    """Where a part finds the others."""

    def __init__(self, archive: zipfile.ZipFile, part: str) -> None:
        super().__init__()
        self.folder, file = posixpath.split(part)
        self.by_kind: dict[str, str] = {}
        self.worksheets: dict[str, str] = {}
        self.parse(archive.open(posixpath.join(self.folder, "_rels", f"{file}.rels")))

    def start_relationship(self, attributes: _Attributes) -> None:
        kind = attributes["Type"].rpartition("/")[2]
        path = posixpath.normpath(posixpath.join(self.folder, attributes["Target"])).lstrip("/")
        self.by_kind[kind] = path
        if kind == "worksheet":
            self.worksheets[attributes["Id"]] = path


class _Book(_Part):
    def __init__(self) -> None:
        super().__init__()
        self.visible: dict[str, str] = {}
        """The sheets' titles, by relationship."""
        self.from_1904 = False

    def start_workbookpr(self, attributes: _Attributes) -> None:
        self.from_1904 |= attributes.get("date1904") in ("1", "true")

    def start_sheet(self, attributes: _Attributes) -> None:
        sheet = _local(attributes)
        if sheet.get("state", "visible") == "visible":
            self.visible[sheet.get("id", "")] = sheet["name"]


class _Styles(_Part):
    def __init__(self) -> None:
        super().__init__()
        self.formats: list[NumberFormat] = []
        """By a cell's style number."""
        self._by_id = dict(_BUILT_IN)
        self._of_cells = False

    def start_numfmt(self, attributes: _Attributes) -> None:
        self._by_id[int(attributes.get("numFmtId", -1))] = number_format(attributes.get("formatCode", ""))

    def start_cellxfs(self, _: _Attributes) -> None:
        self._of_cells = True

    def end_cellxfs(self) -> None:
        self._of_cells = False

    def start_xf(self, attributes: _Attributes) -> None:
        if self._of_cells:
            self.formats.append(self._by_id.get(int(attributes.get("numFmtId", 0)), _GENERAL))


class _RichText(_Part):
    """Text in runs of `t`, without the reading aids that Japanese workbooks put in `rPh`."""

    _phonetic = False

    def start_t(self, _: _Attributes) -> None:
        self.listening = not self._phonetic

    def end_t(self) -> None:
        self.listening = False

    def start_rph(self, _: _Attributes) -> None:
        self._phonetic = True

    def end_rph(self) -> None:
        self._phonetic = False


class _Strings(_RichText):
    def __init__(self) -> None:
        super().__init__()
        self.strings: list[str] = []

    def end_si(self) -> None:
        self.strings.append(self.take_text())


class _Worksheet(_RichText):
    def __init__(self, grid: Grid, strings: list[str], formats: list[NumberFormat], from_1904: bool) -> None:
        super().__init__()
        self.grid, self.strings, self.formats, self.from_1904 = grid, strings, formats, from_1904
        self._cell: _Attributes = {}
        self._columns: dict[str, int] = {}

    def start_row(self, attributes: _Attributes) -> None:
        self.grid.start_row(int(float(attributes["r"])) if "r" in attributes else None)

    def start_c(self, attributes: _Attributes) -> None:
        self._cell = attributes
        self.texts.clear()

    def start_v(self, _: _Attributes) -> None:
        self.listening = True

    def end_v(self) -> None:
        self.listening = False

    def start_is(self, _: _Attributes) -> None:
        """Some writers give an inline string as a value too."""
        self.texts.clear()

    def end_c(self) -> None:
        letters = self._cell.get("r", "").rstrip("0123456789")
        if letters not in self._columns:
            digits = (ord(letter) - ord("A") + 1 for letter in reversed(letters.strip("$").upper()[:5]))
            self._columns[letters] = sum(digit * 26**power for power, digit in enumerate(digits))
        self.grid.put(self._text() if self.texts else "", self._columns[letters] or None)

    def _text(self) -> str:
        text, kind = self.take_text(), self._cell.get("t", "n")
        if kind == "s":
            return self.strings[int(text)]
        if kind == "b":
            return str(text.strip() not in ("0", "false"))
        try:
            if kind == "n":
                style = int(self._cell.get("s") or 0)
                shown_as = self.formats[style] if style < len(self.formats) else _GENERAL
                is_code = text.isdecimal() and len(text) > 15
                return text if is_code else number_text(float(text), shown_as, self.from_1904)
            return moment_text(datetime.fromisoformat(text.removesuffix("Z"))) if kind == "d" else text
        except ValueError:
            return text


def _cells_in(sheet: IO[bytes]) -> int:
    """Those with a value; formatted empty ones take no memory."""
    chunks = iter(lambda: sheet.read(_CHUNK), b"")
    return sum(chunk.count(b"</c>") + chunk.count(b":c>") for chunk in chunks)


def read_xlsx(data: bytes, grid: Grid) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        grid.unpacked(sum(member.file_size for member in archive.infolist()))
        main = "xl/workbook.xml"
        with suppress(KeyError):
            main = _Relationships(archive, "").by_kind["officeDocument"]
        related, book, styles, strings = _Relationships(archive, main), _Book(), _Styles(), _Strings()
        book.parse(archive.open(main))
        present = set(archive.namelist())
        sheets = {
            title: path
            for link, title in book.visible.items()
            if (path := related.worksheets.get(link)) in present
        }
        # Counting takes a fiftieth of the time of parsing, so a file past the limit is refused at once.
        cells = sum(_cells_in(archive.open(path)) for path in sheets.values())
        limits.check(grid.name, cells, limits.MAX_WORKBOOK_CELLS, "cells")
        for kind, part in (("styles", styles), ("sharedStrings", strings)):
            if (path := related.by_kind.get(kind, f"xl/{kind}.xml")) in present:
                part.parse(archive.open(path))
        for title, path in sheets.items():
            grid.start_sheet(title)
            _Worksheet(grid, strings.strings, styles.formats, book.from_1904).parse(archive.open(path))


class _XmlSpreadsheet(_Part):
    """Excel's XML spreadsheet, which some instruments write under the name .xls."""

    def __init__(self, grid: Grid) -> None:
        super().__init__()
        self.grid = grid
        self._formats: dict[str, NumberFormat] = {}
        self._style = ""
        self._cell: _Attributes = {}
        self._is_number = self._in_comment = False

    def start_style(self, attributes: _Attributes) -> None:
        style = _local(attributes)
        self._style = style.get("ID", "")
        if style.get("Parent") in self._formats:
            self._formats[self._style] = self._formats[style["Parent"]]

    def start_numberformat(self, attributes: _Attributes) -> None:
        code = _local(attributes).get("Format", "")
        # Dates are stored as such here, and formats may have names such as "Fixed".
        self._formats[self._style] = number_format("0%" if code == "Percent" else code)._replace(
            is_date=False
        )

    def start_worksheet(self, attributes: _Attributes) -> None:
        self.grid.start_sheet(_local(attributes).get("Name", ""))

    def start_row(self, attributes: _Attributes) -> None:
        self.grid.start_row(int(_local(attributes).get("Index", 0)) or None)

    def start_cell(self, attributes: _Attributes) -> None:
        self._cell = _local(attributes)

    def start_comment(self, _: _Attributes) -> None:
        self._in_comment = True

    def end_comment(self) -> None:
        self._in_comment = False

    def start_data(self, attributes: _Attributes) -> None:
        if not self._in_comment:
            self.listening, self._is_number = True, _local(attributes).get("Type") == "Number"

    def end_data(self) -> None:
        self.listening = False

    def end_cell(self) -> None:
        text, shown_as = self.take_text(), self._formats.get(self._cell.get("StyleID", ""), _GENERAL)
        if self._is_number and shown_as != _GENERAL:
            with suppress(ValueError):
                text = number_text(float(text), shown_as)
        self.grid.put(text, int(self._cell.get("Index", 0)) or None)
        if merged := int(self._cell.get("MergeAcross", 0)):
            self.grid.put("", self.grid.column + abs(merged))


def read_xml_spreadsheet(data: bytes, grid: Grid) -> None:
    limits.check(grid.name, data.count(b"<Cell") + data.count(b":Cell "), limits.MAX_WORKBOOK_CELLS, "cells")
    _XmlSpreadsheet(grid).parse(io.BytesIO(data))
