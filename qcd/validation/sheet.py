"""The whole validation, with what it covers and what it does not."""

import re
from collections.abc import Sequence
from datetime import datetime

from qcd.rules.checks import CHECKS
from qcd.studies import Study
from qcd.studies.validation import Case, Outcome, compare, recompute, validation_study
from qcd.text import count
from qcd.validation.judging import judge


def _scope(file_cases: Sequence[Case], calculations: Sequence[Case]) -> list[str]:
    """A rule counts as covered where a case expects its findings."""
    named = {re.split("[ ,]", name.partition(": ")[2])[0] for case in file_cases for name in case["expected"]}
    covered = "; ".join(check.title for check in CHECKS if check.name in named)
    others = "; ".join(check.title for check in CHECKS if check.name not in named)
    return [
        f"Covered, from file to verdict: {count(len(file_cases), 'case')} go through the service's own readers, "
        "record and rules, to calibrations, findings, states and each result's verdict. The files are plain tables, "
        f"as text and as a workbook. The rules: {covered}.",
        f"Covered, as calculations: {count(len(calculations), 'case')} of what qcd fit and qcd study compute.",
        f"Not covered, among the rules: {others}.",
        "Not covered either: the vendors' formats, your own files and configuration (check those with qcd read and "
        "qcd try), late and amended files, watching folders, mail, reports, pages, accounts and PostgreSQL.",
        "The cases ran in a temporary record. None of the laboratory's data took part.",
    ]


def validate(file_cases: Sequence[Case], calculations: Sequence[Case], time: datetime) -> Study:
    outcomes = [
        Outcome(case, "file to verdict", compare(case, obtained))
        for case, obtained in zip(file_cases, judge(file_cases), strict=True)
    ]
    return validation_study(
        [*outcomes, *map(recompute, calculations)], time, _scope(file_cases, calculations)
    )
