"""Reading stored files again. The right record is that of a laboratory whose keys were right from the start."""

from datetime import timedelta

import pytest

from qcd.actions import calibrations, limits, results
from qcd.actions.files import reread
from qcd.clock import BEGINNING
from qcd.config import load
from qcd.ingest import sources
from qcd.store import instruments, readings
from tests.support.bench import HEADER, SIMPLE, at, row
from tests.support.command import qcd
from tests.support.mailbox import headlines, new_mails
from tests.support.record import SIGNED, counted, ids, keyed

ALIAS = keyed('aliases = { "X 213" = "x" }')
LONDON = keyed('timezone = "Europe/London"')


def run(*contents, start=0, **options):
    """Controls with these contents, and a sample between each two."""
    rows = []
    for n, content in enumerate(contents):
        rows += [
            row(start + 2 * n, "QC", content, **options),
            row(start + 2 * n + 1, f"S{start + n}", 5, **options),
        ]
    return rows[:-1]


def test_a_corrected_alias_brings_the_failure_to_light(bench):
    bench.feed(*run(100, 130, analyte="X 213"))
    new_mails(bench)
    bench.configure(ALIAS)
    (mail,) = new_mails(bench)
    assert "qcd reread ic" in mail.get_body(["plain"]).get_content()
    assert "`qcd reread ic`" in limits.rejudge(bench.lab, at(0), **SIGNED)
    reread(bench.lab, "ic", **SIGNED)
    assert bench.states() == {("ic", "x"): "check"}
    assert bench.suspects() == ["S0"]
    assert headlines(bench) == ["Stop and check"]
    assert "keys_changed" not in bench.notices()
    assert len(bench.export("readings", superseded=True)) == 6
    entry = bench.export("audit")[-1]
    assert (entry["action"], entry["who"], entry["reason"]) == ("reread", *SIGNED.values())


def test_a_misdated_pass_no_longer_hides_a_failure(make_bench):
    bench = make_bench(keyed('date_order = "mdy"'), now=at(0) + timedelta(days=300))
    bench.write("a.csv", b"time,sample,analyte,content\n12/11/2026 08:00,QC,x,101\n")
    bench.run().configure(keyed('date_order = "dmy"'))
    reread(bench.lab, "ic", **SIGNED)
    bench.write("b.csv", b"time,sample,analyte,content\n16/11/2026 08:00,QC,x,130\n")
    assert bench.run().state() == "check"
    assert [reading["time"].day for reading in bench.export("readings")] == [12, 16]


def standards_file(bench, name, day, top):
    lines = [("S1", 1000), ("S2", 5000), ("S3", top), ("QC", 10000), ("W", 3000), ("QC", 10100)]
    rows = [f"2026-03-{day:02} 08:0{n},{sample},x,{response}\n" for n, (sample, response) in enumerate(lines)]
    bench.write(name, rows, header="time,sample,analyte,response\n")
    return bench.run()


def with_top(nominal):
    return keyed(f"standards = {{ S1 = 10, S2 = 50, S3 = {nominal} }}")


def test_corrected_standards_withdraw_the_alert_and_other_readings_keep_their_ids(make_bench):
    bench = standards_file(make_bench(with_top(100)), "a.csv", 2, 20000)
    assert headlines(bench) == ["Recalibrate now"]
    before = ids(bench)
    bench.configure(with_top(200))
    reread(bench.lab, "ic", **SIGNED)
    assert (bench.state(), bench.suspects(), headlines(bench)) == ("ok", [], ["Alert withdrawn"])
    assert [old == new for old, new in zip(before, ids(bench), strict=True)] == [1, 1, 0, 1, 1, 1]


