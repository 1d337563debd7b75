import hashlib
import re
import shutil
from datetime import date, timedelta

import pytest

from qcd.actions import incidents, signoff, studies
from qcd.errors import UsageError
from qcd.ingest import housekeeping
from qcd.reports import daily, schedule
from qcd.reports.view import Links
from qcd.store.tables.messages import messages
from qcd.studies import calibration_study
from qcd.templating import environment
from tests.support.bench import SIMPLE, Bench, at, row, standards
from tests.support.browser import PHONE, open_page, overflows
from tests.support.command import qcd

MONDAY = date(2026, 3, 2)
DAY = 1440


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    bench = Bench.example(tmp_path_factory.mktemp("example")).run()
    yield bench
    bench.close()


def gathered(bench, day=MONDAY, links=None):
    with bench.lab.database.read() as tx:
        return daily.gather(bench.lab, tx, day, links or Links())


def words(html):
    return " ".join(re.sub(r"<style.*?</style>|<svg.*?</svg>|<[^>]+>", " ", html, flags=re.S).split())


@pytest.mark.parametrize(("day", "state"), [(2, "ok"), (3, "ok"), (4, "recalibrate"), (5, "ok")])
def test_a_past_day_shows_the_state_of_that_day(example, day, state):
    states = {one.name: one.state for one in gathered(example, date(2026, 3, day)).instruments}
    assert states == {"cfa": state, "milk": "recalibrate"}


def test_it_leads_with_what_to_do_as_it_stood_on_that_day(example):
    report = daily.build(example.lab, date(2026, 3, 4))
    assert report.headline == "Recalibrate cfa and milk; 5 suspect samples"
    assert "7.5 % below" in report.attention[0]
    assert "Recalibrate or readjust" in report.attention[0]
    assert "Resolved" not in report.html
    assert "W-007, W-008, W-009, W-010 and W-011" in " ".join(report.attention)


def test_an_incident_that_worsened_later_is_shown_as_it_was(bench):
    bench.feed(row(0, "QC", 100), row(5, "A", 1), row(10, "QC", 80), row(DAY, "QC", 70))
    first = daily.build(bench.lab, MONDAY)
    assert first.headline == "Check ic; 1 suspect sample"
    assert "read 80 mg/l" in first.attention[0]
    assert "measure a fresh control" in first.attention[0]
    assert "read 70" not in first.html


def test_a_failure_names_the_suspect_samples_of_the_day_before(bench):
    bench.feed(row(0, "QC", 100), row(5, "A", 1), row(DAY, "B", 1), row(DAY + 5, "QC", 70))
    assert [one.sample for one in gathered(bench, date(2026, 3, 3)).instruments[0].suspects] == ["A", "B"]
    assert any("failed on a later day" in one for one in daily.build(bench.lab, MONDAY).attention)


def test_silence_is_not_reported_as_a_pass(bench):
    assert daily.build(bench.lab, MONDAY).headline == "Nothing was measured"
    bench.feed(row(0, "A", 1))
    report = daily.build(bench.lab, MONDAY)
    assert report.headline.startswith("No result was checked")
    assert report.status == "unverified"


@pytest.mark.parametrize(
    ("run", "headline", "verdict"),
    [
        ([("QC", 100), ("A", 20), ("QC", 100)], "All 2 checks passed", "1 result can be released."),
        (
            [("QC", 100), ("A", 20)],
            "1 sample unchecked; 1 check passed; 2 matters need attention",
            "to rerun (unchecked)",
        ),
        ([("QC", 100), ("A", 1), ("QC", 100)], "All 2 checks passed; 1 sample flagged", "(1 with flags)"),
    ],
)
def test_the_headline_counts_what_is_not_plainly_good(bench, run, headline, verdict):
    bench.feed(*standards(0), *(row(5 + n, *measured) for n, measured in enumerate(run)))
    housekeeping.run(bench.lab, "ic")
    report = daily.build(bench.lab, MONDAY)
    assert report.headline == headline
    assert verdict in words(report.html).partition("Instruments")[0]


def test_a_failed_batch_is_not_the_instrument_s_fault_and_a_rerun_settles_it(make_bench):
    batch = '[controls.lcs]\nnames = ["LCS"]\nrole = "batch"\ntarget = 50\ntolerance = "10%"\n'
    bench = make_bench(SIMPLE + batch, top="unique_names = true")
    bench.feed(row(0, "QC", 100), row(1, "LCS", 20), row(2, "A", 1), row(3, "QC", 100))
    report = daily.build(bench.lab, MONDAY)
    assert report.headline == "A batch failed on ic; 1 suspect sample"
    assert "out of control" not in report.html
    bench.feed(row(4, "LCS", 50), row(5, "A", 1), row(6, "QC", 100))
    report = daily.build(bench.lab, MONDAY)
    assert "suspect" not in report.headline
    assert "Nothing is left to rerun" in report.attention[0]
    assert "Replaced by a rerun: A." in words(report.html)


