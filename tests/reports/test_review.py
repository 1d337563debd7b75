import math
from datetime import date, datetime, timedelta

import pytest

from qcd.reports import review_page
from qcd.reports.review import review
from tests.support.bench import BERLIN, START, row
from tests.support.browser import PHONE, open_page, overflows
from tests.support.command import qcd, qcd_json
from tests.support.controls import alternating, lab_with, results

APRIL = int((datetime(2026, 4, 1, 0, 0) - START.replace(tzinfo=None)) / timedelta(minutes=1))
MAY = datetime(2026, 5, 1, 7, 0, tzinfo=BERLIN)
CERTIFIED = "target = 100.0, tolerance = 10.0, certificate = { uncertainty = 1.6, results = 200 }"


def reviewed(bench, month=4):
    with bench.lab.database.read() as tx:
        return review(bench.lab, tx, date(2026, month, 1)).controls


@pytest.fixture
def two_months(make_bench):
    bench = make_bench(lab_with(CERTIFIED), now=MAY)
    march = results(alternating(20, 100, 1), offset=APRIL - 19 * 120 - 1)
    return bench.feed(*march, *results(alternating(16, 102, 1), offset=APRIL))


def test_the_figures(two_months):
    (one,) = qcd_json("review", "2026-04", "--json", cwd=two_months.root)
    variance = 16 / 15
    expected = {
        "n": 16,
        "mean": 102,
        "sd": math.sqrt(variance),
        "bias": 2,
        "previous_n": 20,
        "previous_mean": 100,
    }
    expected |= {"u_reference": 0.8, "uncertainty": 2 * math.sqrt(variance + 4 + variance / 16 + 0.64)}
    assert {key: one[key] for key in expected} == pytest.approx(expected)
    assert (one["mean_changed"], one["sd_changed"], one["hours_out_of_control"]) == (True, False, 0)
    assert "The mean went from 100 to 102." in qcd("review", "2026-04", cwd=two_months.root).stdout
    assert (two_months.root / "reports/review-2026-04.html").exists()


def test_time_out_of_control_is_split_at_the_end_of_the_month(make_bench):
    bench = make_bench(lab_with(CERTIFIED), now=MAY)
    bench.feed(row(APRIL - 60, "QC", 120), row(APRIL + 150, "QC", 100), row(APRIL + 300, "QC", 130))
    bench.feed(row(APRIL + 305, "QC", 101))
    (march,), (april,) = reviewed(bench, 3), reviewed(bench, 4)
    assert (march.failed, march.out_of_control) == (1, timedelta(hours=1))
    assert (april.n, april.failed, april.mean, april.out_of_control) == (2, 0, 100.5, timedelta(minutes=155))


def test_lots_are_not_pooled(make_bench):
    bench = make_bench(lab_with(control='lot = "A"'), now=START + timedelta(hours=7)).feed(
        *results([99, 101])
    )
    bench.now += timedelta(minutes=1)
    bench.configure(lab_with("target = 50.0, sd = 1.0", control='lot = "B"'))
    bench.now = MAY
    bench.feed(*results([50, 52], 10))
    assert [(one.lot, one.mean, one.bias) for one in reviewed(bench, 3)] == [("A", 100, 0), ("B", 51, 1)]
    assert [(one.lot, one.concerns) for one in reviewed(bench, 4)] == [
        ("B", ["It gave no result this month."])
    ]


@pytest.mark.parametrize(
    ("keys", "values"), [(CERTIFIED, [100] * 5), (CERTIFIED, [100]), ("baseline = {}", alternating(30))]
)
def test_no_uncertainty_without_scatter_or_a_reference(make_bench, keys, values):
    (one,) = reviewed(make_bench(lab_with(keys), now=MAY).feed(*results(values)), 3)
    assert (one.n, one.uncertainty) == (len(values), None)


def test_last_month_is_written_once_when_due(make_bench):
    bench = make_bench(lab_with()).feed(*results([100, 101]))
    assert review_page.write_due(bench.lab) is None
    with bench.lab.database.read() as tx:
        review_page.write(bench.lab, review(bench.lab, tx, date(2026, 3, 1)))
    bench.now = datetime(2026, 4, 1, 5, 59, tzinfo=BERLIN)
    assert review_page.write_due(bench.lab) is None
    bench.now += timedelta(minutes=1)
    assert review_page.write_due(bench.lab).name == "review-2026-03.html"
    assert review_page.write_due(bench.lab) is None


@pytest.mark.parametrize("month", ["March", "2026-13", "9999-12"])
def test_a_month_that_is_none(bench, month):
    assert month in qcd("review", month, cwd=bench.root, expect=2).stderr


def test_the_page_fits_a_phone_and_keeps_names_as_text(make_bench):
    bench = make_bench(lab_with(CERTIFIED, control='lot = "<b>7</b>"'), now=MAY)
    bench.feed(*results([*alternating(12), 120], offset=APRIL))
    with bench.lab.database.read() as tx:
        path = review_page.write(bench.lab, review(bench.lab, tx, date(2026, 4, 1)))
    with open_page(path, width=PHONE) as page:
        assert not overflows(page)
        assert "lot <b>7</b>" in page.inner_text("table")
        assert "1 of 13 results failed." in page.inner_text("figure")