def test_files_from_before_since_keep_their_keys(make_bench):
    bench = standards_file(make_bench(with_top(200)), "old.csv", 2, 20000)
    since = bench.now = bench.now + timedelta(days=1)
    standards_file(bench, "new.csv", 3, 40000).configure(with_top(400))
    reread(bench.lab, "ic", since=since, **SIGNED)
    assert [reading["nominal"] for reading in bench.export("readings", sample="S3")] == [200, 400]
    assert (bench.state(), "keys_changed" in bench.notices()) == ("ok", False)
    bench.configure(with_top(400).replace("standards", 'aliases = { y = "z" }\nstandards'))
    assert "keys_changed" not in bench.notices()


@pytest.mark.parametrize("changes", [[LONDON], [ALIAS], [LONDON, ALIAS], [LONDON, SIMPLE, LONDON]])
def test_a_growing_file_is_not_stored_twice(bench, make_bench, changes):
    rows = run(100, 101, analyte="X 213")
    bench.feed(*rows, name="day.csv")
    for n, config in enumerate(changes, 1):
        bench.configure(config)
        for step in range(2):
            rows.append(row(200 * n + step, f"L{n}{step}", 7, analyte="X 213"))
            bench.feed(*rows, name="day.csv")
            assert len(bench.export("readings", superseded=True)) == len(rows)
    reread(bench.lab, "ic", **SIGNED)
    rows.append(row(999, "QC", 99, analyte="X 213"))
    assert counted(bench.feed(*rows, name="day.csv")) == counted(make_bench(changes[-1]).feed(*rows))


def test_rows_added_after_the_correction_are_judged_at_once(bench):
    rows = run(100, analyte="X 213")
    bench.feed(*rows, name="day.csv").configure(ALIAS)
    bench.feed(*rows, row(5, "QC", 130, analyte="X 213"), name="day.csv")
    assert bench.states()["ic", "x"] == "check"


def test_a_file_without_times_grows_on_after_a_reread(bench):
    rows, header = ["QC,X 213,101\n", "S1,X 213,5\n"], "sample,analyte,content\n"
    bench.write("day.csv", rows, header=header)
    bench.run().configure(ALIAS)
    bench.write("day.csv", [*rows, "S2,X 213,6\n"], header=header)
    reread(bench.run().lab, "ic", **SIGNED)
    bench.write("day.csv", [*rows, "S2,X 213,6\n", "QC,X 213,99\n"], header=header)
    assert [(r["analyte"], r["content"]) for r in bench.run().export("readings")] == [
        ("x", c) for c in (101, 5, 6, 99)
    ]


def test_an_exclusion_and_an_amendment_outlast_a_change_of_zone(bench):
    bench.feed(*run(100, 130, 140), name="a.csv").feed(*run(100, 130, 101), name="a.csv")
    results.set_excluded(bench.lab, ids(bench)[2], True, **SIGNED)
    bench.configure(LONDON)
    reread(bench.lab, "ic", **SIGNED)
    controls = [(r["time"], r["content"], r["excluded"]) for r in bench.export("readings", sample="QC")]
    assert controls == [(at(60), 100, False), (at(62), 130, True), (at(64), 101, False)]
    assert bench.state() == "ok"


def test_a_past_fault_at_another_hour_is_the_same_incident_and_no_news(bench):
    bench.feed(*run(100, 130, 130))
    calibrations.readjust(bench.lab, "ic", None, time=at(100), **SIGNED)
    new_mails(bench.feed(*run(100, 101, start=200)))
    bench.configure(LONDON)
    reread(bench.lab, "ic", **SIGNED)
    (incident,) = bench.export("incidents", superseded=True)
    assert (incident["opened"], incident["resolved"], incident["suspects"]) == (at(62), at(260), 2)
    assert headlines(bench) == []


def test_it_picks_up_what_an_earlier_reader_did_not_see(bench):
    rows = [f"{line.rstrip()},{batch}\n" for line, batch in zip(run(100, 101), ("", "B7", ""), strict=True)]
    bench.write("a.csv", rows, header=f"{HEADER.rstrip()},batch\n")
    with bench.run().lab.database.write() as tx:
        tx.exec_driver_sql("UPDATE readings SET annotation = NULL")
    reread(bench.lab, "ic", **SIGNED)
    with bench.lab.database.read() as tx:
        analyte_id = instruments.analytes_of(tx, "ic")[0].id
        (sample,) = (r for r in readings.after(tx, analyte_id, BEGINNING) if r.entry.sample == "S0")
    assert (sample.entry.annotation.batch, sample.assessment.verdict) == ("B7", "valid")


