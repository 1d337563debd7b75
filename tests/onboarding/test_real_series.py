"""The aims of `qcd init` on one laboratory's years of runs, and on every other real export."""

import csv
from collections import Counter
from pathlib import Path

import pytest

from benchmarks import proposals
from qcd.config import Settings, load
from qcd.errors import QcdError
from qcd.onboarding import set_up
from qcd.readers.files import read_file
from qcd.readers.options import ReadOptions


def started(corpus, tmp_path, series, **options):
    copies = proposals.copy_series(corpus / "instruments" / series, tmp_path / "inbox", **options)
    return proposals.init(tmp_path / "inbox"), copies


@pytest.mark.parametrize(
    ("series", "together", "most_suspect", "runs"),
    [("series-aq300", False, 0.1, 45), ("series-ic", False, 0.3, 26), ("series-ic", True, 0.3, 26)],
)
def test_few_results_are_suspect_and_every_planted_loss_is_found(
    corpus, tmp_path, series, together, most_suspect, runs
):
    settings, copies = started(corpus, tmp_path, series, together=together)
    outcome = proposals.replay(settings, copies, one_by_one=False)
    # Each series holds real faults, such as a check that read ten times too high.
    assert 0 < outcome.share("suspect") <= most_suspect
    assert outcome.share("unchecked") <= 0.2
    found = proposals.planted_losses(settings, copies)
    # This run read 35 % too high, so the loss puts its results right.
    missed = {run for run in found if not found[run]} - {
        "SEAL_COMPASS_NH3_PO4_TEMPEST_20230608.csv, o-PHOS 0.3"
    }
    assert len(found) == runs and not missed


def test_the_controls_are_those_that_the_laboratory_describes(corpus, tmp_path):
    settings, _ = started(corpus, tmp_path, "series-aq300")
    book = proposals.book_of(settings)
    # From the laboratory's own scripts.
    for analyte, name, content in [
        ("Vanadium NOx", "CCV", 0.5),
        ("Ammonia 2", "1mg/L ammonia", 1),
        ("o-PHOS 0.3", "0.15 mg/L", 0.15),
    ]:
        plan = book.plan(analyte)
        assert plan.control_names == [name]
        assert plan.specs[book.control_named(name)].target == pytest.approx(content, rel=0.03)
        assert {plan.specs[book.control_named(n)].role for n in ("PE_Chk", "PE_Check")} == {"advisory"}
    assert book.control_named("Abs_Chk_10ppt") is None
    # That solution stays a sample, and is measured year after year.
    assert not book.plan("Ammonia 2").method.unique_names


def test_what_is_written_for_any_export_loads(corpus, tmp_path):
    paths = [p for p in (corpus / "instruments").rglob("*") if "series-" not in str(p) and p.is_file()]
    exports = [path for path in paths if path.suffix not in (".json", ".md")]
    refused = []
    for number, path in enumerate(exports):
        try:
            set_up(path, tmp_path / f"{number}.toml", ReadOptions(), proposals.ZONE)
        except QcdError as error:
            refused.append(str(error))
        else:
            assert load(tmp_path / f"{number}.toml").instruments
    assert len(exports) > 40 and not refused


def test_spikes_and_duplicates_agree_with_the_analyser_s_own(corpus):
    added = {"Vanadium NOx": 0.5, "Ammonia 2": 1.0, "o-PHOS 0.3": 0.152}
    analytes = {
        name: {"spike": {"added": amount, "min_added": "off"}, "duplicate": {"tolerance": "10%"}}
        for name, amount in added.items()
    }
    written = {"timezone": "UTC", "instruments": {"aq": {"folder": ".", "analytes": analytes}}}
    book, compared = proposals.book_of(Settings.of(written, Path("qcd.toml"))), Counter()
    for path in (corpus / "instruments" / "series-aq300").iterdir():
        rows = list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
        every = read_file(path, ReadOptions(date_order="mdy"), proposals.ZONE).readings
        for analyte in added:
            readings = [reading for reading in every if reading.analyte == analyte]
            verdicts = proposals.judged(book.plan(analyte), readings)
            findings = {f.reading_id: f for f in verdicts.findings if f.rule in ("spike", "duplicate")}
            unchecked = {notice.reading_id for notice in verdicts.notices if notice.kind == "not_checked"}
            for number, reading in enumerate(readings, 1):
                event, kind, figure = [*rows[reading.line], "", ""][:3]
                if event != "QCPRORESULT" or kind not in ("AUTO SPIKE", "DUPLICATE"):
                    assert number not in findings
                elif number in unchecked:
                    compared["unchecked"] += 1
                elif kind == "AUTO SPIKE":
                    assert findings[number].value == pytest.approx(float(figure), abs=0.01)
                    compared[kind] += 1
                else:
                    # The analyser gives the difference in % of the mean, from more digits than it exports.
                    difference = findings[number].value
                    mean = abs(reading.content - difference / 2)
                    assert abs(difference) == pytest.approx(
                        float(figure) / 100 * mean, abs=1e-6 * (2 + float(figure) / 100)
                    )
                    compared[kind] += 1
    assert compared == {"AUTO SPIKE": 227, "DUPLICATE": 171, "unchecked": 18}
