"""A reading is judged by the configuration in force when it was measured."""

import pytest

from qcd.actions import limits
from qcd.errors import UsageError
from tests.support.bench import SIMPLE, at, row

SIGNED = {"who": "manager", "reason": "certificate"}
NO_CONTROL = SIMPLE[: SIMPLE.index("[controls")]


def change(bench, minute, config):
    bench.now = at(minute)
    bench.configure(config)
    bench.now = at(minute + 100)


@pytest.fixture
def bench(make_bench):
    return make_bench(now=at(10))


def test_new_limits_hold_from_now_and_late_readings_get_the_old(bench):
    bench.feed(row(0, "QC", 108))
    change(bench, 20, SIMPLE.replace("10%", "5%"))
    bench.feed(row(30, "QC", 108)).feed(row(15, "QC", 108))
    assert [(one["status"], one["high"]) for one in bench.export("findings")] == [
        ("pass", 110),
        ("pass", 110),
        ("fail", 105),
    ]
    entry = bench.export("audit")[-1]
    assert (entry["subject"], entry["old"], entry["new"]) == ("controls.qc.analytes.x.tolerance", "10%", "5%")


def test_the_first_configuration_to_name_a_control_covers_the_past(make_bench):
    bench = make_bench(NO_CONTROL, now=at(10)).feed(row(0, "A", 1), row(1, "QC", 150))
    change(bench, 20, SIMPLE)
    assert (bench.state(), bench.suspects()) == ("check", ["A"])
    assert [one["type"] for one in bench.export("readings")] == ["sample", "control"]


def test_renaming_a_control_s_key_leaves_the_past_alone(bench):
    bench.feed(row(0, "QC", 100))
    change(bench, 20, SIMPLE.replace("controls.qc", "controls.new").replace("100.0", "50.0"))
    assert [(one["control"], one["status"]) for one in bench.export("findings", superseded=True)] == [
        ("qc", "pass")
    ]


@pytest.mark.parametrize(
    ("config", "state", "why"),
    [(NO_CONTROL, "unverified", "No control"), (SIMPLE + 'lot = "B"', "ok", "changed to lot B")],
)
def test_removing_a_control_or_changing_its_lot_clears_its_check_on_the_record(bench, config, state, why):
    bench.feed(row(0, "QC", 100), row(1, "QC", 150))
    change(bench, 200, config)
    last = bench.export("states")[-1]
    assert (last["state"], last["time"], why in last["why"]) == (state, at(200), True)
    assert (bench.statuses("control"), bench.export("incidents")[0]["resolved"]) == (
        ["pass", "fail"],
        at(200),
    )


def test_a_new_lot_does_not_clear_a_call_for_recalibration(bench):
    bench.feed(row(0, "QC", 150), row(1, "QC", 150))
    change(bench, 20, SIMPLE + 'lot = "B"')
    assert bench.state() == "recalibrate"


def test_an_instrument_that_is_removed_leaves_the_status_and_keeps_its_record(bench):
    bench.feed(row(0, "QC", 150))
    change(
        bench, 20, SIMPLE.replace("instruments.ic", "instruments.other").replace("inbox/ic", "inbox/other")
    )
    assert (bench.states(), bench.statuses("control")) == ({}, ["fail"])


def test_rejudge_applies_corrected_limits_to_the_past(bench):
    bench.feed(row(0, "QC", 108), row(1, "A", 1), row(2, "QC", 108))
    change(bench, 20, SIMPLE.replace("10%", "5%"))
    limits.rejudge(bench.lab, at(1), **SIGNED)
    assert (bench.statuses("control"), bench.suspects()) == (["pass", "fail"], ["A"])
    assert bench.statuses("control", superseded=True) == ["pass", "pass", "fail"]
    assert [(one["action"], one["who"]) for one in bench.export("audit")][-1] == ("rejudge", "manager")


def test_a_recorded_lot_starts_a_new_chart_and_holds_until_the_configuration_names_another(make_bench):
    config = SIMPLE + "sd = 2\n"
    bench = make_bench(config, now=at(10)).feed(row(0, "QC", 101), row(5, "QC", 121), row(6, "QC", 119))
    assert bench.state() == "recalibrate"
    limits.new_lot(bench.lab, "QC", lot="B", targets={"": {"target": 120}}, since=at(4), **SIGNED)
    assert (bench.state(), bench.export("incidents")) == ("ok", [])
    change(bench, 20, config.replace("10%", "9%"))
    bench.feed(row(21, "QC", 123))
    change(bench, 30, config.replace("100.0", "80.0"))
    bench.feed(row(31, "QC", 80))
    means = [(one["target"], one["value"]) for one in bench.export("findings", rule="cumulative_mean")]
    assert means == [(100, 101), (120, 121), (120, 120), (120, 121), (80, 80)]


def test_a_lot_that_is_dated_ahead_waits_for_its_time(bench):
    bench.feed(row(0, "QC", 100), row(1, "QC", 150))
    limits.new_lot(bench.lab, "qc", lot="B", targets={"X": {"target": 150}}, since=at(500), **SIGNED)
    assert bench.state() == "check"
    bench.now = at(600)
    assert bench.feed(row(501, "QC", 150)).state() == "ok"


@pytest.mark.parametrize(
    ("control", "targets", "complaint"),
    [
        ("qx", {"x": {"target": 1}}, "did you mean 'qc'"),
        ("qc", {"y": {"target": 1}}, "has no analyte 'y'"),
        ("qc", {"x": {"target": "1,5"}}, "must be a number"),
        ("qc", {"x": {"target": 100.0}}, "already what holds"),
        ("qc", {}, "give the new lot"),
    ],
)
def test_a_lot_that_makes_no_sense_is_refused_and_leaves_no_trace(bench, control, targets, complaint):
    with pytest.raises(UsageError, match=complaint):
        limits.new_lot(bench.lab, control, lot=None, targets=targets, **SIGNED)
    assert len(bench.export("audit")) == 1


@pytest.mark.parametrize("edit", ["analytes.y = { target = 5, tolerance = 1 }", 'lot = "B"', 'every = "8h"'])
def test_an_edit_that_leaves_the_target_alone_leaves_a_recorded_one_in_force(bench, edit):
    limits.new_lot(bench.lab, "qc", lot="B", targets={"x": {"target": 120}}, since=at(5), **SIGNED)
    change(bench, 20, SIMPLE + edit)
    assert [(one["target"], one["status"]) for one in bench.feed(row(30, "QC", 100)).export("findings")] == [
        (120, "fail")
    ]


def test_a_forgotten_lot_ends_where_the_next_begins(bench):
    bench.feed(row(0, "QC", 100), row(3, "QC", 120), row(6, "QC", 140))
    for lot, target, minute in (("C", 140, 5), ("B", 120, 2)):
        limits.new_lot(
            bench.lab, "qc", lot=lot, targets={"x": {"target": target}}, since=at(minute), **SIGNED
        )
    assert bench.statuses("control") == ["pass"] * 3
