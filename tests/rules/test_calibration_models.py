"""Calibration models in the service. The curve 2x − 0.004x² turns at 250, where it reaches 250."""

import hashlib
import math

import numpy as np
import pytest

from qcd.actions import calibrations
from qcd.stats import StatsError
from qcd.store import charts
from qcd.views.calibrations import assess
from tests.support.bench import at, row
from tests.support.controls import lab_with

LEVELS = (10, 25, 50, 100, 150, 200)
QUADRATIC = 'model = "quadratic"\njudge = "response"\n'


def saturating(x):
    return 2 * x - 0.004 * x * x


def calibration(curve=saturating, minute=0, levels=LEVELS):
    return [row(minute + i, f"STD {x}", response=curve(x), nominal=x) for i, x in enumerate(levels)]


def method(keys):
    return lab_with("target = 100.0, tolerance = 5.0", instrument=keys)


def bracketed(*responses, curve=saturating):
    samples = [row(21 + i, f"S{i}", response=response) for i, response in enumerate(responses)]
    return [row(20, "QC", response=curve(100)), *samples, row(40, "QC", response=curve(100))]


def verdicts(bench):
    return [(result["found"], result["verdict"], result["flags"]) for result in bench.export("results")]


def sheet(bench):
    with bench.lab.database.read() as tx:
        return assess(bench.lab, tx, charts.calibration(tx, bench.export("calibrations")[-1]["id"]))


def test_a_quadratic_reads_what_a_line_rejects(make_bench):
    limits = 'calibration = { max_deviation = "5%", max_rse = "5%", linearity = "mandel" }'
    bench = make_bench(method(QUADRATIC + limits)).feed(*calibration()).feed(*bracketed(saturating(70)))
    (stored,) = bench.export("calibrations")
    assert (stored["model"], stored["slope"], stored["curvature"]) == pytest.approx(("quadratic", 2, -0.004))
    assert verdicts(bench) == [(pytest.approx(70), "valid", [])]
    assert (bench.statuses("calibration_rse"), bench.statuses("calibration_linearity")) == (["pass"], [])
    assert sheet(bench).study


def test_a_response_with_no_root_is_above_the_range_and_fails_a_control(make_bench):
    bench = make_bench(method(QUADRATIC)).feed(*calibration(), *bracketed(251))
    assert verdicts(bench) == [(None, "qualified", ["above_range"])]
    assert bench.feed(row(50, "QC", response=251)).state() == "check"
    assert "above the curve" in bench.export("findings", status="fail")[0]["message"]


def test_on_a_steepening_curve_it_is_below_the_range(make_bench):
    def steepening(x):
        return 30 + 0.01 * x * x

    bench = make_bench(method(QUADRATIC)).feed(*calibration(steepening), *bracketed(29, curve=steepening))
    assert verdicts(bench) == [(None, "qualified", ["below_range"])]
    assert bench.feed(row(50, "QC", response=29)).state() == "check"


def test_beside_the_instruments_content_it_only_flags(make_bench):
    bench = make_bench(method('model = "quadratic"'))
    bench.feed(*calibration(), row(20, "QC", 100), row(21, "S", 180, response=251), row(22, "QC", 100))
    assert verdicts(bench) == [(180, "qualified", ["above_range"])]


@pytest.mark.parametrize("judge", ["content", "response"])
def test_a_quadratic_that_turns_leaves_no_result_good(make_bench, judge):
    bench = make_bench(method(f'model = "quadratic"\njudge = "{judge}"\ncalibration = {{ action = "warn" }}'))
    bench.feed(*calibration(minute=-600), *calibration(levels=(*LEVELS, 300)))
    control = {"content": 100, "response": saturating(100)}
    bench.feed(row(20, "QC", **control), row(21, "S", **control), row(22, "QC", **control))
    assert (bench.state(), bench.suspects()) == ("check", ["S"])
    assert (sheet(bench).status, "turns at 250" in sheet(bench).conclusion) == ("fail", True)
    assert bench.feed(*calibration(minute=30), row(40, "QC", **control)).state() == "ok"


