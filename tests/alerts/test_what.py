"""Alerts follow failures, and say no more and no less than holds."""

import random
from datetime import timedelta

import pytest

from qcd.actions import incidents, results
from qcd.alerts import subjects
from qcd.ingest import housekeeping
from qcd.reports import daily
from tests.support.bench import SIMPLE, at, row, standards
from tests.support.mailbox import headlines, new_mails
from tests.support.smtp import text_of

DAY = 24 * 60
ANY_ANALYTE = SIMPLE.replace("analytes.x", 'analytes."*"')
HIGH = '[controls.high]\nnames = ["HIGH"]\nanalytes.x = { target = 105.0, tolerance = "10%" }\n'
BATCH = '[controls.lcs]\nnames = ["LCS"]\nrole = "batch"\nanalytes.x = { target = 50.0, tolerance = "10%" }\n'
ESCALATING = '[alerts]\nremind_every = "off"\nescalate_after = "2h"\nescalate_to = ["head@lab.example"]\n'


def with_keys(keys):
    return SIMPLE.replace('inbox/ic"\n', f'inbox/ic"\n{keys}\n')


def only_mail(bench):
    (mail,) = new_mails(bench)
    assert len(mail["Subject"]) <= 78
    return str(mail["Subject"]), text_of(mail)


def acknowledge(bench):
    incidents.acknowledge(bench.lab, bench.export("incidents")[-1]["id"], who="analyst")


def test_a_bad_curve_in_an_open_incident_is_mailed_with_its_own_advice(make_bench):
    bench = make_bench(with_keys("calibration = { min_r_squared = 0.99 }")).run()
    new_mails(bench.feed(*standards(0), row(5, "QC", 100), row(6, "Well-1", 20), row(7, "QC", 80)))
    acknowledge(bench)
    curve = [row(DAY + x, f"STD {x}", response=y, nominal=x) for x, y in ((1, 1), (2, 3.1), (4, 3.3), (8, 8))]
    bench.feed(*curve, row(DAY + 9, "QC", 101), row(DAY + 10, "Well-2", 2), row(DAY + 11, "Well-3", 3))
    _, text = only_mail(bench)
    assert all(part in text for part in ("r² is 0.94", "Well-2", "Well-3"))
    assert "QC read 80" not in text
    assert bench.export("incidents")[-1]["acknowledged_by"] is None


def test_another_control_s_failure_is_told_once_and_lapses_the_acknowledgement(make_bench):
    bench = make_bench(SIMPLE + HIGH).run()
    new_mails(bench.feed(row(0, "QC", 150), row(1, "QC", 150)))
    acknowledge(bench)
    subject, text = only_mail(bench.feed(row(2, "HIGH", 210)))
    assert "Recalibrate now – x: HIGH read 210" in subject
    assert "Recalibrate or readjust" in text
    assert "Still standing: QC read 150" in text
    assert headlines(bench.feed(row(3, "HIGH", 211), row(4, "QC", 150))) == []
    bench.now += timedelta(hours=24)
    assert headlines(bench) == ["Still open, recalibrate now"]


def test_the_same_failure_in_a_later_series_is_news(bench):
    new_mails(bench.run().feed(row(0, "QC", 150), row(1, "QC", 150)))
    assert "QC read 160" in only_mail(bench.feed(row(DAY, "QC", 160)))[0]
    assert headlines(bench.feed(row(DAY + 1, "QC", 161))) == []


def test_resolved_says_what_else_failed_since_the_last_mail(make_bench):
    bench = make_bench(SIMPLE + HIGH).run()
    new_mails(bench.feed(row(0, "QC", 150), row(1, "QC", 150)))
    bench.feed(row(2, "HIGH", 210), *standards(10), row(20, "QC", 100), row(21, "HIGH", 105))
    subject, text = only_mail(bench)
    assert "Resolved –" in subject
    assert "Also failed since the last mail:\n- x: HIGH read 210" in text.replace("\r", "")
    assert "The alert was: QC read 150" in text


@pytest.mark.parametrize(("acknowledged", "escalated"), [(False, [2]), (True, [3])])
def test_worsening_does_not_postpone_escalation(make_bench, acknowledged, escalated):
    """Each hour brings a further failure. The two hours count from the first alert that is unanswered."""
    bench, hours = make_bench(SIMPLE + ESCALATING).run(), []
    for hour in range(5):
        if any(
            mail["To"] == "head@lab.example" and "Not ack" in mail["Subject"]
            for mail in new_mails(bench.feed(row(hour * DAY, "QC", 150)))
        ):
            hours.append(hour)
        if acknowledged and hour == 0:
            acknowledge(bench)
        bench.now += timedelta(hours=1)
    assert hours == escalated


def test_an_early_warning_during_an_incident_is_told(make_bench):
    bench = make_bench(SIMPLE + 'sd = 1\nrules = { cumulative_mean = "warn" }\n' + HIGH).run()
    rng = random.Random(1)
    new_mails(bench.feed(*(row(n, "QC", round(100 + rng.uniform(-0.4, 0.4), 2)) for n in range(20))))
    assert headlines(bench.feed(row(20, "HIGH", 150))) == ["Stop and check"]
    bench.feed(*(row(30 + n, "QC", round(101.4 + rng.uniform(-0.4, 0.4), 2)) for n in range(20)))
    subject, text = only_mail(bench)
    assert "Early warning, but x is still stopped" in subject
    assert "Keep measuring" not in text


