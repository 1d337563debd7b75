"""With k = 0.5, a result 1.5 sd out adds 1 to the sum, so the tenth passes the limit of 9."""

import json
import random

import pytest

from qcd.actions import calibrations
from qcd.clock import ticks
from qcd.store import instruments
from tests.support.bench import at, row, standards
from tests.support.controls import alternating, lab_with, results, stored

QUIET = 'rules = { cumulative_mean = "warn", individual = "warn" }'


def drift(bench):
    return stored(bench, "early_drift")


def standing(bench):
    with bench.lab.database.read() as tx:
        return next(iter(instruments.states(tx, "ic")[0].summary.episodes), None)


def daily(values, first=0):
    """Two results after each recalibration, too few for the cumulative mean to see 1.5 sd."""
    rows = results(values, first)
    return rows + [one for i in range(first, first + len(values), 2) for one in standards(i * 120 - 10)]


@pytest.mark.parametrize("value", [101.5, 98.5])
def test_it_sees_what_daily_recalibration_hides(make_bench, value):
    bench = make_bench(lab_with()).feed(*daily([value] * 9))
    assert (bench.state(), drift(bench)) == ("ok", [])
    bench.feed(*results([value], 9))
    (warning,) = drift(bench)
    assert (warning["status"], warning["value"], warning["n"]) == ("warn", pytest.approx(10), 10)
    assert f"1.5 % {'above' if value > 100 else 'below'}" in warning["message"]
    assert (bench.state(), bench.export("incidents")) == ("warning", [])


def test_a_recalibration_that_cures_nothing_leaves_one_episode(make_bench):
    bench = make_bench(lab_with()).feed(*daily([101.5] * 30))
    bench.feed(*standards(30 * 120 - 10))
    assert [one["status"] for one in drift(bench)] == ["warn"] * 21
    assert standing(bench).began == ticks(at(9 * 120))
    assert json.loads(drift(bench)[-1]["detail"])["began"] == ticks(at(0))


def test_a_long_episode_ends_as_soon_as_a_short_one(make_bench):
    """From the limit of 9, each result on target takes off 0.5."""
    bench = make_bench(lab_with()).feed(*daily([101.5] * 80 + [100] * 30))
    assert [one["status"] for one in drift(bench)] == ["warn"] * (71 + 17) + ["pass"]
    assert (bench.state(), standing(bench)) == ("ok", None)


def test_noise_does_not_split_an_episode(make_bench):
    gauss = random.Random(1).gauss
    bench = make_bench(lab_with(instrument=QUIET), now=at(10**5))
    bench.feed(*results([round(gauss(101, 1), 2) for _ in range(400)]))
    assert set(bench.statuses("early_drift")) == {"warn"}


def test_one_wild_result_is_no_drift(make_bench):
    bench = make_bench(lab_with()).feed(*results([*alternating(10), 150, *alternating(10)]))
    assert drift(bench) == []


def test_an_overturned_result_adds_nothing(make_bench):
    bench = make_bench(lab_with(instrument=QUIET)).feed(*results([101.5] * 9))
    bench.feed(row(1100, "QC", 130), row(1105, "QC", 100))
    assert drift(bench) == []


@pytest.mark.parametrize(("afterwards", "returns"), [(100, False), (101.5, True)])
def test_a_readjustment_ends_the_warning_unless_it_did_not_help(make_bench, afterwards, returns):
    bench = make_bench(lab_with()).feed(*daily([101.5] * 10))
    calibrations.readjust(bench.lab, "ic", None, who="analyst", reason="new lamp", time=at(1150))
    assert bench.statuses("early_drift") == ["warn", "pass"]
    bench.feed(*daily([afterwards] * 4, 10))
    assert standing(bench) is None
    bench.feed(*daily([afterwards], 14))
    assert (standing(bench) and standing(bench).began) == (ticks(at(1080)) if returns else None)


def test_a_recalibration_that_answers_an_incident_clears_it(make_bench):
    bench = make_bench(lab_with()).feed(*results([104] * 4))
    assert (bench.state(), standing(bench).rule) == ("recalibrate", "early_drift")
    bench.feed(*standards(470), *results([100.9], 4))
    assert (bench.state(), bench.statuses("early_drift")[-1]) == ("ok", "pass")


@pytest.mark.parametrize(
    "changed",
    [
        lab_with(instrument='rules.early_drift = "off"'),
        lab_with(control='lot = "B"'),
        lab_with("target = 101.5, sd = 1.0"),
    ],
)
def test_a_change_of_settings_ends_it_on_the_record(make_bench, changed):
    bench = make_bench(lab_with(), now=at(1150)).feed(*daily([101.5] * 10))
    bench.now = at(1160)
    bench.configure(changed)
    assert (bench.statuses("early_drift"), bench.state()) == (["warn", "pass"], "ok")


def test_neither_order_nor_cuts_change_any_rule(make_bench):
    rng = random.Random(3)
    sets = 'rules = { westgard = "fail", nordtest = "warn", ewma = "fail" }'
    config = lab_with("tolerance = 4.0, baseline = { results = 12 }", sets)
    config += '[controls.low]\nanalytes.x = { target = 10.0, sd = 0.2, tolerance = "6%" }'
    rows = []
    for i in range(90):
        shift = 1.8 * (30 < i < 60)
        rows += standards(i * 120 - 10) if i % 7 == 0 else []
        rows += results([round(rng.gauss(100 + shift, 1), 2)], i)
        rows += results([round(rng.gauss(10 + shift / 5, 0.2), 2)], i, "low", offset=2)
        rows += [row(i * 120 + 1, "low", 20)] if i in (5, 44) else []
    whole, pieces = make_bench(config).feed(*rows), make_bench(config)
    cuts = [0, *sorted(rng.sample(range(1, len(rows)), 11)), len(rows)]
    for index in rng.sample(range(12), 12):
        pieces.feed(*rows[cuts[index] : cuts[index + 1]])

    def record(bench):
        keys = "time", "rule", "control", "status", "value", "low", "high", "message"
        return sorted(json.dumps([one[key] for key in keys], default=str) for one in bench.export("findings"))

    assert record(pieces) == record(whole)
    assert {"warn", "pass"} == set(whole.statuses("early_drift")) == set(whole.statuses("baseline"))
