"""What happens to files in real folders."""

import os
import shutil
from datetime import datetime

import pytest

from qcd.store import files
from tests.support.bench import HEADER, SIMPLE, at, row

RUN = [row(0, "QC", 100), row(1, "A", 5), row(2, "QC", 101)]


def contents(bench, **only):
    return [one["content"] for one in bench.export("readings", **only)]


def test_subfolders_are_read_and_temporary_files_are_not(make_bench):
    bench = make_bench(SIMPLE.replace('ic"\n', 'ic"\nexclude = ["old", "*.PDF"]\n', 1))
    for i, name in enumerate(
        [
            "2026/03/a.csv",
            "~$a.csv",
            ".~lock.a.csv#",
            "a.csv.part",
            "a.TMP",
            ".git/a.csv",
            "old/a.csv",
            "a.pdf",
        ]
    ):
        bench.write(name, [row(i, "QC", 100)])
    assert [one["path"] for one in bench.run().export("files")] == ["2026/03/a.csv"]


def test_qcd_s_own_files_are_not_results(make_bench):
    bench = make_bench(SIMPLE.replace("inbox/ic", "."))
    bench.write("reports/index.html", b"<html>")
    assert [one["path"] for one in bench.feed(*RUN, name="a.csv").export("files")] == ["a.csv"]


def test_the_instrument_s_file_is_left_alone_and_a_copy_is_kept_of_each_version(bench):
    versions = [(HEADER + "".join(RUN[:n])).encode() for n in (1, 2, 3)]
    for data in versions:
        path = bench.write("a.csv", data)
        modified = path.stat().st_mtime_ns
        bench.run()
        assert (path.read_bytes(), path.stat().st_mtime_ns) == (data, modified)
    stored = bench.export("files")
    with bench.lab.database.read() as tx:
        assert [files.content(tx, one["checksum"]) for one in stored] == versions
    assert [(one["added"], one["repeated"]) for one in stored] == [(1, 0), (1, 1), (1, 2)]


def test_copies_touches_and_repeated_rows_add_nothing(bench):
    bench.feed(*RUN, name="a.csv").feed(*RUN, name="a.csv").feed(*RUN, name="copy.csv").feed(
        RUN[2], RUN[2], name="b.csv"
    )
    assert contents(bench, superseded=True) == [100, 5, 101]
    assert [one["outcome"] for one in bench.export("files")] == ["read", "copy", "read"]


def test_a_half_written_last_line_waits(bench):
    whole = (HEADER + RUN[0] + RUN[2]).encode()
    for cut in range(len(HEADER + RUN[0]), len(whole) - len(",,mg/l\n")):
        bench.write("a.csv", whole[:cut])
        assert contents(bench.run(), superseded=True) == [100]
    bench.write("a.csv", whole)
    assert (contents(bench.run(), superseded=True), bench.notices()) == ([100, 101], [])


@pytest.mark.parametrize("name", ["a.csv", "0 corrected.csv"])
def test_an_amendment_supersedes_and_both_are_kept(bench, name):
    assert bench.feed(*RUN[:2], row(2, "QC", 150), name="a.csv").suspects() == ["A"]
    bench.feed(*RUN, name=name)
    assert (contents(bench), bench.state(), bench.suspects(), bench.export("incidents")) == (
        [100, 5, 101],
        "ok",
        [],
        [],
    )
    old, new = bench.export("readings", superseded=True)[2:]
    assert (old["content"], new["amends"]) == (150, old["id"])
    assert bench.statuses("control", superseded=True) == ["pass", "fail", "pass"]


def test_an_original_that_comes_again_or_late_does_not_undo_its_amendment(bench):
    original = bench.write("../original.csv", [row(0, "QC", 150)])
    bench.feed(row(0, "QC", 100), name="amended.csv")
    shutil.copy2(original, original.parent / "ic")
    assert contents(bench.run()) == [100]
    assert contents(bench.feed(row(0, "QC", 150), row(1, "A", 5), name="longer.csv")) == [100, 5]
    assert bench.notices().count("conflicting_files") == 2


def test_the_same_file_can_take_an_amendment_back(bench):
    for value in (100, 150, 100):
        assert contents(bench.feed(row(0, "QC", value), name="a.csv")) == [value]


def test_a_renamed_sample_is_an_amendment(bench):
    bench.feed(row(0, "QD", 100), name="a.csv").feed(row(0, "QC", 100), name="a.csv")
    assert ([one["sample"] for one in bench.export("readings")], bench.state()) == (["QC"], "ok")


def test_a_file_saved_over_with_the_next_run_keeps_the_last(bench):
    assert contents(bench.feed(*RUN, name="a.csv").feed(row(99, "QC", 98), name="a.csv")) == [100, 5, 101, 98]