def test_a_failed_batch_is_no_stop_of_the_instrument(make_bench):
    bench = make_bench(SIMPLE + BATCH).run()
    first = only_mail(bench.feed(row(0, "QC", 100), row(1, "LCS", 20), row(2, "A", 1), row(3, "B", 1)))
    second = only_mail(bench.feed(row(4, "LCS", 50), row(5, "C", 1), row(6, "QC", 100)))
    third = only_mail(bench.feed(row(7, "LCS", 20), row(8, "D", 1), row(9, "LCS", 50), row(10, "QC", 100)))
    assert "Preparation batch failed" in first[0] and "Preparation batch failed" in third[0]
    assert second[0] == "[qcd] ic: Failed batch has ended – x – rerun A and B"
    for subject, text in (first, second, third):
        assert "prepare its samples again" in text
        said = f"{subject} {text}".replace("To stop reminders", "").lower()
        assert not any(word in said for word in ("stop", "recalibrate", "out of control", "resolved"))


def test_a_withdrawal_is_no_all_clear_while_the_analyte_is_unverified(bench):
    new_mails(bench.run().feed(row(0, "QC", 150)))
    results.set_excluded(bench.lab, bench.export("readings")[0]["id"], True, who="analyst", reason="empty")
    subject, text = only_mail(bench)
    assert "Alert withdrawn, but x is unverified" in subject
    assert "Nothing more" not in text


def test_resolved_is_no_all_clear_while_results_are_unchecked(bench):
    new_mails(bench.run().feed(row(0, "QC", 150)))
    subject, text = only_mail(bench.feed(row(1, "QC", 100), row(DAY, "A", 1), row(DAY + 1, "QC", 100)))
    assert "Resolved, but results are unchecked" in subject
    assert "Unchecked: 1 sample: A." in text
    assert "Nothing more" not in text


@pytest.mark.parametrize(
    ("rerun", "said"),
    [
        ("AB", "Rerun: Nothing is left."),
        ("A", "Rerun: 1 sample: B. These results are suspect. Those of 1 other"),
    ],
)
def test_what_is_replaced_leaves_the_list_of_reruns(make_bench, rerun, said):
    bench = make_bench(with_keys("unique_names = true")).run()
    new_mails(
        bench.feed(row(0, "QC", 100), row(1, "A", 20), row(2, "B", 20), row(3, "QC", 75), row(4, "QC", 75))
    )
    again = (row(DAY + 6, name, 25) for name in rerun)
    subject, text = only_mail(
        bench.feed(*standards(DAY), row(DAY + 5, "QC", 100), *again, row(DAY + 9, "QC", 100))
    )
    assert said in text
    assert ("rerun" in subject, "Rerun the suspect" in text) == (rerun == "A",) * 2


def test_unchecked_results_have_a_headline_of_their_own_and_one_line(make_bench):
    bench = make_bench(ANY_ANALYTE).run()
    bench.feed(*(row(n + minute, f"S{minute}", 1, analyte=f"a{n}") for n in range(30) for minute in (0, 40)))
    housekeeping.run(bench.lab, "ic")
    subject, text = only_mail(bench)
    assert subject.startswith("[qcd] ic: Results are unchecked – a0 and 29 more")
    assert text.count("No control was judged") == 1
    assert "Measure a control" in text


def test_it_says_that_a_control_has_no_row_for_the_analyte(make_bench):
    bench = make_bench(ANY_ANALYTE, now=at(DAY)).run()
    bench.feed(row(0, "QC", 100), row(1, "A", 1), row(1, "A", 1, analyte="y"), row(2, "QC", 100))
    housekeeping.run(bench.lab, "ic")
    assert "The control QC was measured, but has no row for y." in only_mail(bench)[1]


def test_a_withdrawal_is_told_to_those_who_only_heard_of_suspect_samples(bench):
    def export(found):
        return headlines(
            bench.feed(
                row(0, "QC", 100),
                row(1, "A", 1),
                row(2, "QC", found),
                row(3, "B", 1),
                row(4, "QC", 100),
                name="a.csv",
            )
        )

    bench.run()
    assert [export(150), export(101)] == [["Was out of control"], ["Alert withdrawn"]]


def test_an_incident_that_joins_another_is_not_told_as_withdrawn(bench):
    bench.run().feed(row(0, "QC", 150), row(1, "A", 1), row(2, "QC", 100), row(3, "B", 1), row(4, "QC", 150))
    new_mails(bench)
    passing = bench.export("readings")[2]["id"]
    results.set_excluded(bench.lab, passing, True, who="analyst", reason="wrong vial")
    subject, text = only_mail(bench)
    assert "Recalibrate now" in subject
    assert "Withdrawn" not in text


def test_a_control_goes_by_the_name_on_its_vial(make_bench):
    bench = make_bench(
        SIMPLE.replace("controls.qc", "controls.zz_key").replace('"QC"', '"REF-A", "REF A*"')
    ).run()
    names = ["REF-A", "REF A 2", "REF-A", "REF-A", "REF-A"]
    (mail,) = new_mails(bench.feed(*(row(n, name, 100 if n < 3 else 150) for n, name in enumerate(names))))
    assert "the control REF-A has read" in text_of(mail)
    for html in (text_of(mail, "html"), daily.build(bench.lab, at(0).date()).html):
        assert "x in REF-A" in html and "zz_key" not in html


def test_subjects_fit_and_keep_their_start():
    rng = random.Random(1)

    def words(most):
        return " ".join("w" * rng.randint(1, 30) for _ in range(rng.randint(1, most)))

    for _ in range(500):
        start = f"{words(2)}: Stop and check"
        analytes, samples = ([words(2) for _ in range(rng.randint(least, 4))] for least in (1, 0))
        subject = subjects.of_alert(start, analytes, words(20), words(1), samples)
        assert subject.startswith(start)
        assert len(f"[qcd] {subject}") <= 78 or subject == start
