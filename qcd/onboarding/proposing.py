"""From what the files show to a proposal for each instrument."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from qcd.config import Settings
from qcd.errors import UsageError
from qcd.onboarding import controls, solutions, workload
from qcd.onboarding.analytes import Level, analyte_of
from qcd.onboarding.history import History, histories
from qcd.onboarding.proposal import Control, Proposal
from qcd.onboarding.solutions import Solution
from qcd.onboarding.survey import Survey


def propose_all(
    surveys: Sequence[Survey], path: Path, existing: Settings | None = None, name: str | None = None
) -> list[Proposal]:
    """For the configuration at `path`, with names that `existing` does not use yet."""
    instruments = existing.instruments if existing else {}
    for known, instrument in instruments.items():
        if known.casefold() == (name or "").casefold():
            raise UsageError(f'{path} has an instrument "{known}" already. Choose another --name.')
        if any(instrument.folder.resolve() == survey.folder.resolve() for survey in surveys):
            raise UsageError(f'{path} watches that folder already, as the instrument "{known}".')
    names = {known.casefold() for known in instruments}
    control_keys = {known.casefold() for known in (existing.controls if existing else ())}
    proposals = []
    for survey in surveys:
        by_folder = len(surveys) > 1 or survey.format in ("native", "table")
        called = name or unique_key(survey.folder.resolve().name if by_folder else survey.format, names)
        proposals.append(_propose(survey, called, path.parent.resolve(), control_keys))
    return proposals


def unique_key(wanted: str, taken: set[str]) -> str:
    stem = re.sub(r"[\W_]+", "-", wanted.casefold()).strip("-")[:40] or "unnamed"
    name = next(n for n in (stem, *(f"{stem}-{i}" for i in range(2, len(taken) + 3))) if n not in taken)
    taken.add(name)
    return name


def _propose(survey: Survey, name: str, home: Path, control_keys: set[str]) -> Proposal:
    folder = survey.folder.resolve()
    suffixes = {path.suffix.lower() for path in survey.results}
    crowded = home.is_relative_to(folder) or any(
        path.suffix.lower() not in suffixes for path in survey.unread
    )
    past = histories(survey)
    found = {unique_key(s.names[0].removesuffix(".d"), control_keys): s for s in solutions.find(past)}
    proposed = dict(zip(found, controls.controls_of(list(found.values()), past), strict=True))
    days_off = workload.days_off(past)
    proposed = _with_periods(proposed, found, past, days_off)
    sds = controls.sds_allowed([t for control in proposed.values() for t in control.targets], past)
    standing = {name for solution in found.values() for name in solution.spellings}
    return Proposal(
        name=name,
        survey=survey,
        folder=(folder.relative_to(home) if folder.is_relative_to(home) else folder).as_posix(),
        include=sorted(f"*{suffix}" for suffix in suffixes) if crowded and "" not in suffixes else [],
        reading_keys=survey.options.model_dump(exclude_defaults=True),
        analytes={a: analyte_of(history, _checks(a, proposed, found), sds) for a, history in past.items()},
        controls=proposed,
        clears_by_controls=not any(history.calibrations for history in past.values()),
        unique_names=workload.has_unique_names(past, _control_names(proposed, found), standing),
        days_off=days_off if any(control.every_hours for control in proposed.values()) else [],
        budget=workload.budget(list(proposed.values()), past),
    )


def _control_names(proposed: Mapping[str, Control], found: Mapping[str, Solution]) -> set[str]:
    """A solution without a target is only written as a comment, so its names stay those of samples."""
    return {name for key, control in proposed.items() if control.usable for name in found[key].spellings}


def _checks(analyte: str, proposed: Mapping[str, Control], found: Mapping[str, Solution]) -> dict[str, Level]:
    return {
        key: Level(target, {result.run for result in found[key].by_analyte[analyte]})
        for key, control in proposed.items()
        for target in control.targets
        if target.analyte == analyte and target.is_check
    }


def _with_periods(
    proposed: dict[str, Control], found: Mapping[str, Solution], past: Mapping[str, History], off: list[str]
) -> dict[str, Control]:
    """Where the day's samples have no closing control, the next day's must vouch for them."""
    names = _control_names(proposed, found)
    periods: dict[str, int] = {}
    for analyte, history in past.items():
        keys = _checks(analyte, proposed, found)
        if workload.closes_its_runs(history, {name for key in keys for name in found[key].spellings}, names):
            continue
        daily = {key: workload.daily_period([r.time for r in found[key].results], off) for key in keys}
        if all(daily.values()):
            periods |= {key: hours for key, hours in daily.items() if hours}
    return {key: replace(control, every_hours=periods.get(key)) for key, control in proposed.items()}
