import math

import pytest

from qcd.actions import calibrations, incidents, limits, results
from qcd.plots import png, svg
from qcd.store import instruments
from qcd.views import charts
from qcd.views.calibrations import calibration_sheet
from tests.support.bench import SIMPLE, at, row, standards

WITH_SD = SIMPLE.replace('"10%"', '"10%", sd = 2.0')
SIGNED = {"who": "analyst", "reason": "as planned"}


def controls(*values, start=0):
    return [row(start + 10 * n, "QC", value) for n, value in enumerate(values)]


def drawn(bench, **options):
    with bench.lab.database.read() as tx:
        analyte = instruments.states(tx)[0].id
        found = charts.plots(bench.lab, tx, analyte, at(-100), at(100_000), **options)
    assert all("<path" in svg(plot) for plot in found)
    return found


def evidence(bench, rule, time):
    with bench.lab.database.read() as tx:
        return charts.evidence(bench.lab, tx, instruments.states(tx)[0].id, rule, None, time)


def points(plot):
    return sorted((p for series in plot.series for p in series.points if p.y is not None), key=lambda p: p.x)


def test_the_belt_narrows_and_starts_afresh_at_a_recalibration_and_a_lot(make_bench):
    bench = make_bench(WITH_SD)
    bench.feed(
        *controls(101, 99, 103), *standards(40), *controls(98, 100, start=50), *controls(51, start=200)
    )
    limits.new_lot(bench.lab, "qc", lot="B", targets={"": {"target": 50.0}}, since=at(100), **SIGNED)
    incidents.note_instrument(bench.lab, "ic", None, "New lamp", who="analyst", time=at(5))
    (plot,) = drawn(bench, link=lambda reading: f"/readings/{reading}")
    mean = next(line for line in plot.lines if line.label == "Cumulative mean")
    assert list(mean.y) == pytest.approx([101, 100, 101, None, 98, 99, None, 51])
    belts = [100 + 2.58 * 2 / math.sqrt(n) for n in (1, 2, 3)]
    assert list(plot.bands[0].high) == pytest.approx([*belts, None, *belts[:2], None, 55.16])
    assert [(e.x, e.kind, e.label) for e in plot.events] == [
        (1.5, "note", "New lamp"),
        (3.5, "calibration", "Calibrated"),
        (5.5, "lot", "Lot B"),
    ]
    assert next(line for line in plot.lines if line.label == "Target").y == [100] * 5 + [50]
    first = points(plot)[0]
    assert first.link == f"/readings/{bench.export('readings')[0]['id']}"
    assert first.tooltip.startswith("2026-03-02 08:00  QC: 101 mg/l (limits 90 to 110)")


def test_overturned_excluded_and_numberless_results_stay_visible(bench):
    bench.feed(*controls(100, 70, 101, 104, "n.a."))
    results.set_excluded(bench.lab, bench.export("readings")[3]["id"], True, **SIGNED)
    (plot,) = drawn(bench)
    assert [p.label for p in points(plot)] == [
        "",
        "Failed, but its repeat passed",
        "",
        "Excluded",
        "No number: “n.a.”",
    ]
    assert [p.y for p in points(plot)[:4]] == [100, 70, 101, 104]
    assert sorted(limit.y for limit in plot.limits) == [90, 100, 110]
    assert not plot.bands


@pytest.mark.parametrize("most", [20, 200], ids=["in the database", "after loading"])
def test_a_long_period_is_thinned_without_losing_a_warning_or_failure(make_bench, most):
    bench = make_bench(WITH_SD)
    values = [100 + (-1) ** n for n in range(700)]
    values[333], values[334], values[600], values[601] = 106.5, 93.5, 89, 111
    bench.feed(*controls(*values))
    (plot,) = drawn(bench, most=most)
    assert len(points(plot)) < most + 10
    assert [(p.y, p.tone) for p in points(plot) if p.tone] == [
        (106.5, "warn"),
        (93.5, "warn"),
        (89, "fail"),
        (111, "fail"),
    ]
    assert "only some passing results" in plot.description


def test_evidence_finds_the_control_that_failed(make_bench):
    bench = make_bench(
        SIMPLE + '[controls.a]\nnames = ["LOW"]\nanalytes.x = { target = 10.0, tolerance = "10%" }'
    )
    bench.feed(row(0, "LOW", 10), row(1, "QC", 100), row(2, "LOW", 10), row(3, "QC", 82))
    plot = evidence(bench, "control", at(2))
    assert [(p.y, p.tone) for p in points(plot)] == [(100, None), (82, "fail")]
    assert png(plot).startswith(b"\x89PNG")
    assert [(p.y, p.tone) for p in points(evidence(bench, "slope", at(3)))] == [(1, None), (0.8, "fail")]
    assert evidence(bench, "blank", at(3)) is None


def test_any_other_rule_is_drawn_against_its_limits(make_bench):
    bench = make_bench(top="blank = { limit = 0.5 }")
    bench.feed(*(row(n, "Blank", value, type="blank") for n, value in enumerate((0.1, "n.d.", 0.9))))
    (plot,) = drawn(bench)
    assert [limit.y for limit in plot.limits] == [0.5]
    assert [(p.label, p.tone) for p in points(plot)] == [("", None), ("No number", None), ("", "fail")]


def test_rule_sets_have_a_levey_jennings_chart(make_bench):
    bench = make_bench(WITH_SD, top='rules = { westgard = "fail", ewma = "warn" }')
    bench.feed(*controls(100, 99, 107))
    plot = evidence(bench, "westgard", at(20))
    assert plot.title.endswith("Levey-Jennings chart")
    assert sorted(limit.y for limit in plot.limits) == [94, 96, 98, 100, 102, 104, 106]
    assert [p.y for p in plot.series[0].points if p.tone == "fail"] == [107]
    assert len(drawn(bench)) == 2


def test_an_early_warning_is_shown_on_the_results_that_led_to_it(make_bench):
    bench = make_bench(WITH_SD, top='rules = { cumulative_mean = "warn" }')
    # Each result adds 1.75 - 0.5 to the sum, so the eighth of them takes it past 9.
    bench.feed(*controls(100, 100, *[103.5] * 9))
    plot = evidence(bench, "early_drift", at(90))
    assert len(plot.series[0].points) == 11
    assert [(span.start, span.end) for span in plot.spans] == [(9.5, 11.5)]


def test_every_calibration_is_assessed_or_explained(bench):
    levels = {10: 20.1, 20: 39.8, 30: 60.2, 40: 80.1, 50: 99.9}
    bench.feed(*(row(n, f"STD {x}", response=y, nominal=x) for n, (x, y) in enumerate(levels.items())))
    calibrations.readjust(bench.lab, "ic", None, time=at(10), **SIGNED)
    calibrations.calibrate(bench.lab, "ic", "x", slope=2.0, time=at(20), **SIGNED)
    bench.feed(*(row(600 + x, f"STD {x}", x, nominal=x) for x in (1, 2, 3)))
    ids = [one["id"] for one in bench.export("calibrations")]
    with bench.lab.database.read() as tx:
        fitted, readjusted, entered, marked = (calibration_sheet(bench.lab, tx, one) for one in ids)
        assert calibration_sheet(bench.lab, tx, 10**30) is None
    assert fitted.study.summary()["slope"] == pytest.approx(1.999)
    assert readjusted.study == fitted.study
    assert "Readjusted by analyst" in readjusted.conclusion
    assert entered.study is marked.study is None
    assert "Without its standards" in entered.conclusion
    assert "no line to assess" in marked.conclusion
