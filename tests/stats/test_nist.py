"""The certified values of NIST's regression data sets."""

import json
from pathlib import Path

import pytest

from qcd.studies.recompute import CALCULATIONS
from qcd.studies.validation import compare
from tests.stats.test_reference import quadratic

CASES = json.loads(Path(__file__).with_name("nist.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_certified_values(case):
    calculate = quadratic if "degree" in case["inputs"] else CALCULATIONS["line"]
    figures = compare(case, calculate(case["inputs"]))
    assert {figure.figure: figure.agrees for figure in figures} == dict.fromkeys(case["expected"], True)
