from datetime import date

import pytest

from qcd.web.results import samples
from tests.support.bench import SIMPLE, at, row, standards
from tests.support.pages import Visitor

S = row(20, "S", 5)
BEFORE = row(0, "QC", 100)


def search(bench, name, day=None):
    with bench.lab.database.read() as tx:
        return samples.search(bench.lab, tx, name, day)


def verdicts(bench, name="s"):
    return [alike.first.verdict for found in search(bench, name).measurements for alike in found.rows]


@pytest.mark.parametrize(
    ("rows", "verdict"),
    [
        ([BEFORE, S, row(30, "QC", 100)], "valid"),
        ([BEFORE, S], "pending"),
        ([BEFORE, S, row(30, "QC", 80)], "suspect"),
        ([S, row(30, "QC", 100)], "unchecked"),
        ([BEFORE, *standards(10), S, row(30, "QC", 100)], "qualified"),
    ],
)
def test_the_search_and_the_reading_s_page_say_what_the_export_says(make_bench, rows, verdict):
    bench = make_bench(now=at(40)).feed(*rows)
    (result,), visitor = bench.export("results"), Visitor(bench)
    for page in (visitor.get("/samples", name="s"), visitor.get(f"/readings/{result['id']}")):
        assert verdict.capitalize() in page.text and result["reason"] in page.text
        assert any(link.startswith("/runs/1") for link in page.links)


def test_a_control_is_not_shown_as_a_good_sample(bench):
    assert "Not a sample It is a control." in Visitor(bench.feed(BEFORE)).get("/samples", name="qc").text


def test_a_sample_is_as_good_as_its_worst_analyte(make_bench):
    bench = make_bench(SIMPLE.replace("analytes.x", 'analytes."*"'))
    bench.feed(BEFORE, S, row(30, "QC", 100), row(20, "S", 5, analyte="y"), row(30, "QC", 50, analyte="y"))
    assert verdicts(bench) == ["suspect", "valid"]


def test_names_are_found_whole_in_any_case_and_in_part(bench):
    bench.feed(row(0, "Übersee 1", 1), row(1, "50%_a", 1), row(2, "50xxa", 1))
    assert len(search(bench, "üBERSEE 1").measurements) == 1
    assert (search(bench, "0%_").measurements, search(bench, "0%_").similar) == ([], ["50%_a"])


def test_a_name_in_daily_use_is_narrowed_by_its_day(bench):
    bench.feed(*(row(720 * n, "Tap", 1) for n in range(12)))
    assert search(bench, "Tap").more
    first = search(bench, "Tap", date(2026, 3, 2))
    assert ([one.reading.time for one in first.measurements], first.more) == (
        [at(720), at(0)],
        False,
    )
