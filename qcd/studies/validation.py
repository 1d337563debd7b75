"""Worked examples, recomputed on this installation."""

import json
import platform
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from importlib.metadata import version
from importlib.resources import files
from typing import Any, Literal, NamedTuple

from qcd import __version__
from qcd.stats import StatsError
from qcd.studies.model import Column, Figure, Study, Table, Value, given, verdict
from qcd.studies.recompute import CALCULATIONS
from qcd.text import count, listing

Case = Mapping[str, Any]


class Comparison(NamedTuple):
    figure: str
    expected: Value
    obtained: Value
    allowed: float | None
    """The largest difference; None where only equality will do."""
    agrees: bool


class Outcome(NamedTuple):
    case: Case
    scope: Literal["calculation", "file to verdict"]
    comparisons: list[Comparison]


def packaged_cases() -> list[Case]:
    cases: list[Case] = json.loads(files("qcd.studies").joinpath("cases.json").read_text(encoding="utf-8"))
    return cases


def _compare(
    name: str, expected: Any, obtained: Any, absolute: float, relative: float
) -> Iterator[Comparison]:
    if isinstance(expected, list) and isinstance(obtained, str):
        yield Comparison(name, count(len(expected), "number"), obtained, None, False)
    elif isinstance(expected, list):
        if not expected or len(expected) != len(obtained):
            yield Comparison(
                f"{name} (count)", len(expected), len(obtained), None, len(expected) == len(obtained)
            )
        for place, pair in enumerate(zip(expected, obtained, strict=False), 1):
            yield from _compare(f"{name} {place}", *pair, absolute, relative)
    elif type(expected) in (int, float) and type(obtained) in (int, float):
        allowed = absolute + relative * abs(expected)
        yield Comparison(name, expected, obtained, allowed, abs(obtained - expected) <= allowed)
    else:
        yield Comparison(
            name, expected, obtained, None, type(expected) is type(obtained) and expected == obtained
        )


def compare(case: Case, obtained: Mapping[str, Any]) -> list[Comparison]:
    """A tolerance's `abs` is one number, or one for each figure with a `default`."""
    tolerance, comparisons = case["tolerance"], list[Comparison]()
    for name, expected in case["expected"].items():
        absolute = tolerance.get("abs", 0)
        if isinstance(absolute, dict):
            absolute = absolute.get(name, absolute.get("default", 0))
        comparisons += _compare(name, expected, obtained[name], absolute, tolerance.get("rel", 0))
    return comparisons


def recompute(case: Case) -> Outcome:
    try:
        comparisons = compare(case, CALCULATIONS[case["calculation"]](case["inputs"]))
    except StatsError as error:
        comparisons = [Comparison("calculation", "a result", str(error), None, False)]
    return Outcome(case, "calculation", comparisons)


def validation_study(outcomes: Sequence[Outcome], time: datetime, coverage: Sequence[str] = ()) -> Study:
    failed = [
        case["name"]
        for case, _, comparisons in outcomes
        if not all(comparison.agrees for comparison in comparisons)
    ]
    overview: list[list[Value]] = [
        [
            case["name"],
            verdict(case["name"] not in failed),
            scope,
            len(comparisons),
            f"{case['source']}. Expected values {case['how']}.",
        ]
        for case, scope, comparisons in outcomes
    ]
    details: list[list[Value]] = [
        [
            case["name"],
            comparison.figure,
            verdict(comparison.agrees),
            comparison.expected,
            comparison.obtained,
            comparison.allowed,
        ]
        for case, _, comparisons in outcomes
        for comparison in comparisons
    ]
    name, status = Column("case", "Case"), Column("status", "Result")
    if failed:
        conclusion = f"Do not rely on this installation: it gets {listing(failed, 3)} wrong."
    else:
        conclusion = (
            f"All {count(len(details), 'figure')} of {count(len(outcomes), 'case')} agree with "
            "their expected values."
        )
    return Study(
        kind="validation",
        title="Validation of qcd's calculations and verdicts",
        conclusion=conclusion,
        status=verdict(not failed),
        basis="ISO 8466-1:2021, ISO 8196-2:2000, Fraser (2020), US EPA methods and NIST's reference data",
        inputs=[
            given("time", "Run at", time.isoformat(timespec="seconds")),
            given("computer", "Computer", platform.node()),
            given("system", "System", platform.platform()),
            given("qcd", "qcd", __version__),
            given("python", "Python", platform.python_version()),
            *(given(library, library, version(library)) for library in ("numpy", "scipy", "sqlalchemy")),
        ],
        figures=[
            Figure("passed", "Cases passed", len(outcomes) - len(failed)),
            Figure("failed", "Cases failed", len(failed)),
        ],
        tables=[
            Table(
                "cases",
                "Cases",
                [
                    name,
                    status,
                    Column("scope", "Scope"),
                    Column("figures", "Figures"),
                    Column("finding", "Source"),
                ],
                overview,
            ),
            Table(
                "comparisons",
                "Expected against obtained",
                [
                    name,
                    Column("figure", "Figure"),
                    status,
                    Column("expected", "Expected", 10),
                    Column("obtained", "Obtained", 10),
                    Column("allowed", "Allowed ±", 2),
                ],
                details,
            ),
        ],
        notes=[
            *coverage,
            "Where a document gives no worked example, "
            "the expected values come from other software or by construction.",
            "An upper limit of – means that none is evident, which is the standard's conclusion.",
        ],
    )
