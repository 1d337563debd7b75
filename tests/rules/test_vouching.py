"""No result is good unless a control that was judged vouches for it."""

from datetime import timedelta

import pytest

from qcd.ingest import housekeeping
from tests.support.bench import at, row, standards
from tests.support.mailbox import new_mails
from tests.support.smtp import text_of
from tests.support.verdicts import DAY, lab, messages, results, run, verdicts

LOW = '[controls.low]\nnames = ["L"]\ntarget = 10.0\ntolerance = "10%"'


def wait(bench, minute):
    bench.now = at(minute)
    housekeeping.run(bench.lab, "ic")
    return bench


@pytest.mark.parametrize(
    ("rows", "expected", "state", "mailed"),
    [
        (run("QC=100 A QC=100"), "A:valid", "ok", False),
        (run("QC=100 A"), "A:unchecked", "ok", False),
        (run("A QC=100 B QC=100"), "A:unchecked B:valid", "ok", False),
        (run("A B"), "A:unchecked B:unchecked", "unverified", True),
        (run("QC=100") + run("A", 241), "A:unchecked", "unverified", True),
        (run("QC=100") + run("A QC=100", 240), "A:valid", "ok", False),
        (run("QC=100 A") + run("QC=100", 242), "A:unchecked", "ok", False),
        (standards(0) + run("A=50 QC=100", 5), "A:valid", "ok", False),
        (standards(0) + run("A=50", 5), "A:unchecked", "unverified", True),
        (standards(0) + run("A=50 QC=100", 300), "A:unchecked", "ok", False),
        (run("QC=100 A") + standards(5) + run("QC=100", 10), "A:unchecked", "ok", False),
        (run("QC=100 A QC=150 QC=100 B QC=100"), "A:valid B:valid", "ok", False),
    ],
)
def test_what_vouches(make_bench, rows, expected, state, mailed):
    bench = make_bench(lab()).run().feed(*rows)
    assert (verdicts(bench), bench.state(), len(new_mails(bench))) == (expected, state, mailed)


def test_a_control_vouches_for_at_most_a_day_where_the_instrument_never_pauses(make_bench):
    hourly = [row(60 * hour, f"S{hour}", 5) for hour in range(1, 30)]
    bench = make_bench(lab()).feed(row(0, "QC", 100), *hourly, row(30 * 60, "QC", 100))
    assert [r.sample for r in results(bench) if r.verdict == "valid"] == [f"S{hour}" for hour in range(6, 25)]


def test_results_are_pending_until_both_levels_have_followed_or_the_series_ends(make_bench):
    bench = make_bench(lab(more=LOW), now=at(5)).feed(*run("L=10 QC=100 A"))
    assert verdicts(bench) == "A:pending"
    assert verdicts(bench.feed(*run("L=10", 3))) == "A:pending"
    assert verdicts(bench.feed(*run("QC=100 B", 4))) == "A:valid B:pending"
    assert verdicts(wait(bench, 245)) == "A:valid B:pending"
    assert verdicts(wait(bench, 246)) == "A:valid B:unchecked"
    assert verdicts(bench.feed(*run("L=10", 6))) == "A:valid B:pending"
    assert verdicts(wait(bench, 247)) == "A:valid B:valid"


def test_one_control_a_day_vouches_across_series_and_days_off(make_bench):
    """The bench begins on a Monday."""
    bench = make_bench(lab('days_off = ["sat", "sun"]', 'every = "26h"'), now=at(4 * DAY + 700))
    friday = 4 * DAY
    bench.feed(row(friday, "QC", 100), row(friday + 600, "Friday", 5))
    assert verdicts(wait(bench, 7 * DAY)) == "Friday:pending"
    bench.feed(row(7 * DAY, "QC", 100), row(7 * DAY + 5, "Monday", 5))
    assert (verdicts(bench), bench.state()) == ("Friday:valid Monday:pending", "ok")
    assert verdicts(wait(bench, 8 * DAY + 130)) == "Friday:valid Monday:unchecked"
    assert verdicts(bench.feed(row(8 * DAY + 130, "Tuesday", 5))).endswith("Tuesday:unchecked")
    assert bench.state() == "unverified"


@pytest.mark.parametrize(
    ("closing", "verdict", "state"),
    [(102.5, "valid", "ok"), (102.7, "unchecked", "warning"), (105.1, "suspect", "check")],
)
def test_a_control_with_only_an_sd(make_bench, closing, verdict, state):
    config = '[instruments.ic]\nfolder = "in"\n[controls.QC]\ntarget = 100.0\nsd = 1.0'
    bench = make_bench(config).feed(*run(f"QC=100 A QC={closing}"))
    assert (verdicts(bench), bench.state()) == (f"A:{verdict}", state)


