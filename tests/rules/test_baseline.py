import math
import statistics
from datetime import timedelta

import pytest

from qcd.errors import ConfigError
from qcd.store import instruments
from qcd.views.baselines import learned
from tests.support.bench import at, row, standards
from tests.support.controls import alternating, lab_with, results, stored

TWENTY = alternating(20, 103, 1)
SD = math.sqrt(20 / 19)
T_19 = 2.861
"""Student's t at 99 %, from the table."""

LEARNS = "target = 100.0, tolerance = 10.0, baseline = { results = 20 }"


def frozen(bench):
    return stored(bench, "baseline", "pass")


def shown(bench, time=None):
    with bench.lab.database.read() as tx:
        analyte = instruments.states(tx, "ic")[0]
        return learned(bench.lab, tx, "ic", "x", analyte.id, time or bench.now)["qc"]


def test_it_is_frozen_beside_the_certified_value(make_bench):
    bench = make_bench(lab_with(LEARNS)).feed(*results(TWENTY + [104] * 4))
    (one,) = frozen(bench)
    assert (one["value"], one["sd"], one["n"], one["target"]) == pytest.approx((103, SD, 20, 100))
    assert (shown(bench).mean, shown(bench).certified) == (103, 100)
    assert (shown(bench, at(500)).mean, shown(bench, at(500)).n) == (None, 5)
    belts = [one["high"] - 103 for one in bench.export("findings", rule="cumulative_mean")]
    assert belts == pytest.approx([T_19 * SD * math.sqrt(1 / n + 1 / 20) for n in (1, 2, 3, 4)], rel=3e-3)
    assert {(one["low"], one["high"]) for one in bench.export("findings", rule="control")} == {(90, 110)}
    assert bench.state() == "ok"


def test_a_configured_sd_is_kept(make_bench):
    bench = make_bench(lab_with(LEARNS + ", sd = 2.0")).feed(*results([103] * 21))
    (chart,) = bench.export("findings", rule="cumulative_mean")
    assert chart["high"] == pytest.approx(103 + 2.58 * 2 * math.sqrt(1 + 1 / 20))


@pytest.mark.parametrize(
    ("keys", "state"),
    [(LEARNS, "warning"), ("baseline = {}", "unverified"), ("target = 100.0, baseline = {}", "unverified")],
)
def test_learning_shows_and_passes_nothing_by_default(make_bench, keys, state):
    bench = make_bench(lab_with(keys)).feed(*results(TWENTY[:4]), *standards(400), *results(TWENTY[:3], 4))
    assert bench.state() == state
    assert bool(bench.statuses("control")) == (state == "warning")
    with bench.lab.database.read() as tx:
        assert "learning its baseline (7 of 20 results)" in instruments.states(tx, "ic")[0].why
    bench.feed(*results(TWENTY[:14], 7))
    assert bench.state() == "ok"


def test_without_a_target_the_tolerance_lies_around_the_baseline(make_bench):
    bench = make_bench(lab_with('tolerance = "10%", baseline = {}')).feed(*results([*TWENTY, 92]))
    (one,) = bench.export("findings", rule="control")
    assert (one["status"], one["low"], one["high"]) == ("fail", 92.7, 113.3)


def test_it_learns_from_neither_wild_nor_failed_nor_overturned_results(make_bench):
    close = alternating(19, 103, 0.2)
    bench = make_bench(lab_with(LEARNS)).feed(row(-5, "QC", 150), *results([*close[:9], 91, 130, *close[9:]]))
    (one,) = frozen(bench)
    assert (one["value"], one["sd"]) == pytest.approx((statistics.mean(close), statistics.stdev(close)))
    assert "1 more left out" in one["message"]


@pytest.mark.parametrize("values", [[100] * 20, [100] * 19 + [101]])
def test_zero_variance_is_reported(make_bench, values):
    bench = make_bench(lab_with("baseline = {}")).feed(*results([*values, 100]))
    assert (frozen(bench), bench.state()) == ([], "unverified")
    assert any("drift correction" in one["message"] for one in bench.export("notices"))
    assert "no scatter" in shown(bench).message


def test_no_percentage_is_taken_of_a_learned_zero(make_bench):
    bench = make_bench(lab_with('tolerance = "10%", baseline = {}')).feed(*results(alternating(21, 0)))
    assert (frozen(bench), bench.state()) == ([], "unverified")
    assert any("target of 0" in one["message"] for one in bench.export("notices"))


PERIOD = "baseline = { since = 2026-03-03, until = 2026-03-04 }"
"""On the laboratory's clock: the 9th result to the 32nd."""
AROUND_PERIOD = [99] * 8 + alternating(24, 103, 1) + [102] * 5


def test_a_period(make_bench):
    (one,) = frozen(make_bench(lab_with(PERIOD)).feed(*results(AROUND_PERIOD)))
    assert (one["value"], one["n"], one["time"]) == (103, 24, at(32 * 120))


@pytest.mark.parametrize("target", ["", "target = 100.0, "])
def test_a_past_period_can_be_chosen_without_changing_the_past(make_bench, target):
    bench = make_bench(lab_with("target = 100.0, sd = 9.0"), now=at(37 * 120 - 30)).feed(
        *results(AROUND_PERIOD)
    )
    before = bench.export("findings")
    bench.now += timedelta(minutes=10)
    bench.configure(lab_with(target + PERIOD))
    assert bench.export("findings") == before
    bench.now += timedelta(days=1)
    bench.feed(*results([103.5], 37))
    assert [(one["value"], one["n"]) for one in frozen(bench)] == [(103, 24)]
    assert bench.export("findings", rule="individual")[-1]["target"] == 103


def test_a_new_lot_learns_anew(make_bench):
    bench = make_bench(lab_with(PERIOD), now=at(37 * 120 - 30)).feed(*results(AROUND_PERIOD))
    bench.now += timedelta(minutes=10)
    bench.configure(lab_with(PERIOD, control='lot = "B"'))
    assert shown(bench).mean is None
    bench.now += timedelta(days=5)
    bench.feed(*results(alternating(20, 90, 1), 37))
    assert [(one["value"], one["n"]) for one in frozen(bench)] == [(103, 24), (90, 20)]


def test_a_long_period_is_sampled_evenly(make_bench):
    values = [100 + i / 1000 for i in range(1001)]
    bench = make_bench(lab_with(PERIOD)).feed(*results(values, every=2, offset=960), row(5000, "QC", 100.5))
    (one,) = frozen(bench)
    assert (one["value"], one["n"]) == (pytest.approx(100.5), 251)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ("baseline = { results = 3 }", "greater than or equal to 10"),
        ("baseline = 20", "results = 20"),
        ('baseline = { since = "3.3.2026" }', "write a date"),
        ("baseline = { until = 2026-03-01 }", "no since"),
        ("baseline = { since = 2026-03-02, until = 2026-03-01 }", "ends before"),
        ("baseline = {}, certificate = { uncertainty = 1.0 }", "no target"),
    ],
)
def test_mistakes_are_named(make_bench, keys, complaint):
    with pytest.raises(ConfigError, match=complaint):
        make_bench(lab_with(keys))
