"""Withdrawing a file. The right record is that of a laboratory to which the file never came."""

import random

import pytest

from qcd.actions import results
from qcd.actions.files import set_withdrawn
from qcd.errors import UsageError
from tests.support.bench import row
from tests.support.mailbox import headlines
from tests.support.record import SIGNED, counted, ids, keyed

FAILING = [row(0, "QC", 101), row(5, "W-2", 3), row(10, "QC", 130)]
MISPLACED = [row(15, "QC", 100), row(20, "W-9", 3)]


def withdraw(bench, path, undo=False, version=-1):
    file_id = [file["id"] for file in bench.export("files") if file["path"] == path][version]
    return set_withdrawn(bench.lab, file_id, not undo, **SIGNED)


def test_a_misplaced_pass_no_longer_overturns_the_failure(bench):
    bench.feed(*FAILING)
    assert headlines(bench) == ["Stop and check"]
    bench.feed(*MISPLACED, name="misplaced.csv")
    (resolved,) = headlines(bench)
    assert resolved.startswith("Resolved")
    assert "2 readings no longer count" in withdraw(bench, "misplaced.csv")
    assert (bench.state(), bench.suspects(), headlines(bench)) == ("check", ["W-2"], ["Stop and check"])
    assert len(bench.export("readings", superseded=True)) == 5
    entry = bench.export("audit")[-1]
    assert (entry["action"], entry["who"], entry["reason"]) == ("withdraw", *SIGNED.values())


def test_it_is_taken_again_only_once_it_changes(bench):
    rows = [*MISPLACED, "noon,QC,sample,x,,100,,mg/l\n"]
    bench.feed(*FAILING).feed(*rows, name="m.csv")
    assert "bad_rows" in bench.notices()
    withdraw(bench, "m.csv")
    bench.configure(keyed('title = "IC"'))
    bench.run().feed(*rows, name="m.csv")
    assert (len(ids(bench)), "bad_rows" in bench.notices()) == (3, False)
    assert len(ids(bench.feed(*MISPLACED, row(25, "QC", 99), name="m.csv"))) == 6


def test_the_same_bytes_under_another_name_are_taken(bench):
    withdraw(bench.feed(*FAILING, name="a.csv"), "a.csv")
    assert bench.states() == {}
    assert bench.feed(*FAILING, name="b.csv").state() == "check"


def test_what_it_had_amended_comes_back(bench):
    before = ids(bench.feed(*FAILING, name="a.csv"))
    assert bench.feed(*FAILING[:2], row(10, "QC", 100), name="b.csv").state() == "ok"
    assert "Of what it had amended, 1 reading counts again" in withdraw(bench, "b.csv")
    assert (ids(bench), bench.state()) == (before, "check")


@pytest.mark.parametrize(("other", "staying"), [(FAILING, 3), (FAILING[1:], 2)])
def test_rows_that_another_file_holds_stay(bench, other, staying):
    before = ids(bench.feed(*FAILING, name="a.csv").feed(*other, name="b.csv"))
    assert f"{staying} readings stay, being also in file 2 (b.csv)" in withdraw(bench, "a.csv")
    assert [(r["id"], r["file"]) for r in bench.export("readings")] == [
        (n, "b.csv") for n in before[-staying:]
    ]


@pytest.mark.parametrize("version", [1, 2])
def test_a_file_that_grew_goes_whole_but_not_another_run_of_its_name(bench, version):
    for rows in (FAILING, MISPLACED[:1], MISPLACED):
        bench.feed(*rows, name="export.csv")
    withdraw(bench, "export.csv", version=version)
    assert [reading["sample"] for reading in bench.export("readings")] == ["QC", "W-2", "QC"]


def test_undo_brings_back_ids_and_exclusions(bench):
    results.set_excluded(bench.feed(*FAILING, name="a.csv").lab, 3, True, **SIGNED)
    before = bench.export("readings")
    withdraw(bench, "a.csv")
    with pytest.raises(UsageError, match="already withdrawn"):
        withdraw(bench, "a.csv")
    with pytest.raises(UsageError, match="its file was withdrawn"):
        results.set_excluded(bench.lab, 1, True, **SIGNED)
    withdraw(bench, "a.csv", undo=True)
    assert bench.export("readings") == before


def test_a_file_without_times(bench):
    for name, contents in (("a.csv", (101, 130)), ("b.csv", (99, 102))):
        bench.write(name, [f"QC,x,{content}\n" for content in contents], header="sample,analyte,content\n")
        bench.run()
    withdraw(bench, "b.csv")
    assert [reading["content"] for reading in bench.export("readings")] == [101, 130]
    withdraw(bench, "b.csv", undo=True)
    bench.write("b.csv", ["QC,x,99\n", "QC,x,102\n", "QC,x,98\n"], header="sample,analyte,content\n")
    assert [reading["content"] for reading in bench.run().export("readings")] == [101, 130, 99, 102, 98]


def test_it_leaves_other_files_as_they_were_read(bench):
    before = bench.feed(*FAILING).export("readings")
    bench.feed(*MISPLACED, name="m.csv").configure(keyed('timezone = "UTC"'))
    withdraw(bench, "m.csv")
    assert bench.export("readings") == before


def test_what_cannot_be_withdrawn_is_refused(bench):
    bench.write("photo.csv", b"\x00\x01\x02")
    with pytest.raises(UsageError, match="could not be read"):
        withdraw(bench.run(), "photo.csv")
    with pytest.raises(UsageError, match="there is no file 99"):
        set_withdrawn(bench.lab, 99, True, **SIGNED)


@pytest.mark.parametrize("seed", range(6))
def test_any_of_overlapping_exports(make_bench, seed):
    chance = random.Random(seed)
    exports = {}
    for name in ("a.csv", "b.csv", "c.csv", "d.csv"):
        minutes = range(first := chance.randrange(6), first + chance.randint(2, 5))
        exports[name] = [row(n, f"S{n}" if n % 2 else "QC", chance.choice([100, 100, 130])) for n in minutes]
    gone = chance.choice(list(exports))
    bench, never = make_bench(), make_bench()
    for name, rows in exports.items():
        bench.feed(*rows, name=name)
        if name != gone:
            never.feed(*rows, name=name)
    before = counted(bench), ids(bench)
    withdraw(bench, gone)
    assert counted(bench) == counted(never)
    withdraw(bench, gone, undo=True)
    assert (counted(bench), ids(bench)) == before
