"""Numbers, qualifiers, dates and clock changes."""

from datetime import UTC, datetime

import pytest

from qcd.readers import ReadError
from tests.support.reading import MODIFIED, fixture, read


def contents(*cells, separator="\t", **keys):
    rows = "".join(f'S{n}{separator}Fe{separator}"{cell}"\n' for n, cell in enumerate(cells))
    return read(f"sample{separator}analyte{separator}content\n{rows}", **keys)


def times(*cells, **keys):
    rows = "".join(f"{cell}\tS{n}\tFe\t1\n" for n, cell in enumerate(cells))
    return [r.time.isoformat() for r in read(f"time\tsample\tanalyte\tcontent\n{rows}", **keys).readings]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["1.234", "0,5"], [1234, 0.5]),
        (["1.234", "４．５"], [1.234, 4.5]),
        (["1.234", "0.5", "0.25", "0,5"], [1.234, 0.5, 0.25, 0.5]),
        (["1.234,5", "1 234,5", "1\xa0234", "1'234"], [1234.5, 1234.5, 1234, 1234]),
        (["1,234,567.5", "−0.5", "+2", ".5", "8.5e+003"], [1234567.5, -0.5, 2, 0.5, 8500]),
    ],
)
def test_numbers(cells, expected):
    assert [r.content for r in contents(*cells).readings] == expected


@pytest.mark.parametrize(("cell", "separator"), [("1,234", "\t"), ("1,234", ","), ("1.234", ";")])
def test_an_ambiguous_number_names_the_setting(cell, separator):
    with pytest.raises(ReadError, match=r"run.csv, line 3: .*Set decimal"):
        contents("7", cell, separator=separator)
    other = ",."[cell[1] == ","]
    assert contents(cell, separator=separator, decimal=cell[1]).readings[0].content == 1.234
    assert contents(cell, separator=separator, decimal=other).readings[0].content == 1234


@pytest.mark.parametrize(
    "cell", ["n.a.", "<0.000", "> 100.00", "--", "Uncal", "N/A", "NaN", "inf", "####", "OVER"]
)
def test_a_qualifier_is_not_a_number(cell):
    (reading,) = contents(cell).readings
    assert (reading.content, reading.qualifier) == (None, cell)


@pytest.mark.parametrize("cell", ["4.o3", "1_000", "1e999", "1.2.3", "=A1"])
def test_a_damaged_number_costs_one_row(cell):
    result = contents("1.5", cell, "2.5")
    assert [r.content for r in result.readings] == [1.5, 2.5]
    assert [(row.line, row.problem, cell in row.reason) for row in result.skipped] == [(3, True, True)]


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-24T13:05:00",
        "2026-03-24T12:05:00Z",
        "2026-03-24 07:05:00 -0500",
        "2026/03/24 13:05",
        "24.03.2026 13:05:00",
        "24.3.26 13:05 Uhr",
        "24.3.2026 13.05.00",
        "24/03/2026 13h05",
        "3/24/2026 1:05:00 PM",
        "3/24/26 1:05\u202fp.m.",
        "24-Mar-26 13:05",
        "Tue Mar 24 13:05:00 2026",
        "March 24th, 2026 1:05 PM",
        "24. März 2026 13:05",
        "mardi 24 mars 2026 13:05",
        "24 de marzo de 2026 13:05",
        "20260324130500",
        "20260324T130500",
        "46105.5451389",
        "1774353900",
    ],
)
def test_spellings_of_one_time(cell):
    assert times(cell) == ["2026-03-24T13:05:00+01:00"]


def test_noon_and_midnight():
    assert [t[11:16] for t in times("3/24/2026 12:05 AM", "3/24/2026 12:05 PM")] == ["00:05", "12:05"]


@pytest.mark.parametrize(
    ("cells", "keys", "first"),
    [
        (["08/02/2016 10:00", "13/02/2016 10:00"], {}, "2016-02-08"),
        (["08/02/2016 10:00", "08/13/2016 10:00"], {}, "2016-08-02"),
        (["08/02/2016 23:50", "08/03/2016 00:10"], {}, "2016-08-02"),
        (["08.02.2016 10:00"], {}, "2016-02-08"),
        (["02/02/2016 10:00"], {}, "2016-02-02"),
        (["08/02/2016 10:00"], {"date_order": "mdy"}, "2016-08-02"),
        (["26/03/04 10:00"], {"date_order": "ymd"}, "2026-03-04"),
    ],
)
def test_day_and_month_are_settled(cells, keys, first):
    assert times(*cells, **keys)[0][:10] == first


@pytest.mark.parametrize(
    "cells",
    [
        ["08/02/2016 10:00"],
        ["08/02/2016 10:00 AM", "08/03/2016 10:00 AM"],
        ["08/02/2016 10:00", "13/02/2016 10:00", "02/14/2016 10:00"],
        ["26/03/04 10:00"],
    ],
)
def test_ambiguous_dates_name_the_setting(cells):
    with pytest.raises(ReadError, match=r"line 2: .*Set date_order"):
        times(*cells)


def test_a_profile_settles_american_dates_unless_the_file_was_written_on_the_other():
    text = fixture("winlab.csv").replace("3/24/2026", "3/4/2026")
    assert read(text).readings[0].time.month == 3
    with pytest.raises(ReadError, match="date_order"):
        read(text, modified=datetime(2026, 4, 3, 14, tzinfo=UTC))


def test_unix_time_settles_the_order_in_a_run_log():
    assert read(fixture("aq300.csv")).readings[0].time.date().isoformat() == "2026-03-05"


def test_the_repeated_hour_in_either_row_order():
    cells = [
        f"2026-10-25 {clock}" for clock in ("01:30", "01:50", "02:10", "02:50", "02:10", "02:55", "03:10")
    ]
    expected = [f"{cell.replace(' ', 'T')}:00+0{2 if n < 4 else 1}:00" for n, cell in enumerate(cells)]
    assert times(*reversed(cells)) == expected
    for count in range(1, len(cells) + 1):
        assert times(*cells[:count]) == expected[:count]


def test_the_missing_hour_is_a_clock_not_yet_put_forward():
    assert times("2026-03-29 02:30") == ["2026-03-29T02:30:00+01:00"]


def test_rows_without_a_time():
    (reading,) = contents("1").readings
    assert (reading.time, reading.approximate) == (MODIFIED, True)
    assert times("2026-03-24 10:00", "", "2026-03-24 11:00")[1] == "2026-03-24T10:00:00+01:00"
    assert [t[:16] for t in times("23:50", "00:10")] == ["2026-12-19T23:50", "2026-12-20T00:10"]