def test_replicates_within_one_minute_are_both_results(bench):
    assert contents(
        bench.feed(row(0, "QC", 99), name="a.csv").feed(row(0, "QC", 99), row(0, "QC", 101), name="a.csv")
    ) == [99, 101]


def test_equal_times_go_by_file_order_then_file_name(make_bench):
    bench = make_bench(SIMPLE.replace('"QC"', '"QC*"'))
    bench.feed(row(0, "C", 1), row(0, "QC 2", 150), row(0, "D", 1), name="b.csv")
    bench.feed(row(0, "A", 1), row(0, "QC 1", 100), row(0, "B", 1), name="a.csv")
    assert sorted(bench.suspects()) == ["B", "C", "D"]


def test_an_unreadable_file_blocks_no_other_and_is_tried_again_when_it_changes(bench):
    bench.write("a.csv", bytes(range(256)))
    bench.write("empty.csv", [])
    bench.feed(*RUN, name="b.csv").run()
    notices = {one["subject"]: one for one in bench.export("notices")}
    assert {name: one["kind"] for name, one in notices.items()} == {
        "a.csv": "unreadable_file",
        "empty.csv": "no_readings",
    }
    assert (notices["a.csv"]["message"].startswith("a.csv"), bench.state(), len(bench.export("files"))) == (
        True,
        "ok",
        3,
    )
    (bench.root / "inbox/ic/empty.csv").unlink()
    assert bench.feed(row(5, "QC", 100), name="a.csv").notices() == []


def test_an_ambiguous_file_is_read_once_the_configuration_settles_it(bench):
    bench.feed("03/02/2026 08:00,QC,control,x,,100,,mg/l\n")
    assert "date_order" in bench.export("notices")[0]["message"]
    bench.configure(SIMPLE.replace('ic"\n', 'ic"\ndate_order = "mdy"\n', 1))
    assert ([one["time"] for one in bench.run().export("readings")], bench.notices()) == ([at(0)], [])


def test_one_bad_row_is_named_and_does_not_cost_the_file(bench):
    bench.feed(RUN[0], "yesterday,A,sample,x,,5,,mg/l\n", RUN[2], name="a.csv")
    (notice,) = bench.export("notices")
    assert (contents(bench), notice["kind"], notice["message"].startswith("a.csv, line 3")) == (
        [100, 101],
        "bad_rows",
        True,
    )
    bench.configure(SIMPLE.replace('ic"\n', 'ic"\ntimezone = "UTC"\n', 1))
    assert contents(bench.run()) == [100, 101]


def test_a_file_that_qcd_fails_on_costs_the_rest_of_its_backlog_nothing(bench, monkeypatch):
    real = files.keep
    monkeypatch.setattr(files, "keep", lambda *given: 1 / 0 if b",A," in given[2] else real(*given))
    for number, line in enumerate(RUN):
        bench.write(f"{number}.csv", [line])
    assert (contents(bench.run()), bench.notices()) == ([100, 101], ["unreadable_file"])


def test_a_file_s_record_commits_whole_or_not_at_all(bench, monkeypatch):
    def fail(*_):
        raise RuntimeError

    monkeypatch.setattr("qcd.ingest.incidents.record", fail)
    bench.feed(row(0, "A", 1), row(1, "QC", 150))
    assert (contents(bench), bench.export("findings"), bench.notices()) == ([], [], ["unreadable_file"])


@pytest.mark.skipif(os.name != "posix", reason="only there can a name be other than text")
def test_a_file_name_in_another_encoding(bench):
    bench.write(os.fsdecode(b"Pr\xfcfung.csv"), RUN)
    assert (contents(bench.run().run()), len(bench.export("files"))) == ([100, 5, 101], 1)


def test_a_missing_folder_is_reported_until_it_is_back(bench):
    shutil.rmtree(bench.root / "inbox")
    assert bench.run().notices() == ["folder"]
    assert bench.feed(*RUN).notices() == []


def test_another_sample_saved_over_within_the_minute_is_no_renaming(bench):
    bench.feed(row(0, "QC", 150), name="last.csv").feed(row(0, "A", 7), name="last.csv")
    assert (contents(bench), bench.state()) == ([150, 7], "check")


@pytest.mark.parametrize("offset", ["+02:00", "+01:00"])
def test_a_file_of_its_own_in_the_repeated_hour_is_placed_by_when_it_was_written(make_bench, offset):
    bench = make_bench(now=datetime.fromisoformat(f"2026-10-25T02:31{offset}"))
    (reading,) = bench.feed("2026-10-25 02:30:00,QC,control,x,,100,,mg/l\n").export("readings")
    assert reading["time"].isoformat() == f"2026-10-25T02:30:00{offset}"