def test_samples_without_a_control_are_mailed_once_after_half_an_hour(make_bench):
    bench = make_bench(lab(), now=at(2)).run().feed(*run("A B"))
    assert new_mails(wait(bench, 29)) == []
    (mail,) = new_mails(wait(bench, 31))
    assert "No control was judged for 2 samples" in text_of(mail)
    assert new_mails(bench.feed(*run("C", 31))) == new_mails(wait(bench, 400)) == []
    bench.now = at(2000)
    assert len(new_mails(bench.feed(*run("D", 1000)))) == 1


def test_after_a_calibration_the_control_may_come_last(make_bench):
    bench = make_bench(lab(), now=at(10)).run().feed(*standards(0), *run("A=50", 5))
    assert (new_mails(wait(bench, 200)), verdicts(bench)) == ([], "A:pending")
    assert len(new_mails(wait(bench, 246))) == 1


@pytest.mark.parametrize(("name", "kind"), [("Q_C", "sample"), ("q c", "control"), ("QCC", "control")])
def test_a_misspelt_control_is_named(make_bench, name, kind):
    bench = make_bench(lab()).run().feed(*run("QC=100 A QC=100"))
    bench.feed(row(DAY, name, 140, type=kind), row(DAY + 1, "B", 5))
    (mail,) = new_mails(bench)
    assert "the control QC" in text_of(mail) and name in text_of(mail)
    assert bench.state() == "unverified" and verdicts(bench).endswith("B:unchecked")


def test_a_misspelt_control_between_good_ones_is_mailed_too(make_bench):
    bench = make_bench(lab()).run().feed(*run("QC=100 A Q-C=140 B QC=100"))
    assert "Q-C looks like the control QC" in text_of(new_mails(bench)[0])


def test_an_analyte_without_a_control_is_said_once(bench):
    bench.run()
    assert len(new_mails(bench.feed(*run("A", analyte="y")))) == 1
    bench.now += timedelta(days=2)
    assert new_mails(bench.feed(*run("B", DAY, analyte="y"))) == []
    assert verdicts(bench) == "A:unchecked B:unchecked"


@pytest.mark.parametrize(
    ("value", "unit", "statuses"),
    [(100, "µg/l", ["pass", "fail"]), (100_000, "µg/l", ["pass", "pass"]), (100, "mmol/l", ["pass"])],
)
def test_a_change_of_unit_is_converted_or_mailed(bench, value, unit, statuses):
    bench.run().feed(row(0, "QC", 100)).feed(row(5, "QC", value, unit=unit))
    assert bench.statuses("control") == statuses
    assert unit in text_of(new_mails(bench)[0])


def test_samples_in_a_new_unit_are_mailed(bench):
    bench.feed(*run("QC=100 A"), row(2, "B", 5, unit="mg/L"), row(3, "C", 5, unit="µg/l"))
    assert [message.split()[0] for message in messages(bench, "wrong_unit")] == ["C"]


def test_a_sample_without_a_usable_number_is_unchecked(make_bench):
    bench = make_bench(lab('unit = "mg/l"')).feed(
        *run("QC=100 A=n.d."), row(2, "B", 5, unit="mmol/l"), row(3, "QC", 100)
    )
    assert verdicts(bench) == "A:valid(not_detected) B:unchecked"


def test_a_pass_from_the_future_resolves_nothing_until_its_time(make_bench):
    bench = make_bench(lab(), now=at(10)).run().feed(*run("QC=100 Z QC=100", 365 * DAY))
    assert (bench.state(), verdicts(bench)) == ("unverified", "Z:unchecked")
    new_mails(bench)
    (mail,) = new_mails(bench.feed(*run("QC=100 A QC=140")))
    assert "Stop and check" in mail["Subject"]
    assert (bench.state(), bench.notices()) == ("check", ["future_time"])


def test_a_clock_that_is_an_hour_ahead_only_delays_the_verdicts(make_bench):
    bench = make_bench(lab(), now=at(0)).feed(*run("QC=100 A QC=100", 60))
    assert verdicts(wait(bench, 55)) == "A:valid"
    assert (bench.state(), bench.notices()) == ("ok", [])


def test_an_expired_lot_is_mailed_and_flags_what_it_vouches_for(make_bench):
    bench = make_bench(lab(control="expires = 2026-03-02")).run()
    assert new_mails(bench.feed(*run("QC=100 A QC=100"))) == []
    assert "expired on 2026-03-02" in text_of(new_mails(bench.feed(*run("QC=100 B QC=100", DAY)))[0])
    assert verdicts(bench) == "A:valid B:qualified(expired_control)"
