import copy
from datetime import UTC, datetime

import pytest

from qcd.studies.recompute import CALCULATIONS
from qcd.studies.validation import compare, packaged_cases, recompute, validation_study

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
    study = validation_study([recompute(cases[0])], NOW)
    assert study.status == "fail"
    assert "nitrite" in study.conclusion