def test_a_later_day_s_failure_stays_out_of_an_open_incident(bench):
    bench.feed(row(0, "QC", 80), row(1, "QC", 81), row(DAY, "QC", 70))
    html = daily.build(bench.lab, MONDAY).html
    assert "read 81" in html and "read 70" not in html


def test_an_analyte_without_a_control_is_named_and_does_not_colour_the_instrument(bench):
    run = [(0, "QC", 100), (1, "A", 1), (2, "QC", 100)]
    day = gathered(bench.feed(*(row(*measured, analyte=name) for measured in run for name in "xy")))
    assert (day.instruments[0].state, day.status) == ("ok", "unverified")
    assert day.headline.startswith("1 sample unchecked")
    assert day.matters[0].text == "y: No control is configured for this analyte."


def test_a_quiet_instrument_prints_short_and_its_checks_on_request(make_bench):
    bench = make_bench(SIMPLE.replace("analytes.x", 'analytes."*"'))
    run = [(minute, f"S{minute}" if minute % 5 else "QC", 100) for minute in range(11)]
    bench.feed(*(row(*measured, analyte=f"e{n:02}") for measured in run for n in range(30)))
    with open_page(schedule.write(bench.lab, MONDAY)) as page:
        folded = len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True)))
        page.get_by_text("Every check, chart").click()
        assert folded == 1 < len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True)))


def test_a_day_ends_at_local_midnight_also_when_the_clock_changes(make_bench):
    bench = make_bench(now=at(40 * DAY))
    times = ["03-28 23:59", "03-29 00:00", "03-29 23:59", "03-30 00:00"]
    bench.feed(*(f"2026-{time}:00,QC,control,x,,{100 + n},,mg/l\n" for n, time in enumerate(times)))
    (analyte,) = gathered(bench, date(2026, 3, 29)).instruments[0].analytes
    assert [check.result for check in analyte.checks] == ["101 mg/l", "102 mg/l"]


def test_one_fault_on_thirty_analytes_reads_as_one_and_every_check_is_kept(make_bench):
    bench = make_bench(SIMPLE.replace("analytes.x", 'analytes."*"'))
    run = [(0, "A", 1), (5, "QC", 101.25), (10, "B", 1), (15, "QC", 80)]
    bench.feed(*(row(*one, analyte=f"e{n:02}") for one in run for n in range(30)))
    day = gathered(bench)
    assert [matter.gravity for matter in day.matters] == ["check", "warning", "unverified", "info"]
    assert day.matters[0].text.startswith("30 analytes (e00, e01, e02 and 27 more). For e00: QC read 80")
    assert [len(group.notices) for group in day.notices["ic"]][:1] == [30]
    (instrument,) = day.instruments
    assert [(one.sample, one.analytes) for one in instrument.suspects] == [("B", "all 30 analytes")]
    assert sum(check.results for one in instrument.analytes for check in one.checks) == 60
    assert words(daily.build(bench.lab, MONDAY).html).count("101.2 at 08:05") == 30


def test_the_days_records_are_all_there_and_stay_text(make_bench):
    bench = make_bench(now=at(120))
    bench.write("broken.csv", b"\x00\x01\x02")
    bench.feed(*standards(0), row(5, "QC", 100), row(6, "<i>A</i>", 300), row(9, "QC", 100))
    incidents.note_instrument(bench.lab, "ic", None, "<b>New lamp</b>", who="analyst")
    study = calibration_study([1, 2, 3, 4], [2, 4.1, 5.9, 8], "none", "x", "mg/l")
    studies.save(bench.lab, "ic", study.to_json(), who="analyst")
    with bench.lab.database.write() as tx:
        stuck = {
            "uid": "1",
            "channel": "mail",
            "kind": "alert",
            "payload": b"",
            "attempts": 3,
            "due_at": at(130),
        }
        about = {"subject": "Check ic", "waiting": ["qa@lab.example"], "error": "Connection refused"}
        tx.execute(messages.insert(), {**stuck, **about, "created_at": at(10), "instrument": "ic"})
    path = schedule.write(bench.lab, MONDAY)
    html = path.read_text(encoding="utf-8")
    for expected in (
        "so far: until 10:00",
        "&lt;i&gt;A&lt;/i&gt; Above: x 300 mg/l",
        "&lt;b&gt;New lamp",
        "broken.csv",
        "1 message not delivered",
        "qa@lab.example Connection refused",
        "first configuration",
    ):
        assert expected in words(html)
    linked = set(re.findall(r'href="(?!#|data:)([^"]+)"', html))
    assert {address.split("/")[0] for address in linked} == {"index.html", "calibrations", "studies"}
    assert all((path.parent / address).is_file() for address in linked)


