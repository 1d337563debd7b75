"""Bad rows, half-written files, limits, and any bytes at all."""

import io
import math
import tracemalloc
import zipfile
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qcd.readers import ReadError, limits, read_file
from tests.support.reading import DATA, fixture, read, xlsx

NATIVE = fixture("native.csv")
FIXTURES = sorted(path.name for path in DATA.iterdir())


@pytest.mark.parametrize(
    "row",
    [
        "2026-03-24 08:04:00,QC,control,nitrite,,4,95,,µg/l",
        "2026-03-24 08:04:00,QC,control",
        "2026-03-24 25:04:00,QC,control,nitrite,,4.95,,µg/l",
        "2026-03-24 xx,QC,control,nitrite,,4.95,,µg/l",
        "yesterday,QC,control,nitrite,,4.95,,µg/l",
        "2026-03-24 08:04:00,,control,nitrite,,4.95,,µg/l",
        "2026-03-24 08:04:00,QC,control,,,4.95,,µg/l",
        "2026-03-24 08:04:00;QC;control;nitrite;;4.95;;µg/l",
        '2026-03-24 08:04:00,"QC,control,nitrite,,4.9x,,µg/l',
        "lamp failure",
        "2026-03-24 08:04:00,QC,control,nitrite,,4\0\0\x005,,µg/l",
        f"2026-03-24 08:04:00,{'Q' * 400},control,nitrite,,4.95,,µg/l",
    ],
)
def test_a_bad_row_is_reported_and_costs_no_other(row):
    lines = NATIVE.splitlines()
    result = read("\n".join([*lines[:3], row, *lines[3:], ""]))
    assert [r.sample for r in result.readings] == ["STD 1", "STD 5", "STD 10", "QC-LOW", "Süd 1"]
    assert [(row.line, row.problem) for row in result.skipped] == [(4, True)]


def test_titles_footers_and_a_second_header_are_no_problem():
    second = (
        "Next run\n\nsample,time,analyte,content\nW-9,2026-03-24 14:00,nitrite,2.5\nMean,,nitrite,2.5\nEnd\n"
    )
    result = read(f"Sample: river, Date: today\n\n{NATIVE}{second}")
    assert [(r.line, r.content) for r in result.readings[-2:]] == [(8, 7.312), (12, 2.5)]
    assert [(row.line, row.problem) for row in result.skipped] == [(9, False), (13, False), (14, False)]


def test_a_control_with_an_empty_cell_is_kept():
    result = read("sample;fat %;protein %\nPilot;;3,3\nTank;4,1;3,2\n")
    assert [(r.analyte, r.content) for r in result.readings[:2]] == [("fat", None), ("protein", 3.3)]


def test_totals_and_a_row_of_units_are_no_problem():
    header, *rows = NATIVE.splitlines()
    result = read("\n".join([header, ",,,,-,-,-,", *rows, "Total,,,,0.3,12.3,16,", ""]))
    assert [(row.line, row.problem) for row in result.skipped] == [(2, False), (8, False)]


def test_a_stray_byte_spoils_no_other_letter():
    last = read(NATIVE.encode().replace("Süd 1".encode(), "Süd 1".encode() + b"\xb0")).readings[-1]
    assert (last.sample, last.unit) == ("Süd 1°", "µg/l")


def test_a_header_alone_gives_no_readings():
    assert read(NATIVE.splitlines()[0] + "\n").readings == []


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"\n\nsome notes\n", "line 3: no header"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text nor a workbook"),
        (b"time,type,content\n2026-03-24 08:00,sample,1.5\n", "line 1: no header"),
        (b"<html><body>", "XML or HTML"),
        (xlsx({"a": [["sample", "fat"]]})[:900], "half copied"),
    ],
)
def test_an_unreadable_file_names_the_cause(data, cause):
    with pytest.raises(ReadError, match=f"^run.csv.*{cause}"):
        read(data)


