import copy
import json
from datetime import UTC, datetime

import pytest
from typer.testing import CliRunner

from qcd import stats
from qcd.cli import build
from qcd.rules.checks import slope
from qcd.studies import validation
from qcd.validation.judging import packaged_cases
from qcd.validation.sheet import validate

NOW = datetime(2026, 3, 2, tzinfo=UTC)
(SLOPE,) = [case for case in packaged_cases() if case["name"] == "Slope through two controls"]


def disagreeing(case):
    summary = validate([case], [], NOW).summary()
    assert summary["status"] == "fail" and case["name"] in summary["conclusion"]
    return [row["figure"] for row in summary["comparisons"] if row["status"] == "fail"]


def test_the_command_passes_and_leaves_only_its_dated_sheet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "qcd.toml").write_text("not even TOML", encoding="utf-8")
    done = CliRunner().invoke(build(), ["validate", "--json"])
    (summary,) = json.loads(done.stdout)
    assert [row for row in summary["comparisons"] if row["status"] != "pass"] == []
    assert (done.exit_code, summary["passed"]) == (0, len(packaged_cases() + validation.packaged_cases()))
    (sheet,) = tmp_path.glob("qcd-validation-20??-??-??-*.html")
    assert {path.name for path in tmp_path.iterdir()} == {"qcd.toml", sheet.name}
    assert "Expected against obtained" in sheet.read_text(encoding="utf-8")


def test_a_fault_in_the_service_s_slope_rule_fails_it(monkeypatch):
    monkeypatch.setattr(slope, "SLACK", 1.2)
    assert disagreeing(SLOPE) == ["beyond: slope", "beyond: state", "beyond: suspect"]


@pytest.mark.parametrize(
    ("figure", "value"),
    [("within: slope, value", [0.931]), ("within: suspect", "S01"), ("within: blank, value", [0])],
)
def test_a_figure_that_is_wrong_or_missing_fails_it(figure, value):
    case = copy.deepcopy(SLOPE)
    case["expected"][figure] = value
    assert [name.removesuffix(" 1") for name in disagreeing(case)] == [figure]


def test_the_sheet_calls_covered_only_the_rules_that_a_case_expects():
    covered, _, not_covered, *_ = validate([SLOPE], [], NOW).notes
    assert covered.endswith("The rules: Control tolerance; Two-level slope.")
    assert "Cumulative mean" in not_covered and "Two-level slope" not in not_covered


@pytest.mark.parametrize(
    ("high", "deviation", "passed"), [(0.768, -7, True), (0.75, -10, True), (0.744, -11, False)]
)
def test_the_library_s_slope_check_gives_the_same(high, deviation, passed):
    check = stats.slope_check(0.1, [2, 8], [0.21, high])
    assert (check.deviation_percent, check.passed) == (pytest.approx(deviation), passed)
