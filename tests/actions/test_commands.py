"""The actions and the record, from the command line."""

import csv
import io

import pytest

from qcd.actions import calibrations, results
from qcd.actions.common import parse_time
from qcd.errors import UsageError
from tests.support.bench import BERLIN, EXAMPLE, at, row
from tests.support.command import qcd, qcd_json

SIGNED = {"who": "analyst", "reason": "why"}


def test_the_example_from_first_run_to_audit_trail(make_bench):
    bench = make_bench(example=True)

    def run(*arguments, **options):
        return qcd(*arguments, cwd=bench.root, **options)

    assert run("run", "--once").stdout == ""
    cfa, milk = qcd_json("status", "--json", cwd=bench.root)
    assert (cfa["state"], milk["state"], milk["since"]) == ("ok", "recalibrate", "2026-03-02T09:40:00+01:00")
    failed = qcd_json(
        "export",
        "findings",
        "--status",
        "fail",
        "--instrument",
        "CFA",
        "--until",
        "2026-03-03",
        cwd=bench.root,
    )
    assert [(one["control"], one["file"], one["line"]) for one in failed] == [("high", "2-bad-vial.csv", 8)]
    source = next(one for one in bench.export("files") if one["path"] == "2-bad-vial.csv")
    assert run("source", source["id"]).stdout == (EXAMPLE / "inbox/cfa/2-bad-vial.csv").read_text(
        encoding="utf-8"
    )

    run("acknowledge", milk["incident"], "--by", "analyst")
    run("note", milk["incident"], "Cell cleaned", "--by", "analyst")
    run("readjusted", "milk", "--reason", "Zero set", "--by", "analyst", "--at", "2026-03-02T10:05")
    assert bench.states()["milk", "fat"] == "unverified"
    run(
        "lot",
        "pilot",
        "2026-11",
        "--target",
        "fat=41",
        "--sd",
        "1%",
        "--reason",
        "New batch",
        "--by",
        "manager",
    )
    run("exclude", failed[0]["reading"], "--reason", "Empty vial", "--by", "analyst")
    run("restore", failed[0]["reading"], "--reason", "It was not", "--by", "analyst")
    run("rejudge", "--since", "2026-03-01", "--instrument", "cfa", "--reason", "Review", "--by", "manager")
    actions = [one["action"] for one in qcd_json("audit", "--json", cwd=bench.root)]
    assert actions == [
        "configuration",
        "acknowledge",
        "note",
        "readjust",
        "lot",
        "exclude",
        "restore",
        "rejudge",
    ]
    assert "Cell cleaned" in run("audit").stdout
    assert "did you mean 'milk'" in run("readjusted", "mlik", "--reason", "x", expect=2).stderr
    assert "no rule to filter by" in run("export", "readings", "--rule", "slope", expect=2).stderr


def test_a_calibration_can_be_entered_before_or_after_the_readings(bench):
    (bench.root / "line.csv").write_text("x;y\n10;21,0\n50;101,0\n200;401,0\n", encoding="utf-8")
    qcd("calibrate", "ic", "X", "--file", "line.csv", "--at", "2026-03-02T07:00", cwd=bench.root)
    bench.feed(row(0, "QC", response=201), row(10, "QC", response=400))
    qcd("calibrate", "ic", "x", "--slope", "4", "--at", "2026-03-02T08:05", cwd=bench.root)
    assert [one["value"] for one in bench.export("findings")] == pytest.approx([100, 100])
    assert [(one["source"], len(one["points"])) for one in bench.export("calibrations")] == [
        ("entered", 3),
        ("entered", 0),
    ]


def test_csv_holds_no_formula(bench):
    bench.feed(row(0, "=1+1", -0.5))
    (line,) = csv.DictReader(io.StringIO(qcd("export", "readings", "--format", "csv", cwd=bench.root).stdout))
    assert (line["sample"], line["content"], line["time"]) == ("'=1+1", "-0.5", "2026-03-02T08:00:00+01:00")


def test_an_excluded_result_stays_visible_and_what_follows_is_judged_again(bench):
    bench.feed(row(0, "QC", 100), row(1, "QC", 150), row(2, "A", 1), row(3, "QC", 150), row(4, "QC", 100))
    reading, incidents = bench.export("readings")[1]["id"], bench.export("incidents")
    results.set_excluded(bench.lab, reading, True, **SIGNED)
    assert (bench.state(), bench.suspects()) == ("ok", [])
    assert [one["excluded"] for one in bench.export("readings")] == [False, True, False, False, False]
    results.set_excluded(bench.lab, reading, False, **SIGNED)
    assert (bench.state(), bench.suspects(), bench.export("incidents")) == ("recalibrate", ["A"], incidents)


def test_a_readjustment_keeps_the_line_and_survives_a_late_file(bench):
    calibrations.calibrate(bench.lab, "ic", "x", slope=2, time=at(-1), **SIGNED)
    bench.feed(row(0, "QC", response=300), row(1, "QC", response=300))
    calibrations.readjust(bench.lab, "ic", "x", time=at(10), **SIGNED)
    bench.feed(row(11, "QC", response=200)).feed(row(5, "A", response=1))
    assert (bench.state(), bench.suspects()) == ("ok", ["A"])


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"who": " "}, "needs a name"),
        ({"reason": ""}, "needs a reason"),
        ({"time": at(10**6)}, "in the future"),
        ({"slope": 0}, "not zero"),
    ],
)
def test_refusals(bench, changes, complaint):
    with pytest.raises(UsageError, match=complaint):
        calibrations.calibrate(bench.lab, "ic", "x", **{"slope": 1, **SIGNED, **changes})


@pytest.mark.parametrize("text", ["2026-03-29T02:30", "2026-10-25T02:30", "03/04/2026", "0001-01-01"])
def test_a_time_that_is_ambiguous_or_impossible_is_refused(text):
    with pytest.raises(UsageError, match=text):
        parse_time(text, BERLIN)


def test_an_incident_that_a_restored_result_brings_back_keeps_its_number(bench):
    before = bench.feed(row(0, "A", 1), row(1, "QC", 150)).export("incidents")
    for excluded in (True, False):
        results.set_excluded(bench.lab, bench.export("readings")[1]["id"], excluded, **SIGNED)
    assert (bench.export("incidents", superseded=True), bench.suspects()) == (before, ["A"])
