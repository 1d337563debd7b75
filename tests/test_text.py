import math
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qcd import text


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (50.4549, "50.45"),
        (40.0, "40"),
        (-0.5, "-0.5"),
        (-0.0, "0"),
        (0.1 + 0.2, "0.3"),
        (9999.7, "10000"),
        (1234567.8, "1234568"),
        (0.000012346, "0.00001235"),
        (1.5e-9, "1.5e-9"),
        (-2e15, "-2e15"),
        (None, "–"),
        (math.nan, "–"),
        (-math.inf, "-∞"),
    ],
)
def test_number(value, shown):
    assert text.number(value) == shown


@given(st.floats(-1e300, 1e300), st.integers(1, 8))
def test_number_keeps_its_significant_digits(value, digits):
    assert float(text.number(value, digits)) == pytest.approx(value, rel=5.01 * 10**-digits, abs=1e-320)


def test_percent_takes_a_fraction():
    assert [text.percent(0.1244), text.percent(0.05, signed=True), text.percent(None)] == [
        "12.4 %",
        "+5 %",
        "–",
    ]


def test_counts():
    assert [text.count(n, "sample") for n in (0, 1, 2)] == ["0 samples", "1 sample", "2 samples"]
    assert [text.plural(2, word) for word in ("series", "batch", "study", "day")] == [
        "series",
        "batches",
        "studies",
        "days",
    ]
    assert text.plural(2, "is", "are") == "are"


@pytest.mark.parametrize(
    ("seconds", "shown"),
    [
        (0, "0 s"),
        (59.9, "59 s"),
        (90, "1 min 30 s"),
        (3600, "1 h"),
        (7530, "2 h 5 min"),
        (90000, "1 d 1 h"),
        (-60, "-1 min"),
    ],
)
def test_duration(seconds, shown):
    assert text.duration(timedelta(seconds=seconds)) == shown


def test_listing():
    assert [text.listing("abc"[:n], 3) for n in range(4)] == ["", "a", "a and b", "a, b and c"]
    assert text.listing(iter("abcde"), 2) == "a, b and 3 more"


def test_when_tells_the_two_autumn_hours_apart():
    shown = [text.when(datetime(2026, 10, 25, hour, 30, tzinfo=UTC), "Europe/Berlin") for hour in (0, 1, 2)]
    assert shown == ["2026-10-25 02:30 CEST", "2026-10-25 02:30 CET", "2026-10-25 03:30"]
    assert text.when(datetime(2026, 3, 2, 9, 40, 5, 77, tzinfo=UTC), seconds=True) == "2026-03-02 09:40:05"


@pytest.mark.parametrize(
    "cell", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t1", "  =A1", "＝A1", "-inf", "-1\n=A1"]
)
def test_formulas_become_text(cell):
    assert text.spreadsheet_safe(cell) == f"'{cell}"


@pytest.mark.parametrize("cell", ["-1.5", "+2", "-1,5", "-1e-3", "QC-LOW", "<0.1", "", -1.5, None])
def test_numbers_and_names_stay(cell):
    assert text.spreadsheet_safe(cell) == cell


@pytest.mark.parametrize("forbidden", ["\x00", "\x08", "\x0b", "\x1f", "\ud800", "\ufffe", "\uffff"])
def test_only_what_xml_forbids_is_replaced(forbidden):
    allowed = "µg/l\t\r\n\x7f−𝜎"
    assert text.printable(allowed) == allowed
    assert text.printable(allowed + forbidden) == allowed + "\ufffd"
