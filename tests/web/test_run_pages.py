"""The list of runs, a run's page with its downloads, and what is still to be rerun."""

import csv
import io
import re

import openpyxl
import pytest

from qcd.web.runs import routes
from tests.support.bench import SIMPLE, at, row, standards
from tests.support.mailbox import new_mails
from tests.support.pages import Visitor
from tests.support.smtp import text_of

FORMULA = "=1+1"


def measured(minute, *pairs, **options):
    return [row(minute + n, *pair, **options) for n, pair in enumerate(pairs)]


@pytest.fixture
def visitor(make_bench):
    """Run 1 holds a good sample, one above the range, and two that a failure reaches."""
    bench = make_bench(top='unique_names = true\nflag_letters.above_range = "E"')
    pairs = (
        ("QC", 100),
        (FORMULA, 50),
        ("High", 900),
        ("QC", 100),
        ("S3", 50),
        ("S4", 50),
        ("QC", 70),
        ("QC", 70),
    )
    return Visitor(bench.feed(*standards(0), *measured(3, *pairs)))


def rerun(bench, *names):
    bench.feed(*standards(1000), *measured(1003, ("QC", 100), *((name, 51) for name in names), ("QC", 100)))


def test_a_run_s_page_gives_its_verdict_curve_checks_and_results(visitor):
    verdict = "3 of 4 results to rerun (2 suspect and 1 above the range); 1 can be released."
    assert f"2026-03-02 08:00 to 08:10 ic {verdict}" in visitor.get("/runs").text
    page = visitor.get("/runs/1")
    for said in (verdict, "Calibrated 2026-03-02 08:02", "QC Fail 70 mg/l 90 to 110", "E – above range"):
        assert said in page.text
    assert {"/incidents/1", "/calibrations/1", "/files/1"} <= set(page.links)
    assert "/runs/1" in visitor.get("/incidents/1").links
    only = visitor.get("/runs/1", verdict="suspect").text.partition("Suspect results (2)")[2]
    assert "S3" in only and "High" not in only


def test_the_sequence_puts_the_suspect_stretch_between_the_last_pass_and_the_failure(visitor):
    lane = visitor.get("/runs/1").response.text.partition('class="lane"')[2].partition('class="key"')[0]
    drawn = sorted(
        (float(x), kind) for kind, x in re.findall(r'"(?:mark|stretch)-(\w+)" x1?="([\d.]+)%', lane)
    )
    expected = ["standard"] * 3 + ["pass", "valid", "above", "pass", "suspect", "fail", "fail"]
    assert [kind for _, kind in drawn] == expected


def test_the_downloads_hold_every_result_and_no_formula(visitor):
    text = visitor.get("/runs/1/results.csv").response.data.decode("utf-8-sig")
    assert [(line["sample"], line["verdict"]) for line in csv.DictReader(io.StringIO(text))] == [
        (f"'{FORMULA}", "valid"),
        ("High", "qualified"),
        ("S3", "suspect"),
        ("S4", "suspect"),
    ]
    titles, *lines = openpyxl.load_workbook(
        io.BytesIO(visitor.get("/runs/1/results.xlsx").response.data)
    ).active
    first, high, _, _ = (
        {title.value: cell for title, cell in zip(titles, line, strict=True)} for line in lines
    )
    assert (first["sample"].value, first["sample"].data_type) == (FORMULA, "s")
    assert (first["found"].value, first["time"].value) == (50, at(4).replace(tzinfo=None))
    assert (high["flags"].value, high["letters"].value) == ("above_range", "E")


def test_a_rerun_takes_its_sample_off_every_list_of_what_to_rerun(visitor):
    addresses = "/reruns", "/reruns.csv", "/incidents/1", "/incidents/1/suspects.csv"

    def listed(name):
        return [
            name in visitor.get(address).response.text.partition("Who was told")[0] for address in addresses
        ]

    assert listed("S3") == listed("S4") == [True] * 4
    rerun(visitor.bench, "S3")
    assert (listed("S3"), listed("S4")) == ([False] * 4, [True] * 4)
    assert "2 results suspect, unchecked or above the range" in visitor.get("/reruns").text
    assert "1 suspect sample has been rerun" in visitor.get("/incidents/1").text
    assert "1 can be released; 1 replaced by a rerun." in visitor.get("/runs/1").text


def test_the_address_of_a_run_that_was_joined_to_another_leads_there(visitor):
    visitor.bench.feed(row(400, "QC", 100)).feed(row(200, "QC", 100))
    assert visitor.get("/runs/2").response.request.path == "/runs/1"


def test_a_failed_run_without_samples_does_not_look_harmless(bench):
    assert "A check failed." in Visitor(bench.feed(row(0, "QC", 50))).get("/runs").text


def test_many_analytes_are_summed_up_worst_first_and_many_results_come_in_pages(make_bench, monkeypatch):
    monkeypatch.setattr(routes, "MOST_RESULTS", 40)
    bench, rows = make_bench(SIMPLE.replace("analytes.x", 'analytes."*"')), []
    for n in range(30):
        pairs = ("QC", 100), ("A", 5), ("B", 6), ("QC", 50 if n == 17 else 100)
        rows += measured(0, *pairs, analyte=f"E{n:02}")
    visitor = Visitor(bench.feed(*rows))
    page = visitor.get("/runs/1")
    assert "r² E17 1 failed, 1 passed E00 2 passed" in page.text and "1 to 40 of 60" in page.text
    assert "41 to 60 of 60" in visitor.get("/runs/1", skip=40).text
    chosen = visitor.get(next(link for link in page.links if "analyte=" in link).partition("#")[0])
    assert "Results of E17 (2)" in chosen.text and "QC Fail 50 mg/l" in chosen.text


def test_the_list_to_rerun_goes_on_where_its_page_is_full(visitor, monkeypatch):
    monkeypatch.setattr(routes, "MOST_RESULTS", 3)
    visitor.bench.feed(row(2000, "Late", 5))
    first = visitor.get("/reruns")
    second = visitor.get(next(link for link in first.links if "before=" in link))
    assert [("Late" in page.text, "S4" in page.text) for page in (first, second)] == [
        (True, False),
        (False, True),
    ]


def test_analytes_that_take_turns_each_have_the_whole_width(bench):
    bench.feed(*measured(0, ("A", 5), ("B", 5)), *measured(10, ("A", 5), ("B", 5), analyte="y"))
    drawn = Visitor(bench).get("/runs/1").response.text
    assert drawn.count('class="stretch-unchecked" x="0.0%" width="100.0%"') == 2


def test_an_alert_leads_to_the_run_of_its_failure_or_of_its_unchecked_samples(visitor, make_bench):
    rerun(visitor.bench, "S3")
    unchecked = make_bench().feed(*measured(0, ("QC", 100))).feed(row(900, "A", 5))
    for bench, run in ((visitor.bench, 1), (unchecked, 2)):
        (mail,) = new_mails(bench)
        assert all(f"http://127.0.0.1:8466/runs/{run}" in text_of(mail, kind) for kind in ("plain", "html"))
