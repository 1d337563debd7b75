"""A second export of a run does not quietly undo a failure, in whichever order the two come."""

import os
from datetime import timedelta

import pytest

from qcd.actions import results
from qcd.ingest import judging
from tests.support.bench import at, row, standards
from tests.support.mailbox import headlines, new_mails
from tests.support.smtp import text_of

OPENING = [row(0, "QC", 101), row(5, "W-2", 3.2)]
FAILED, PASSED = [*OPENING, row(10, "QC", 130)], [*OPENING, row(10, "QC", 104)]
either_order = pytest.mark.parametrize("order", [1, -1], ids=["in order", "reversed"])
either_name = pytest.mark.parametrize("name", ["a.csv", "b.csv"])


@pytest.fixture
def bench(make_bench):
    """Past its first start."""
    return make_bench().run()


def save(bench, name, rows, minute, **options):
    """Take a file that was written at this minute."""
    os.utime(bench.write(name, rows, **options), (at(minute).timestamp(),) * 2)
    return bench.run()


def counted(bench):
    return [(reading["sample"], reading["content"]) for reading in bench.export("readings")]


def messages(bench, kind):
    return [notice["message"] for notice in bench.export("notices") if notice["kind"] == kind]


@either_name
def test_a_withdrawal_names_both_values_and_both_files(bench, name):
    new_mails(bench.feed(*FAILED, name="a.csv"))
    (mail,) = new_mails(bench.feed(*PASSED, name=name))
    assert "Alert withdrawn" in mail["Subject"]
    assert f"a.csv, line 4, and is 104 mg/l in {name}, line 4" in text_of(mail)
    assert "was 130 mg/l" in text_of(mail)
    assert ("Nothing more is needed" in text_of(mail)) == (name == "a.csv")


def test_a_resolution_names_its_amendment_and_keeps_it(bench):
    rows = [*FAILED, row(11, "W-3", 1)]
    new_mails(bench.feed(*rows, row(12, "QC", ""), name="a.csv"))
    bench.feed(*rows, row(12, "QC", 99), name="a.csv")
    with bench.lab.database.write() as tx:
        judging.rejudge(bench.lab, tx, "ic", 0)
    (mail,) = new_mails(bench)
    assert "Resolved" in mail["Subject"]
    assert "was empty in the earlier a.csv, line 6, and is 99 mg/l in a.csv" in text_of(mail)


def test_a_pass_is_not_put_down_to_an_amendment_that_has_no_part_in_it(bench):
    new_mails(bench.feed(*FAILED, row(11, "W-3", 1), name="a.csv"))
    (mail,) = new_mails(bench.feed(*FAILED, row(11, "W-3", 2), row(12, "QC", 99), name="a.csv"))
    assert "Amended" not in text_of(mail)


@either_order
def test_each_failure_that_another_file_undoes_is_mailed_even_if_nobody_heard_of_it(bench, order):
    for day in (0, 1440):
        opening = [row(day, "QC", 101), row(day + 5, "W", 3.2)]
        for name, value, minute in [(f"a{day}.csv", 130, 20), (f"b{day}.csv", 104, 30)][::order]:
            save(bench, name, [*opening, row(day + 10, "QC", value)], day + minute)
        (mail,) = new_mails(bench)
        assert all(word in text_of(mail) for word in (f"a{day}.csv", f"b{day}.csv", "130", "104"))


def test_an_older_version_put_back_does_not_win_until_it_is_saved_again(bench):
    new_mails(save(bench, "a.csv", FAILED, 60))
    assert headlines(save(bench, "a.csv", PASSED, 20)) == ["Needs attention"]
    assert (bench.state(), bench.suspects()) == ("check", ["W-2"])
    assert save(bench, "a.csv", PASSED, 90).state() == "ok"


@either_order
@either_name
def test_an_emptied_cell_is_no_pass(bench, order, name):
    for path, rows in [("a.csv", FAILED), (name, [*OPENING, row(10, "QC", "")])][::order]:
        bench.feed(*rows, name=path)
    assert (bench.state(), bench.suspects(), counted(bench)[-1]) == ("check", ["W-2"], ("QC", 130))


def test_an_emptied_cell_is_told_once_while_its_file_grows(bench):
    rows = [*OPENING, row(10, "QC", "")]
    bench.feed(*FAILED, name="a.csv").feed(*rows, name="a.csv").feed(*rows, row(20, "W-3", 1), name="a.csv")
    (message,) = messages(bench, "conflicting_files")
    assert "`qcd exclude 3`" in message
    assert len(bench.export("readings", superseded=True)) == 5


TOC = """
[instruments.toc]
folder = "in"
date_order = "mdy"
calibration = { min_r_squared = 0.99 }
[controls.qc]
names = ["QC 20"]
target = 20
tolerance = "10%"
"""


def toc(columns, rows, exported="10:00"):
    head = f"[Header]\t\nSystem\tTOC-L\t\nDate/Time\t3/2/2026 {exported}:00 AM\t\n\n[Data]\t\n"
    return (head + "\n".join(["Type\tAnal.\tSample Name\tDate / Time\t" + columns, *rows]) + "\n").encode()


def per_injection(last_excluded=False):
    def injection(minute, name, area, content, number=1, excluded=0):
        kind, result = ("Standard", " ") if name == "Curve" else ("Unknown", f"NPOC:{content}mg/L")
        cells = (
            kind,
            "NPOC",
            name,
            f"3/2/2026 9:{minute}:00 AM",
            number,
            "NPOC",
            area,
            content,
            result,
            excluded,
        )
        return "\t".join(map(str, cells))

    rows = [injection(10, "QC 20", 80.4, 20.1)]
    rows += [injection(15 + i, "Curve", *point) for i, point in enumerate([(1, 0), (41, 10), (80, 20)])]
    rows += [injection(28, "Curve", 70, 40), injection(30, "Curve", 71, 40, 2, int(last_excluded))]
    rows += [injection(35, "QC 20", 81.2, 20.3), injection(40, "Brook", 30.8, 7.7)]
    return toc("Inj. No.\tAnalysis(Inj.)\tArea\tConc.\tResult\tExcluded", rows)