def test_a_quadratics_slope_is_compared_mid_range(make_bench):
    """At 105 the first two have a slope of 1.16, and the third of 0.58."""
    bench = make_bench(method(QUADRATIC + 'calibration = { max_slope_change = "10%" }'))
    bench.feed(*calibration(), *calibration(lambda x: 1.37 * x - 0.001 * x * x, 10))
    bench.feed(*calibration(lambda x: saturating(x) / 2, 20))
    changes = [finding["value"] for finding in bench.export("findings", rule="calibration_slope_change")]
    assert changes == pytest.approx([0, -0.5])


X, Y = np.array([1.0, 10, 100, 1000]), np.array([5.0, 22, 199, 2001])
WIDE = calibration(dict(zip([0, *X], [0.5, *Y], strict=True)).get, levels=[0, *X.tolist()])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        *((f'weighting = "{spelt}"', np.polyfit(X, Y, 1, w=1 / X)) for spelt in ("1/x2", "1/x²", "1/x^2")),
        ("through_origin = true", (X @ Y / (X @ X), 0)),
        ('model = "average_factor"', ((Y / X).mean(), 0)),
    ],
)
def test_weights_a_forced_origin_and_the_average_factor(make_bench, keys, expected):
    bench = make_bench(method(f'{keys}\njudge = "response"')).feed(*WIDE).feed(row(20, "S", response=300))
    (stored,), (slope, intercept) = bench.export("calibrations"), expected
    assert (stored["slope"], stored["intercept"]) == pytest.approx((slope, intercept))
    assert verdicts(bench)[0][0] == pytest.approx((300 - intercept) / slope)
    figures = {figure.key: figure.value for figure in sheet(bench).study.figures}
    assert figures["slope"] == pytest.approx(slope)


def test_the_rse_fails_what_r_squared_passes(make_bench):
    bench = make_bench(method('calibration = { min_r_squared = 0.9999, max_rse = "20%" }')).feed(*WIDE[1:])
    slope, intercept = np.polyfit(X, Y, 1)
    rse = math.sqrt((((Y - intercept) / slope / X - 1) ** 2).sum() / 2)
    (finding,) = bench.export("findings", rule="calibration_rse")
    assert (finding["status"], finding["value"]) == ("fail", pytest.approx(rse))
    assert bench.statuses("calibration_r_squared") == ["pass"]


def test_an_rse_without_a_degree_of_freedom_is_no_pass(make_bench):
    bench = make_bench(method(QUADRATIC + 'calibration = { max_rse = "20%" }')).feed(*calibration()[:3])
    assert (bench.statuses("calibration_rse"), bench.notices()) == ([], ["not_checked"])


def test_entered_standards_are_fitted_by_the_model(make_bench):
    bench = make_bench(method(QUADRATIC + 'weighting = "1/x"'))

    def enter(*levels):
        points = [(x, saturating(x)) for x in levels]
        return calibrations.calibrate(
            bench.lab, "ic", "x", who="ann", reason="new", time=at(0), points=points
        )

    with pytest.raises(StatsError, match="turns at 250"):
        enter(*LEVELS, 300)
    assert "curvature -0.004. The standard of zero is left out" in enter(0, *LEVELS).replace("−", "-")
    assert verdicts(bench.feed(*bracketed(saturating(70)))) == [(pytest.approx(70), "valid", [])]


def test_an_ordinary_lines_digest_leaves_out_the_model(make_bench):
    bench = make_bench(method(""))
    calibrations.calibrate(bench.lab, "ic", "x", who="ann", reason="new", time=at(0), slope=2.0)
    time = round(at(0).timestamp() * 1e6)
    fields = (
        time,
        0,
        "entered",
        None,
        2.0,
        0.0,
        None,
        None,
        None,
        "none",
        "external",
        "[]",
        "Entered by ann: new",
    )
    digest = hashlib.blake2b(repr(fields).encode(), digest_size=6).digest()
    assert bench.export("calibrations")[0]["digest"] == int.from_bytes(digest)