def test_a_learned_baseline_stands_beside_the_certified_value(make_bench):
    bench = make_bench(SIMPLE.replace('"10%"', '"10%", baseline = { results = 20 }'))
    bench.feed(*(row(n - DAY, "QC", 103 + (-1) ** n) for n in range(24)), row(0, "QC", 103))
    assert re.search("baseline is 103 mg/l.*certified value is 100", daily.build(bench.lab, MONDAY).html)


def test_a_drift_is_diagnosed(make_bench):
    bench = make_bench(SIMPLE.replace('"10%"', '"10%", sd = 2.0'))
    bench.feed(*(row(n, "QC", (100 if n < 20 else 104) + (-1) ** n) for n in range(34)))
    assert "too high" in " ".join(gathered(bench).matters[0].diagnosis)


def test_pages_can_use_the_body_with_links_of_their_own(example):
    links = Links(reading=lambda n: f"/readings/{n}", incident=lambda n: f"/incidents/{n}")
    page = environment().from_string('{% from "reports/body.html" import body %}{{ body(day) }}')
    html = page.render(day=gathered(example, date(2026, 3, 4), links))
    assert set(re.findall(r'href="(?!#)(/?\w+)', html)) == {"/readings", "/incidents"}
    assert not re.search(r"<style|<script| style=", html)


def test_a_sign_off_names_exactly_what_was_signed(bench):
    with pytest.raises(UsageError, match="no report of 2026-03-02 yet"):
        signoff.sign_off(bench.lab, MONDAY, who="manager")
    path = schedule.write(bench.feed(row(0, "QC", 100)).lab, MONDAY)
    signed = path.read_bytes()
    signoff.sign_off(bench.lab, MONDAY, who="manager", comment="Seen")
    with pytest.raises(UsageError, match="already signed"):
        signoff.sign_off(bench.lab, MONDAY, who="manager")
    with pytest.raises(UsageError, match="no version 7"):
        signoff.sign_off(bench.lab, MONDAY, who="manager", version=7)
    bench.now += timedelta(hours=1)
    schedule.write(bench.feed(row(9, "QC", 50)).lab, MONDAY)
    entry = bench.export("audit")[-1]
    assert (entry["who"], entry["reason"]) == ("manager", "Seen")
    assert entry["new"] == {"day": "2026-03-02", "version": 1, "sha256": hashlib.sha256(signed).hexdigest()}
    assert path.with_name("2026-03-02-v1.html").read_bytes() == signed != path.read_bytes()
    index = words(path.with_name("index.html").read_text(encoding="utf-8"))
    assert "Version 1 signed off by manager" in index
    assert "The latest version is not signed off" in index


def test_the_commands(bench):
    done = qcd("report", "2026-03-02", cwd=bench.feed(row(0, "QC", 100)).root)
    assert (bench.root / done.stdout.removesuffix("\n")).samefile(bench.root / "reports/2026-03-02.html")
    assert "version 1" in qcd("sign-off", "2026-03-02", "--by", "manager", cwd=bench.root).stdout
    assert "is not a date" in qcd("report", "02.03.2026", cwd=bench.root, expect=2).stderr
    assert "has not begun" in qcd("report", "9999-12-31", cwd=bench.root, expect=2).stderr


def test_it_can_be_browsed_offline_on_a_phone(example):
    path = schedule.write(example.lab, date(2026, 3, 4))
    with open_page(path.with_name("index.html"), PHONE) as page:
        for link in ("2026-03-04", "Sheet"):
            assert not overflows(page)
            page.get_by_role("link", name=link).click()
            page.wait_for_load_state()
        assert "nitrite" in page.title()


def test_the_real_toc_series(make_bench, corpus):
    config = SIMPLE.replace('"QC"', '"Chk_Std_50C_2N"').replace(
        "x = { target = 100.0", "NPOC = { target = 50.0"
    )
    bench = make_bench(config, now=at(200 * DAY))
    shutil.copytree(corpus / "instruments/series-toc-l", bench.root / "inbox/ic", dirs_exist_ok=True)
    npoc = gathered(bench.run(), date(2026, 3, 18)).instruments[0].analytes[0]
    assert npoc.state == "recalibrate"
    assert [(c.result, c.status) for c in npoc.checks] == [
        ("50.45 mg/L", "pass"),
        ("56.22 mg/L", "fail"),
        ("78.42 mg/L", "fail"),
    ]
