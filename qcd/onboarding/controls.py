"""Give each control its targets, and for each analyte its role."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import NormalDist, median

from qcd.model import Role
from qcd.onboarding import targets, workload
from qcd.onboarding.history import History
from qcd.onboarding.proposal import Control, Target, Weakness
from qcd.onboarding.solutions import Solution, contents

_FALSE_FAILURES_A_MONTH = 0.1
_ENOUGH_BRACKETED = 2 / 3
"""Of a run's samples. A few repeats after its last regular check do not make another one necessary."""


def controls_of(solutions: Sequence[Solution], histories: Mapping[str, History]) -> list[Control]:
    """One for each solution, in their order."""
    levels = {analyte: _level(analyte, history, solutions) for analyte, history in histories.items()}
    table = [
        {target.analyte: target for target in targets.targets_of(solution, histories, levels)}
        for solution in solutions
    ]
    for analyte, history in histories.items():
        rows = [(solution, row) for solution, row in zip(solutions, table, strict=True) if analyte in row]
        settled = _with_roles([(solution, row[analyte]) for solution, row in rows], history)
        for (_, row), target in zip(rows, settled, strict=True):
            row[analyte] = target
    sds = sds_allowed([target for row in table for target in row.values()], histories)
    return [
        Control(
            solution.names,
            solution.evidence,
            [
                targets.with_chart(targets.with_tolerance(target, sds), solution.by_analyte[analyte])
                for analyte, target in row.items()
            ],
        )
        for solution, row in zip(solutions, table, strict=True)
    ]


def sds_allowed(proposed: Sequence[Target], histories: Mapping[str, History]) -> float:
    """How many sd a tolerance must allow: the more results are judged, the more often chance reaches a limit."""
    results = sum(len(target.seen.values) for target in proposed if target.is_check)
    chance = _FALSE_FAILURES_A_MONTH / max(results * 30 / workload.days_spanned(histories), 1.0)
    return -NormalDist().inv_cdf(chance / 2)


def _level(analyte: str, history: History, solutions: Sequence[Solution]) -> float:
    """A content that is surely more than a trace."""
    of_controls = [abs(median(s.values[analyte])) for s in solutions if analyte in s.values]
    controls = {name for solution in solutions for name in solution.spellings}
    samples = contents(result for result in history.results if result.name not in controls)
    return max([history.top_standard or abs(median(samples or [0.0])), *of_controls])


def _with_roles(candidates: list[tuple[Solution, Target]], history: History) -> list[Target]:
    """Of one analyte. The weakest check is made advisory first, as long as the rest bracket every run."""
    settled = [target for _, target in candidates]
    # A median of one result cannot fail, so it serves only where there is nothing else.
    least = 2 if any(target.is_check for target in settled) else 1
    few = {i for i, t in enumerate(settled) if t.doubt == "few" and len(t.seen.values) >= least}
    checks = few | {index for index, target in enumerate(settled) if target.is_check}

    def names(indices: set[int]) -> set[str]:
        return {name for index in indices for name in candidates[index][0].spellings}

    controls = names(checks)
    at_best = history.bracketed(controls, controls)
    most = max((len(settled[index].seen.values) for index in checks), default=0)
    weak = {index: why for index in checks if (why := _weakness(settled[index], history, most))}
    for index in sorted(
        {*weak, *few} if least == 2 else weak,
        key=lambda i: (weak.get(i) != "unsteady", -targets.needed(settled[i])),
    ):
        rest = checks - {index}
        left = history.bracketed(names(rest), controls)
        if rest and all(now >= _ENOUGH_BRACKETED * best for now, best in zip(left, at_best, strict=True)):
            checks = rest
        role: Role = "check" if index in checks else "advisory"
        if index in checks or index not in few:
            settled[index] = replace(settled[index], weakness=weak.get(index), role=role)
    return [replace(t, doubt=None) if index in checks else t for index, t in enumerate(settled)]


def _weakness(target: Target, history: History, most: int) -> Weakness | None:
    """`most` is the number of results of the analyte's most frequent check."""
    count = len(target.seen.values)
    fitted = targets.with_tolerance(target, 0.0)
    if count > 1 and (targets.needed(target) > targets.STEADY or 5 * fitted.outside > count):
        return "unsteady"
    in_few_runs = 2 * target.seen.runs < len(history.runs) and 2 * count < most
    # Without a stated content, one result a run is too little to stop an instrument that has a regular check.
    return "rare" if in_few_runs or (3 * count < most and target.origin == "results") else None