def test_a_renamed_analyte_takes_its_readjustment_along(make_bench):
    any_analyte = "analytes.x", 'analytes."*"'
    bench = make_bench(SIMPLE.replace(*any_analyte))
    bench.feed(*run(100, 130, 130, analyte="X 213"), *run(100, start=60, analyte="X 213"))
    calibrations.readjust(bench.lab, "ic", "X 213", time=at(30), **SIGNED)
    bench.configure(ALIAS.replace(*any_analyte))
    reread(bench.lab, "ic", **SIGNED)
    assert bench.states() == {("ic", "x"): "ok"}


def test_a_reread_with_nothing_to_mend_changes_nothing(make_bench):
    bench = make_bench(example=True).run()
    kinds = ("readings", "findings", "incidents", "suspects", "files")
    before = [bench.export(kind, superseded=True) for kind in kinds]
    new_mails(bench)
    for name in bench.lab.settings.instruments:
        assert "no reading changed" in reread(bench.lab, name, **SIGNED)
    assert [bench.export(kind, superseded=True) for kind in kinds] == before
    assert not new_mails(bench)


def test_a_file_that_the_new_keys_cannot_read_keeps_its_readings(bench):
    before = ids(bench.feed(*run(100, 130), name="a.csv"))
    bench.configure(keyed('select = { method = "trace" }'))
    assert "keeps its readings: a.csv" in reread(bench.lab, "ic", **SIGNED)
    assert (ids(bench), bench.state()) == (before, "check")


def test_rows_that_a_reread_loses_are_told_and_can_be_got_back(bench):
    bench.write(
        "a.csv", b"time;sample;analyte;content\n2026-03-02 08:00;QC;x;100\n2026-03-02 08:05;QC;x;130,5\n"
    )
    before = ids(bench.run())
    new_mails(bench)
    bench.configure(keyed('decimal = "."'))
    assert "now has a remark: a.csv, line 3" in reread(bench.lab, "ic", **SIGNED)
    (mail,) = new_mails(bench)
    assert "a.csv, line 3" in mail.get_body(["plain"]).get_content()
    bench.configure(SIMPLE)
    assert "keys_changed" in bench.notices()
    reread(bench.lab, "ic", **SIGNED)
    assert (ids(bench), bench.state()) == (before, "check")


def test_only_keys_that_change_a_stored_file_call_for_a_reread(bench):
    bench.feed(*run(100, 101)).configure(ALIAS)
    assert "keys_changed" not in bench.notices()
    bench.configure(LONDON)
    assert "keys_changed" in bench.notices()
    bench.configure(SIMPLE)
    assert "keys_changed" not in bench.notices()


def test_the_laboratorys_zone_is_a_reading_key_too(bench):
    bench.feed(*run(100, 101))
    bench.path.write_text(bench.path.read_text().replace("Europe/Berlin", "UTC"))
    (doubt,) = sources.doubts(load(bench.path))
    assert "(timezone)" in doubt


def test_the_commands(bench):
    bench.feed(*run(100, 130, analyte="X 213"))
    bench.path.write_text(bench.path.read_text().replace(SIMPLE, ALIAS))
    assert "Warning: ic: Reading keys changed (aliases)" in qcd("check-config", cwd=bench.root).stdout
    assert "3 readings added" in qcd("reread", "IC", "--reason", "alias", cwd=bench.root).stdout
    assert "3 readings no longer count" in qcd("withdraw", 1, "--reason", "not ours", cwd=bench.root).stdout
    assert bench.states() == {}
    qcd("withdraw", 1, "--undo", "--reason", "ours", cwd=bench.root)
    assert bench.states() == {("ic", "x"): "check"}
