"""Who hears what, and when."""

import random
from datetime import timedelta

import pytest

from qcd.actions import calibrations, incidents, results
from qcd.alerts import composing
from tests.support.bench import SIMPLE, at, row, standards
from tests.support.mailbox import headlines, new_mails
from tests.support.smtp import text_of


@pytest.fixture
def bench(make_bench):
    """Past its first start."""
    return make_bench().run()


def test_opening_worsening_and_resolution_are_told_once_each(bench):
    assert headlines(bench.feed(row(0, "QC", 100), row(1, "A", 1))) == []
    assert headlines(bench.feed(row(2, "QC", 150))) == ["Stop and check"]
    assert headlines(bench.feed(row(3, "B", 1))) == []
    assert headlines(bench.feed(row(4, "QC", 150))) == ["Recalibrate now"]
    assert headlines(bench.feed(row(5, "QC", 160))) == []
    assert headlines(bench.feed(*standards(10))) == []
    (mail,) = new_mails(bench.feed(row(20, "QC", 100)))
    assert "Resolved" in mail["Subject"]
    assert "A and B" in text_of(mail)
    assert headlines(bench) == []


def test_failing_again_after_a_recalibration_is_news(bench):
    assert headlines(bench.feed(row(0, "QC", 150), row(1, "QC", 150))) == ["Recalibrate now"]
    (mail,) = new_mails(bench.feed(*standards(10), row(20, "QC", 133)))
    assert "Stop and check" in mail["Subject"]
    assert "133" in mail["Subject"]


def test_thirty_analytes_in_a_backlog_of_files_make_one_mail(make_bench):
    bench = make_bench(SIMPLE.replace("analytes.x", 'analytes."*"')).run()
    for minute in range(25):
        bench.write(
            f"{minute}.csv",
            [row(minute, "QC" if minute > 22 else f"S{minute}", 150, analyte=f"a{n}") for n in range(30)],
        )
    told = []
    bench.run(lambda *given: told.append(given))
    (mail,) = new_mails(bench)
    assert told == [("ic", False)]
    assert mail["Subject"] == "[qcd] ic: Recalibrate now – a0 and 29 more: QC read 150 mg/l – rerun 23"
    assert "29 more analytes" in text_of(mail)
    (attachment,) = mail.iter_attachments()
    lines = attachment.get_content().splitlines()
    assert len(lines) == 1 + 23 * 30
    assert lines[1].endswith(f'"{bench.export("results")[0]["reason"]}"')


def test_an_alert_that_a_repeat_would_withdraw_says_so(bench):
    (mail,) = new_mails(bench.feed(row(0, "QC", 100), row(1, "A", 1), row(2, "QC", 150)))
    assert "if its repeat passes by 2026-03-02 09:02" in text_of(mail)
    (mail,) = new_mails(bench.feed(row(3, "QC", 100)))
    assert "Rerun: No sample." in text_of(mail)
    (mail,) = new_mails(bench.feed(row(4, "QC", 150), row(5, "B", 1)))
    assert "repeat" not in text_of(mail)


def test_what_ended_before_anyone_heard_is_told_only_if_samples_need_a_rerun(bench):
    assert headlines(bench.feed(row(0, "QC", 150), row(1, "QC", 100))) == []
    assert headlines(bench.feed(row(2, "QC", 150), row(3, "A", 1), row(5, "QC", 100))) == [
        "Was out of control"
    ]
    (mail,) = new_mails(bench.feed(row(4, "late", 1)))
    assert "A and late" in mail["Subject"]


def test_a_first_start_on_history_mails_only_what_is_open(make_bench):
    bench = make_bench(example=True).run()
    assert [str(mail["Subject"])[:27] for mail in new_mails(bench)] == ["[qcd] milk: Recalibrate now"]


def test_an_amendment_or_exclusion_withdraws_an_alert(bench):
    assert headlines(bench.feed(row(0, "QC", 150), name="a.csv")) == ["Stop and check"]
    assert headlines(bench.feed(row(0, "QC", 100), name="a.csv")) == ["Alert withdrawn"]
    assert headlines(bench.feed(row(9, "QC", 150))) == ["Stop and check"]
    results.set_excluded(
        bench.lab, bench.export("readings")[-1]["id"], True, who="analyst", reason="empty vial"
    )
    assert headlines(bench) == ["Alert withdrawn"]


def test_a_late_file_that_moves_an_incident_keeps_its_number_and_sends_nothing(bench):
    new_mails(bench.feed(row(10, "QC", 150), row(11, "QC", 150)))
    (before,) = bench.export("incidents")
    assert headlines(bench.feed(row(5, "QC", 150))) == []
    assert [(one["id"], one["opened"]) for one in bench.export("incidents")] == [(before["id"], at(5))]


def test_a_reminder_offers_no_repeat_whose_time_has_passed(bench):
    (alert,) = new_mails(bench.feed(row(0, "QC", 150)))
    bench.now += timedelta(hours=24)
    (reminder,) = new_mails(bench)
    assert ["if its repeat passes" in text_of(mail) for mail in (alert, reminder)] == [True, False]


