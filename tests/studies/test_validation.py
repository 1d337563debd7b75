import copy
from datetime import UTC, datetime

import pytest

from qcd.studies.recompute import CALCULATIONS
from qcd.studies.validation import compare, packaged_cases, validation_study
from tests.support.command import qcd, qcd_json

NOW = datetime(2026, 3, 2, tzinfo=UTC)


@pytest.mark.parametrize("case", packaged_cases(), ids=lambda case: case["name"])
def test_case_agrees(case):
    found = compare(case, CALCULATIONS[case["calculation"]](case["inputs"]))
    assert {one.agrees for one in found} == {True}


def test_every_calculation_has_a_case():
    assert {case["calculation"] for case in packaged_cases()} == set(CALCULATIONS)


@pytest.mark.parametrize(
    ("part", "key", "value"),
    [("expected", "median", 0.00736), ("expected", "upper_limit", None), ("inputs", "y", [1] * 12)],
)
def test_a_wrong_figure_fails_the_validation(part, key, value):
    cases = copy.deepcopy(packaged_cases())
    cases[0][part][key] = value
    study = validation_study(cases, NOW)
    assert study.status == "fail"
    assert "nitrite" in study.conclusion


def test_the_command_writes_a_dated_sheet(tmp_path):
    assert "PASS" in qcd("validate", cwd=tmp_path).stdout
    (sheet,) = tmp_path.glob("qcd-validation-20??-??-??-*.html")
    assert "Expected against obtained" in sheet.read_text(encoding="utf-8")
    (found,) = qcd_json("validate", "--json", "--html", tmp_path / "v.html")
    assert (found["passed"], found["failed"]) == (len(packaged_cases()), 0)
