"""Samples' contents by external and by internal standard."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from qcd import stats
from qcd.plots import Point, Series
from qcd.studies.calibration import line_figures
from qcd.studies.line_plots import line_plot
from qcd.studies.model import Column, Study, Table, Value, Verdict, given, labelled
from qcd.studies.read_back import standards_table
from qcd.text import count, listing, number, percent, plural


class Portion(NamedTuple):
    """One measurement of a sample. Those with the same name, spike and dilution are replicates."""

    sample: str
    response: float
    added: float = 0
    istd: float = 1
    dilution: float = 1


class _Solution(NamedTuple):
    sample: str
    added: float
    dilution: float

    @property
    def label(self) -> str:
        spike = f" + {number(self.added, 6)}" if self.added else ""
        return (
            self.sample + spike + ("" if self.dilution == 1 else f" (diluted {number(self.dilution, 6)} ×)")
        )


def _replicates(portions: Sequence[Portion]) -> dict[_Solution, list[Portion]]:
    if not portions:
        raise stats.StatsError("There are no samples.")
    groups = defaultdict(list)
    for portion in portions:
        groups[_Solution(portion.sample, portion.added, portion.dilution)].append(portion)
    return groups


def _half_width(line: stats.Line, responses: Sequence[float], scale: float, alpha: float) -> float | None:
    if not line.s_y or (line.weighting != "none" and line.content(fmean(responses)) <= 0):
        return None
    return stats.content_interval(line, responses, alpha).half_width * scale


def _in_range(line: stats.Line, response: float) -> bool:
    lowest = 0 if line.levels == 1 else min(line.x)
    return lowest <= float(f"{line.content(response):.12g}") <= max(line.x)


def _result_columns(unit: str | None, alpha: float) -> list[Column]:
    return [
        Column("sample", "Sample"),
        Column("content", labelled("Content", unit)),
        Column("half_width", f"± ({percent(1 - alpha, 4)})", 3),
        Column("replicates", "Replicates"),
    ]


def _outcome(assessment: stats.Assessment, table: Table) -> tuple[Verdict, str]:
    done = f"{count(len(table.rows), 'result')} calculated"
    outside = [row[0] for row in table.rows if not row[-1]]
    if not assessment.responds:
        return "fail", f"{done}, but the slope does not differ significantly from zero."
    if outside:
        return (
            "warn",
            f"{done}; {listing(outside, 4)} {plural(len(outside), 'is', 'are')} outside the "
            "calibrated range.",
        )
    if assessment.linear is False:
        return "warn", f"{done}, but the calibration is not linear over its whole range."
    return "info", f"{done}, within the calibrated range."


def _assess(x: Sequence[float], y: Sequence[float], weighting: stats.Weighting) -> stats.Assessment:
    """One level makes a one-point calibration, and two a two-point one (6.1)."""
    levels = len(set(x))
    if levels in (1, 2):
        (stats.fit_one_point if levels == 1 else stats.fit_two_point)(x, y)
    return stats.assess_calibration(x, y, weighting, through_origin=levels == 1)


def _marks(line: stats.Line, means: Sequence[tuple[str, float]]) -> Series:
    return Series([Point(line.content(y), y, name) for name, y in means], "Samples", "diamond", "ink")


def _recoveries(line: stats.Line, means: dict[_Solution, float], factor: float) -> dict[_Solution, float]:
    contents = {
        key: stats.external_content(line, y, factor=factor * key.dilution) for key, y in means.items()
    }
    rates = {}
    for spiked in (key for key in contents if key.added):
        originals = [key for key in contents if key.sample == spiked.sample and not key.added]
        if not originals:
            raise stats.StatsError(f"{spiked.sample} was spiked, but has no unspiked row of the same name.")
        original = min(originals, key=lambda key: abs(key.dilution - spiked.dilution))
        rates[spiked] = stats.recovery_rate(contents[spiked], contents[original], spiked.added)
        if rates[spiked] <= 0:
            raise stats.StatsError(
                f"None of the spike in {spiked.sample} was recovered. Are its rows the right way round?"
            )
    return rates


def external_study(
    x: Sequence[float],
    y: Sequence[float],
    portions: Sequence[Portion],
    *,
    weighting: stats.Weighting = "none",
    factor: float = 1,
    recovery: float | None = None,
    total_procedure: bool = False,
    alpha: float = 0.05,
    unit: str | None = None,
) -> Study:
    """A sample is corrected by `recovery`, else by its own spike's, else by the mean of all spikes."""
    if total_procedure and recovery is not None:
        raise stats.StatsError("A calibration of the total procedure already holds the recovery (6.5).")
    assessment, groups = _assess(x, y, weighting), _replicates(portions)
    line = assessment.line
    means = {key: fmean(p.response for p in group) for key, group in groups.items()}
    rates = _recoveries(line, means, factor)
    rows: list[list[Value]] = []
    for key, group in groups.items():
        recoveries = [rate for spiked, rate in rates.items() if spiked.sample == key.sample] or list(
            rates.values()
        )
        applied = (
            None
            if total_procedure
            else recovery
            if recovery is not None
            else fmean(recoveries)
            if recoveries
            else None
        )
        rate, response = 100 if applied is None else applied, means[key]
        content = stats.external_content(line, response, factor=factor * key.dilution, recovery_percent=rate)
        half = _half_width(line, [p.response for p in group], factor * key.dilution * 100 / rate, alpha)
        rows.append(
            [
                key.label,
                content,
                half,
                len(group),
                response,
                content * rate / 100,
                applied,
                _in_range(line, response),
            ]
        )
    columns = [
        *_result_columns(unit, alpha),
        Column("response", "Response", 6),
        Column("uncorrected", "Uncorrected"),
        Column("recovery_percent", "Recovery applied (%)"),
        Column("in_range", "In range"),
    ]
    results = Table("results", "Results", columns, rows)
    spikes = [
        Column("sample", "Sample"),
        Column("added", labelled("Added", unit), 6),
        Column("recovery_percent", "Recovery (%)"),
    ]
    status, conclusion = _outcome(assessment, results)
    return Study(
        kind="external",
        title=f"External standard, {'total procedure' if total_procedure else 'measuring step'}",
        conclusion=conclusion,
        status=status,
        basis=f"ISO 8466-1:2021, {'6.5' if total_procedure else '6.3'}",
        inputs=[
            given("unit", "Unit", unit),
            given("weighting", "Weighting", weighting),
            given("factor", "Preparation factor", factor),
        ],
        figures=line_figures(line, unit),
        tables=[
            results,
            Table(
                "recoveries",
                "Recovery of spikes",
                spikes,
                [[key.sample, key.added, rate] for key, rate in rates.items()],
            ),
            standards_table(line, unit),
        ],
        plots=[
            line_plot(
                line,
                labelled("Content", unit),
                marked=_marks(line, [(key.label, y) for key, y in means.items()]),
                alpha=alpha,
            )
        ],
        notes=[
            assessment.conclusion,
            "The intervals hold the calibration's scatter only, not that of preparation or recovery.",
        ],
    )