def test_samples_of_one_minute_get_no_period(bench):
    (mail,) = new_mails(bench.feed(*(row(0, f"S{n}", n) for n in range(25)), row(1, "QC", 150)))
    assert "Rerun: 25 samples: S0, S1" in text_of(mail)


def test_reminders_stop_at_an_acknowledgement_until_it_worsens(bench):
    def after(hours):
        bench.now += timedelta(hours=hours)
        return headlines(bench)

    new_mails(bench.feed(row(0, "QC", 150)))
    assert [after(23), after(1), after(23)] == [[], ["Still open, stop and check"], []]
    incidents.acknowledge(bench.lab, bench.export("incidents")[0]["id"], who="analyst")
    assert [after(0), after(99)] == [[], []]
    assert headlines(bench.feed(row(1, "QC", 150))) == ["Recalibrate now"]
    assert after(24) == ["Still open, recalibrate now"]


def test_escalation_goes_once_to_the_second_list_which_then_hears_the_end(make_bench):
    alerts = '[alerts]\nremind_every = "off"\nescalate_after = "2h"\nescalate_to = ["head@lab.example"]'
    bench = make_bench(SIMPLE.replace('ic"\n', 'ic"\nto = "ic@lab.example"\n', 1) + alerts).run()
    heard = [new_mails(bench.feed(row(0, "QC", 150)))]
    for _ in range(3):
        bench.now += timedelta(hours=1)
        heard.append(new_mails(bench))
    calibrations.readjust(bench.lab, "ic", None, who="analyst", reason="new lamp", time=at(5))
    heard.append(new_mails(bench.feed(row(9, "QC", 100))))
    expected = [["ic@lab.example"], [], ["head@lab.example"], [], ["ic@lab.example, head@lab.example"]]
    assert [[mail["To"] for mail in mails] for mails in heard] == expected


def test_an_unreadable_file_is_mailed_once_unless_it_mends_itself(bench):
    bench.write("slow.csv", b"time,sam")
    bench.write("broken.csv", bytes(range(256)))
    assert headlines(bench.run()) == []
    bench.feed(row(0, "QC", 100), name="slow.csv")
    bench.now += timedelta(minutes=1)
    (mail,) = new_mails(bench)
    assert "broken.csv" in mail["Subject"]
    assert "slow.csv" not in text_of(mail)
    bench.now += timedelta(days=3)
    assert headlines(bench.run()) == []


def test_a_control_with_no_value_is_mailed_once_a_day(bench):
    assert headlines(bench.feed(row(0, "QC", ""))) == ["Needs attention"]
    assert headlines(bench.feed(row(1, "QC", ""))) == []
    bench.now += timedelta(hours=25)
    assert headlines(bench.feed(row(2, "QC", ""))) == ["Needs attention"]


def test_an_early_warning_is_mailed_once_per_episode(make_bench):
    bench = make_bench(SIMPLE + 'sd = 1\nrules = { cumulative_mean = "warn" }').run()
    rng, heard = random.Random(1), []
    for day, shift in enumerate([0, 1.4, 1.4, 1.4, 0, 0, 0, 1.4]):
        bench.feed(
            *(row(day * 100 + n, "QC", round(100 + shift + rng.uniform(-0.4, 0.4), 2)) for n in range(20))
        )
        heard.append(headlines(bench))
    warning = ["Early warning, not a stop"]
    assert heard == [[], warning, [], [], [], [], [], warning]


def test_news_of_one_analyte_promises_nothing_of_another(make_bench):
    bench = make_bench(SIMPLE.replace("analytes.x", 'analytes."*"')).run()
    (mail,) = new_mails(
        bench.feed(row(0, "QC", 150, analyte="y"), row(1, "QC", 150, analyte="y"), row(1, "QC", 150))
    )
    assert "For x only: The control solution itself" in text_of(mail)
    (mail,) = new_mails(bench.feed(row(2, "QC", 100)))
    assert "Resolved, but y is still stopped" in mail["Subject"]
    assert "Recalibrate or readjust" in text_of(mail)


def test_a_suspect_under_a_corrected_name_is_news_and_a_corrected_value_is_not(bench):
    def run(name, value):
        return new_mails(bench.feed(row(0, "QC", 150), row(1, name, value), row(2, "QC", 100), name="a.csv"))

    assert [len(mails) for mails in (run("A", 1), run("A", 2))] == [1, 0]
    assert "rerun B" in run("B", 2)[0]["Subject"]


def test_reminders_go_on_after_a_clock_that_ran_ahead_is_put_right(bench):
    bench.now += timedelta(days=365)
    new_mails(bench.feed(row(0, "QC", 150)))
    bench.now -= timedelta(days=365)
    assert headlines(bench) == ["Still open, stop and check"]


def test_a_file_that_jumps_a_backlog_does_not_tell_of_that_backlog_s_old_faults(make_bench):
    bench = make_bench(SIMPLE.replace("analytes.x", 'analytes."*"')).run()
    bench.feed(row(0, "QC", 150, analyte="old")).feed(row(9000, "QC", 150))
    composing.queue_alerts(bench.lab, "ic", urgent=True)
    (mail,) = new_mails(bench.feed(row(1, "QC", 100, analyte="old")))
    assert "x: QC read 150" in mail["Subject"]