def summary(control=20.3, exported="10:00"):
    results = [(10, "QC 20", 20.1), (30, "Curve", 40), (35, "QC 20", control), (40, "Brook", 7.7)]
    rows = [
        f"{'Standard' if name == 'Curve' else 'Unknown'}\tNPOC\t{name}\t3/2/2026 9:{minute}:00 AM\t{value}\tmg/L"
        for minute, name, value in results
    ]
    return toc("Result(NPOC)\tUnit", rows, exported)


@either_order
@pytest.mark.parametrize("last_excluded", [False, True])
def test_a_summary_never_replaces_the_injections(make_bench, order, last_excluded):
    bench = make_bench(TOC).run()
    for name, data in [("detail.txt", per_injection(last_excluded)), ("summary.txt", summary())][::order]:
        bench.write(name, data)
        bench.run()
    (calibration,) = bench.export("calibrations")
    assert len(calibration["points"]) == 5 - last_excluded
    assert (bench.state(), bench.suspects()) == ("check", ["Brook"])
    assert all(reading["response"] for reading in bench.export("readings"))
    assert messages(bench, "conflicting_files") + messages(bench, "dropped_rows") == []


@either_order
def test_a_file_s_own_export_date_goes_before_the_time_it_was_copied(make_bench, order):
    bench = make_bench(TOC).run()
    for name, data in [("new.txt", summary(26, "11:00")), ("old.txt", summary(20.3, "10:00"))][::order]:
        bench.write(name, data)
        bench.run()
    assert ("QC 20", 26) in counted(bench)
    assert bench.state() == "check"


@either_order
def test_the_real_pair_of_exports_counts_as_its_injections_alone(make_bench, corpus, order):
    detail = corpus / "instruments/toc-per-injection/TMP_202409_allpeaks.txt"
    records = []
    for paths in ([detail], [detail, corpus / "instruments/series-toc-l/TMP_202409.txt"][::order]):
        bench = make_bench(TOC).run()
        for path in paths:
            bench.write(path.name, path.read_bytes())
            bench.run()
        slopes = [calibration["slope"] for calibration in bench.export("calibrations")]
        records.append((sorted(counted(bench), key=str), slopes, sorted(bench.notices())))
    assert records[0] == records[1]


@either_order
def test_a_row_renamed_in_a_new_file_counts_once(bench, order):
    for name, sample, minute in [("a.csv", "QC", 20), ("fixed.csv", "W-3", 30)][::order]:
        save(bench, name, [*OPENING, row(10, sample, 3.4)], minute)
    assert counted(bench) == [("QC", 101), ("W-2", 3.2), ("W-3", 3.4)]
    assert (bench.suspects(), len(messages(bench, "conflicting_files"))) == ([], 1)


def test_a_lone_control_that_comes_again_under_another_name_is_pointed_out(bench):
    bench.feed(row(0, "QC", 3.4), name="a.csv").feed(row(0, "W-3", 3.4), name="b.csv")
    (message,) = messages(bench, "conflicting_files")
    assert ("Both count" in message, bench.state()) == (True, "check")


def test_two_samples_of_one_minute_may_read_the_same(bench):
    bench.feed(row(0, "A", 3.4)).feed(row(0, "B", 3.4))
    assert (len(counted(bench)), messages(bench, "conflicting_files")) == (2, [])


RUN = [*standards(0), row(5, "QC", 101), row(6, "A", 5), row(7, "B", 6), row(8, "QC", 130)]


@either_name
@pytest.mark.parametrize("left_out", [0, 2, 4, 6])
def test_a_dropped_row_still_counts_and_is_told(bench, name, left_out):
    new_mails(bench.feed(*RUN, name="a.csv"))
    bench.feed(*RUN[:left_out], *RUN[left_out + 1 :], name=name).now += timedelta(minutes=1)
    (mail,) = new_mails(bench)
    assert f"{name} lacks {RUN[left_out].split(',')[1]} (line {left_out + 2})" in text_of(mail)
    assert (len(counted(bench)), bench.state()) == (7, "check")


def test_a_dropped_row_is_told_when_the_earlier_export_comes_last(bench):
    save(save(bench, "b.csv", RUN[:2] + RUN[3:], 30), "a.csv", RUN, 20)
    (message,) = messages(bench, "dropped_rows")
    assert message.startswith("b.csv lacks STD 200 (line 4) of a.csv")


def test_a_row_that_was_excluded_may_be_dropped(bench):
    results.set_excluded(bench.feed(*RUN, name="a.csv").lab, 3, True, who="analyst", reason="bubble")
    assert messages(bench.feed(*RUN[:2], *RUN[3:], name="a.csv"), "dropped_rows") == []


@pytest.mark.parametrize(
    "exports",
    [
        [("a.csv", [*RUN[2:], row(9, "C", 1)])],
        [("a.csv", RUN[:4]), ("a.csv", RUN)],
        [("samples.csv", RUN[4:6])],
        [("morning.csv", RUN[:4])],
    ],
    ids=["the latest results", "written slowly", "samples only", "a part"],
)
def test_a_selection_of_a_run_drops_nothing(bench, exports):
    for name, rows in [("a.csv", RUN), *exports]:
        bench.feed(*rows, name=name)
    assert messages(bench, "dropped_rows") == []
