from datetime import timedelta

import pytest
from sqlalchemy import select

from qcd.actions import incidents
from qcd.actions.pauses import pause, resume
from qcd.errors import UsageError
from qcd.ingest import housekeeping
from qcd.reports import daily
from qcd.store.tables.verdicts import transitions
from tests.support.bench import SIMPLE, at, row
from tests.support.command import qcd, qcd_json
from tests.support.mailbox import headlines
from tests.support.record import SIGNED

DAY = 24 * 60
DAILY = SIMPLE.replace('names = ["QC"]', 'names = ["QC"]\nevery = "24h"')


def at_minute(bench, minute, *rows):
    """Let the time pass and these rows arrive. Returns the headlines of what is mailed."""
    bench.now = at(minute)
    housekeeping.run((bench.feed(*rows) if rows else bench.run()).lab, "ic")
    return headlines(bench)


@pytest.fixture
def good(make_bench):
    bench = make_bench(DAILY, now=at(0))
    assert at_minute(bench, 20, row(0, "QC", 101), row(5, "W-1", 3), row(10, "QC", 99)) == []
    return bench


@pytest.fixture
def failed(good):
    assert at_minute(good, 60, row(40, "W-2", 3), row(50, "QC", 130)) == ["Stop and check"]
    return good


def engineers_run(minute):
    return row(minute, "QC", 20), row(minute + 5, "engineer test", 1), row(minute + 10, "QC", 30)


def test_without_a_pause_the_same_days_are_mailed(good):
    assert at_minute(good, 3 * DAY) == ["Needs attention"]
    assert at_minute(good, 5 * DAY, *engineers_run(5 * DAY - 30)) == ["Recalibrate now"]


def test_a_repair_sends_nothing_and_ends_with_a_passing_control(good):
    pause(good.lab, "ic", **SIGNED)
    assert at_minute(good, 3 * DAY) == []
    assert "overdue" not in good.notices()
    assert at_minute(good, 5 * DAY, *engineers_run(5 * DAY - 30)) == []
    assert at_minute(good, 7 * DAY) == []
    resume(good.lab, "ic", **SIGNED)
    assert at_minute(good, 7 * DAY + 1) == []
    assert (good.state(), good.export("incidents")) == ("unverified", [])
    assert at_minute(good, 7 * DAY + 20, row(7 * DAY + 10, "QC", 100)) == []
    assert good.state() == "ok"
    entries = [(entry["action"], entry["who"], entry["reason"]) for entry in good.export("audit")[1:]]
    assert entries == [(action, *SIGNED.values()) for action in ("pause", "resume")]


def test_a_control_is_due_again_from_the_return(good):
    assert at_minute(good, 2 * DAY) == ["Needs attention"]
    pause(good.lab, "ic", **SIGNED)
    assert "overdue" not in good.notices()
    at_minute(good, 3 * DAY)
    resume(good.lab, "ic", **SIGNED)
    assert at_minute(good, 4 * DAY - 1) == []
    assert at_minute(good, 4 * DAY + 1) == ["Needs attention"]


def test_a_failure_that_still_stands_is_told_after_the_return(failed):
    incidents.acknowledge(failed.lab, 1, **SIGNED)
    assert "1 suspect sample" in pause(failed.lab, "ic", **SIGNED)
    at_minute(failed, 90)
    resume(failed.lab, "ic", **SIGNED)
    assert len(at_minute(failed, 91)) == 1
    assert at_minute(failed, 92) == []
    assert failed.suspects() == ["W-2"]


def test_escalation_waits_anew_after_the_return(failed):
    failed.configure(DAILY + '[alerts]\nescalate_after = "1h"\nescalate_to = ["head@lab.example"]\n')
    pause(failed.lab, "ic", **SIGNED)
    assert at_minute(failed, 300) == []
    resume(failed.lab, "ic", **SIGNED)
    assert len(at_minute(failed, 301)) == 1
    assert at_minute(failed, 330) == []
    (escalation,) = at_minute(failed, 362)
    assert escalation.startswith("Not acknowledged")


def test_no_reminder_comes_meanwhile(failed):
    pause(failed.lab, "ic", **SIGNED)
    assert at_minute(failed, 3 * DAY) == []


def test_a_pause_recorded_late_takes_the_test_run_out(good):
    assert at_minute(good, 200, *engineers_run(100)) == ["Recalibrate now"]
    pause(good.lab, "ic", time=at(90), **SIGNED)
    assert (good.suspects(), good.export("incidents")) == ([], [])


def test_pauses_cannot_overlap(good):
    with pytest.raises(UsageError, match="is not out of service"):
        resume(good.lab, "ic", **SIGNED)
    pause(good.lab, "ic", time=at(15), **SIGNED)
    with pytest.raises(UsageError, match="has been out of service since 2026-03-02 08:15"):
        pause(good.lab, "ic", **SIGNED)
    with pytest.raises(UsageError, match="give a later time"):
        resume(good.lab, "ic", time=at(14), **SIGNED)
    resume(good.lab, "ic", **SIGNED)
    with pytest.raises(UsageError, match="give a later time"):
        pause(good.lab, "ic", time=at(16), **SIGNED)


def test_each_days_report_shows_its_part_of_the_pause(good):
    pause(good.lab, "ic", **SIGNED)
    at_minute(good, 2 * DAY)
    resume(good.lab, "ic", **SIGNED)
    at_minute(good, 4 * DAY)
    reports = [daily.build(good.lab, at(0).date() + timedelta(days=n)) for n in range(4)]
    assert ["ic out of service" in report.headline for report in reports] == [True, True, False, False]
    assert "out of service from 2026-03-02 08:20 to 08:00" in reports[2].html
    assert not any("out of service" in sentence for sentence in reports[3].attention)


def test_the_commands_and_the_status(good):
    qcd("pause", "ic", "--reason", "new pump", "--by", "service", "--at", "2026-03-02T09:00", cwd=good.root)
    assert (
        "out of service since 2026-03-02 09:00, by service: new pump" in qcd("status", cwd=good.root).stdout
    )
    (status,) = qcd_json("status", "--json", cwd=good.root)
    assert status["state"] == "unverified"
    assert status["out_of_service"] == {"since": at(60).isoformat(), "by": "service", "reason": "new pump"}
    assert "back in service" in qcd("resume", "ic", "--reason", "done", cwd=good.root).stdout


def test_a_change_of_service_is_on_record_though_the_state_stays_unverified(make_bench):
    bench = make_bench(now=at(10)).feed(row(0, "A", 5))
    pause(bench.lab, "ic", **SIGNED)
    bench.now = at(DAY)
    resume(bench.lab, "ic", **SIGNED)
    with bench.lab.database.read() as tx:
        changes = tx.execute(select(transitions.c.why).order_by(transitions.c.time)).scalars().all()
    assert changes[-2].startswith("Out of service since 2026-03-02 08:10")
    assert changes[-1] == "No control has passed since the instrument returned to service."
