"""Workbooks written by other libraries: their cells' formats, and the ways in which xlsx can be spelled."""

import io
import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from qcd.readers import ReadError, read_table
from qcd.readers.workbook import read_workbook
from tests.support.reading import read

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"


def as_xlsx(rows, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for line, row in enumerate(rows, 1):
        for column, (value, code) in enumerate(row, 1):
            book.active.cell(line, column, value).number_format = code
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def as_xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Run")
    for line, row in enumerate(rows):
        for column, (value, code) in enumerate(row):
            sheet.write(line, column, value, xlwt.easyxf(num_format_str=code))
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def with_sheet(xml):
    """A workbook whose sheet is replaced."""
    with (
        zipfile.ZipFile(io.BytesIO(as_xlsx([]))) as source,
        zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy,
    ):
        for name in source.namelist():
            copy.writestr(name, xml if name.endswith("sheet1.xml") else source.read(name))
    return buffer.getvalue()


def general(*values):
    return [(value, "General") for value in values]


CELLS = [
    (0.0403, "0.00%", "4.03%"),
    (0.57, "0%", "57%"),
    (1, "0%", "100%"),
    (4.03, '0.00"%"', "4.03"),
    (4.03, "0.00\\%", "4.03"),
    (42, "00000", "00042"),
    (42, '"S-"0000', "S-0042"),
    (0.05, '"<"0.00', "<0.05"),
    (4.0312, '0.0" mg/l"', "4.0312"),
    (1234.5, "#,##0.00;[Red]-#,##0.00", "1234.5"),
    (1.5e-7, "0.00E+00", "1.5e-07"),
    (datetime(2026, 3, 24, 10, 15, 7), "dd.mm.yyyy hh:mm", "2026-03-24 10:15:07"),
    (date(2026, 3, 24), "mm-dd-yy", "2026-03-24"),
    (time(10, 15), "h:mm", "10:15:00"),
    (True, "General", "True"),
    ("00042", "@", "00042"),
]


@pytest.mark.parametrize("write", [as_xlsx, as_xls, lambda rows: as_xlsx(rows, CALENDAR_MAC_1904)])
def test_cells_mean_what_their_formats_show(write):
    (sheet,) = read_workbook(write([[cell[:2] for cell in CELLS]]), "run")
    assert sheet.rows == [[cell[2] for cell in CELLS]]


@pytest.mark.parametrize("write", [as_xlsx, as_xls])
def test_per_cent_and_leading_zeros(write, tmp_path):
    data = write([general("Sample", "Fat", "Fat nominal"), [(42, "00000"), (0.0403, "0.00%"), (0.04, "0%")]])
    (reading,) = read(data).readings
    assert (reading.sample, reading.content, reading.nominal, reading.unit) == ("00042", 4.03, 4, "%")
    (tmp_path / "a").write_bytes(data)
    assert read_table(tmp_path / "a").numbers(1) == [4.03]


def test_formats_in_an_xml_spreadsheet():
    text = """<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"
    xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">
    <Styles><Style ss:ID="p"><NumberFormat ss:Format="Percent"/></Style></Styles>
    <Worksheet ss:Name="Run"><Table><Row ss:Index="2"><Cell ss:Index="2" ss:StyleID="p">
    <Data ss:Type="Number">0.0403</Data><Comment><Data>checked</Data></Comment></Cell></Row></Table></Worksheet>
    </Workbook>"""
    (sheet,) = read_workbook(text.encode(), "run")
    assert (sheet.rows, sheet.lines) == ([["", "4.03%"]], [2])


def test_other_spellings_of_a_sheet():
    cells = (
        '<x:c t="inlineStr"><x:is><x:r><x:t>Q</x:t></x:r><x:r><x:t>C</x:t></x:r><x:rPh><x:t>kyu</x:t></x:rPh>'
        '</x:is></x:c><x:c/><x:c><x:f>1+1</x:f><x:v>2</x:v></x:c><x:c t="e"><x:v>#DIV/0!</x:v></x:c>'
        '<x:c r="F1" t="d"><x:v>2026-03-24T10:15:00Z</x:v></x:c>'
    )
    xml = f'<x:worksheet xmlns:x="{MAIN}"><x:sheetData><x:row>{cells}</x:row></x:sheetData></x:worksheet>'
    assert read_workbook(with_sheet(xml), "run")[0].rows == [
        ["QC", "", "2", "#DIV/0!", "", "2026-03-24 10:15:00"]
    ]


def test_an_inline_string_that_is_also_given_as_a_value_counts_once():
    cell = '<c t="inlineStr"><v>5</v><is><t>5</t></is></c>'
    xml = f'<worksheet xmlns="{MAIN}"><sheetData><row>{cell}</row></sheetData></worksheet>'
    assert read_workbook(with_sheet(xml), "run")[0].rows == [["5"]]


def test_a_document_type_is_refused():
    with pytest.raises(ReadError, match="not a workbook that can be opened"):
        read(with_sheet('<!DOCTYPE a [<!ENTITY b "c">]><worksheet/>'))


@pytest.mark.parametrize(("write", "nul"), [(as_xls, "\0"), (as_xlsx, "_x0000_")])
def test_no_nul_leaves_a_workbook(write, nul):
    rows = [general("Sample", f"Fat{nul}"), general(f"QC{nul}{nul}", 4.1), general(f"A{nul}B", 3.9)]
    assert [(r.sample, r.analyte) for r in read(write(rows)).readings] == [("QC", "Fat"), ("A\ufffdB", "Fat")]


def test_an_enormous_row_is_refused_as_that():
    xml = f'<worksheet xmlns="{MAIN}"><sheetData><row>{"<c><v>1</v></c>" * 20_000}</row></sheetData></worksheet>'
    with pytest.raises(ReadError, match="line 1: this row has more than 16,384 cells"):
        read(with_sheet(xml))