@pytest.mark.parametrize(
    "name", ["native.csv", "wide.csv", "toc-summary.txt", "aa3.txt", "aq2.csv", "winlab.csv", "omnion.csv"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_cut_at_any_byte_gives_only_readings_of_the_whole(name, encoding):
    data = fixture(name).encode(encoding)
    whole = read(data).readings
    counts = set()
    for size in range(len(data) // 2, len(data) + 1):
        with suppress(ReadError):
            result = read(data[:size], growing=True)
            assert [r for r in result.readings if r not in whole and (r.content or r.response)] == [], data[
                :size
            ]
            assert not any(row.problem for row in result.skipped), data[:size]
            counts.add(len(result.readings))
    assert len(counts) > 1


@pytest.mark.parametrize(
    ("last", "held_when_growing", "held_when_settled"),
    [
        (b"S2,Fe,mg/l", True, True),
        (b'S2,Fe,mg/l,"1.', True, True),
        (b"S2,Fe,mg/l,\xc2", True, True),
        (b"S2,Fe,mg/l,1.2", True, False),
    ],
)
def test_a_last_line_without_an_end(last, held_when_growing, held_when_settled):
    data = b"sample,analyte,unit,content\nS1,Fe,mg/l,1.25\n" + last
    for growing, held in ((True, held_when_growing), (False, held_when_settled)):
        result = read(data, growing=growing)
        assert (result.held_line, len(result.readings)) == ((3, 1) if held else (None, 2))


def test_a_cut_unit_always_waits_and_a_whole_one_never():
    assert read(NATIVE[:-2]).held_line == 6
    assert read(NATIVE[:-1], growing=True).held_line is None


def test_a_sparse_workbook_is_refused_in_little_memory():
    book = openpyxl.Workbook()
    for row in range(1, 401):
        book.active.cell(row, 16384, 1)
    book.save(buffer := io.BytesIO())
    tracemalloc.start()
    with pytest.raises(ReadError, match="more than 5,000,000 cells"):
        read(buffer.getvalue())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


def test_a_workbook_that_unpacks_too_large(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1_000_000)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 1_000_001)
    with pytest.raises(ReadError, match="when unpacked"):
        read(buffer.getvalue())


def test_a_file_too_large_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(ReadError, match="more than 100,000,000 bytes"):
        read_file(tmp_path / "big.csv")


def readings_or_named_error(data):
    try:
        result = read(data)
    except ReadError as error:
        assert str(error).startswith("run.csv")
        return
    for reading in result.readings:
        assert reading.sample and reading.analyte and reading.time.utcoffset() is not None
        assert all(math.isfinite(v) for v in (reading.response, reading.content, reading.nominal) if v)


@given(st.binary(max_size=300), st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"]))
def test_any_bytes(data, start):
    readings_or_named_error(start + data)


PIECES = st.sampled_from([*'\t;,"\n\r-0:/µ²', "", "1e400", "99999", "0001-01-01 00:00", "Sample", "n.a."])


@settings(max_examples=500)
@given(
    st.sampled_from(FIXTURES),
    st.lists(st.tuples(st.integers(0, 900), st.integers(0, 25), PIECES), max_size=5),
)
def test_any_damage_to_any_format(name, edits):
    text = fixture(name)
    for place, length, piece in edits:
        place %= len(text) + 1
        text = text[:place] + piece + text[place + length :]
    readings_or_named_error(text)


def timed(*cells, titles="time"):
    """A file with the samples S2, S3 and so on, each named after its line."""
    rows = (f"{cell},S{line},Fe,1.5\n" for line, cell in enumerate(cells, 2))
    return read(f"{titles},sample,analyte,content\n" + "".join(rows))


@pytest.mark.parametrize("day", ["2026-03-02", "02.03.2026", "2 Mar 2026"])
@pytest.mark.parametrize("rubbish", ["xx", "25:61", "xx:xx", "??:??", "#VALUE!", "CET error"])
@pytest.mark.parametrize(("titles", "between"), [("time", " "), ("date,time", ",")])
def test_a_date_followed_by_rubbish_is_a_damaged_row(day, rubbish, titles, between):
    result = timed(*(day + between + clock for clock in ("09:00", rubbish, "09:20")), titles=titles)
    assert [reading.sample for reading in result.readings] == ["S2", "S4"]
    assert result.skipped == [(3, f'"{day} {rubbish}" is not a date and time', True)]


@pytest.mark.parametrize(
    "ending", ["", "Z", " CET", " (PDT)", " UTC", " AM", " p.m.", " Monday", " n.a.", " --:--", " Uhr"]
)
def test_a_date_with_a_usual_ending_is_a_date_alone(ending):
    result = timed("2026-03-02 09:00 Uhr", f"2026-03-02{ending}", "2026-03-02 09:20 Uhr")
    assert [(r.time.day, r.approximate) for r in result.readings] == [(2, False), (2, True), (2, False)]
    assert not result.skipped


def test_where_no_row_has_a_time_of_day_any_word_may_follow_the_date():
    result = timed("2026-03-02 early", "2026-03-02 late")
    assert [reading.approximate for reading in result.readings] == [True, True]