def internal_study(
    x: Sequence[float],
    y: Sequence[float],
    istd: Sequence[float],
    portions: Sequence[Portion],
    *,
    istd_content: float = 1,
    weighting: stats.Weighting = "none",
    factor: float = 1,
    total_procedure: bool = False,
    alpha: float = 0.05,
    unit: str | None = None,
) -> Study:
    calibration = stats.fit_internal(x, y, istd, istd_content, weighting)
    assessment, line = _assess(calibration.line.x, calibration.line.y, weighting), calibration.line
    rows: list[list[Value]] = []
    means = []
    for key, group in _replicates(portions).items():
        name, scale = key.label, factor * key.dilution
        if min(p.istd for p in group) <= 0:
            raise stats.StatsError(f"{name} shows no internal standard, so its content cannot be calculated.")
        content = fmean(stats.internal_content(calibration, p.response, p.istd, factor=scale) for p in group)
        ratios = [p.response / p.istd for p in group]
        half = _half_width(line, ratios, scale * istd_content, alpha)
        recovered = stats.internal_recovery(calibration, fmean(p.istd for p in group))
        rows.append(
            [name, content, half, len(group), fmean(ratios), recovered, _in_range(line, fmean(ratios))]
        )
        means.append((name, fmean(ratios)))
    columns = [
        *_result_columns(unit, alpha),
        Column("ratio", "Response ratio", 5),
        Column("istd_recovery_percent", "Internal standard recovered (%)"),
        Column("in_range", "In range"),
    ]
    results = Table("results", "Results", columns, rows)
    status, conclusion = _outcome(assessment, results)
    return Study(
        kind="internal",
        title=f"Internal standard, {'total procedure' if total_procedure else 'measuring step'}",
        conclusion=conclusion,
        status=status,
        basis=f"ISO 8466-1:2021, {'6.6' if total_procedure else '6.4'}",
        inputs=[
            given("unit", "Unit", unit),
            given("weighting", "Weighting", weighting),
            given("istd_content", "Content of internal standard", istd_content),
            given("istd_response", "Its mean response in the standards", calibration.istd_response),
            given("factor", "Preparation factor", factor),
        ],
        figures=line_figures(line, None),
        tables=[results, standards_table(line, "ratio", "Response ratio")],
        plots=[line_plot(line, "Content ratio", "Response ratio", marked=_marks(line, means), alpha=alpha)],
        notes=[
            f"In ratios to the internal standard: {assessment.conclusion}",
            "The ratio already corrects for losses, so the internal standard's recovery is a check "
            "and is not applied.",
        ],
    )
