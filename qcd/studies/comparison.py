"""An instrument against a reference method (ISO 8196-2)."""

from collections.abc import Sequence
from statistics import fmean

from qcd import stats
from qcd.plots import Axis, Bars, Limit, Plot, Point
from qcd.studies.line_plots import line_plot
from qcd.studies.model import (
    Column,
    Figure,
    Study,
    Table,
    Value,
    Verdict,
    given,
    labelled,
    verdict,
)
from qcd.text import listing, number, percent


def _tests(result: stats.Standardisation, alpha: float) -> Table:
    tests = {
        "Slope against 1": result.slope,
        "Mean bias against 0": result.bias,
        "Intercept against 0": result.intercept,
        "Paired differences against 0": result.population.bias,
    }
    columns = [
        Column("test", "Test"),
        Column("status", "Result"),
        Column("estimate", "Found"),
        Column("low", f"From ({percent(1 - alpha, 4)})"),
        Column("high", "To"),
        Column("t", "t", 3),
        Column("t_critical", "Critical t"),
        Column("df", "df"),
        Column("p", "p", 2),
    ]
    rows: list[list[Value]] = [
        [name, verdict(t.agrees), t.estimate, t.low, t.high, t.t, t.t_critical, t.df, t.p]
        for name, t in tests.items()
    ]
    return Table("tests", "Tests", columns, rows)


def _standardised(result: stats.Standardisation) -> tuple[Verdict, str]:
    few = (
        "" if result.enough_samples else f", on too few samples ({result.line.n} of {result.samples_needed})"
    )
    if result.needs_adjustment:
        off = [
            *([] if result.slope.agrees else [f"the slope, {number(result.slope.estimate)}, differs from 1"]),
            *(
                []
                if result.bias.agrees
                else [f"the mean bias, {number(result.bias.estimate, 3, signed=True)}, differs from 0"]
            ),
        ]
        return "fail", f"Adjust the calibration: {' and '.join(off)}{few}."
    if result.s_yx_within_specification is False:
        return "fail", f"Slope and mean agree with the reference, but s_y,x exceeds the specification{few}."
    if result.population.s_d_within_specification is False:
        return "fail", f"Slope and mean agree with the reference, but s_d exceeds the specification{few}."
    if not result.intercept.agrees:
        return "warn", f"Slope and mean agree with the reference, but the intercept differs from 0{few}."
    if not result.population.bias.agrees:
        return (
            "warn",
            f"Slope and mean agree with the reference, but the paired differences show a bias{few}.",
        )
    return "warn" if few else "pass", f"No difference from the reference was found{few}."


def _advice(result: stats.Standardisation) -> list[str]:
    line, notes = result.line, []
    if result.needs_adjustment:
        notes.append(
            f"Set the instrument to: new = {number(line.slope, 5)} × present "
            f"{'−' if line.intercept < 0 else '+'} "
            f"{number(abs(line.intercept))}. Then check it at a low and a high level (4.2.3). "
            "qcd corrects no result."
        )
        if result.slope.agrees:
            notes.append(
                f"The slope is right, so adding {number(-result.bias.estimate, 3, signed=True)} would "
                "serve too."
            )
        if result.slope_only_factor is not None:
            notes.append(
                f"If only the slope can be set, a factor of {number(result.slope_only_factor, 5)} "
                "makes the means agree, "
                "but leaves any error at the ends of the range."
            )
    if not result.slope.agrees:
        notes.append("A wrong slope widens the differences, so the paired test can miss a bias (4.2.2.2 d).")
    if not result.enough_samples:
        notes.append(
            "The standard asks for at least 8 pooled or 40 individual samples, each in duplicate (4.2.2.1.2)."
        )
    return notes


def comparison_study(
    names: Sequence[str],
    instrument: Sequence[Sequence[float]],
    reference: Sequence[Sequence[float]],
    *,
    pooled: bool = False,
    specification: float | None = None,
    alpha: float = 0.05,
    unit: str | None = None,
) -> Study:
    """`instrument` and `reference` hold each sample's replicates."""
    x, y = [fmean(values) for values in instrument], [fmean(values) for values in reference]
    result = stats.standardise(x, y, pooled=pooled, specification=specification, alpha=alpha)
    status, conclusion = _standardised(result)
    replicates, notes = min(map(len, instrument)), _advice(result)
    for method in (instrument, reference):
        if short := [
            name for name, values in zip(names, method, strict=True) if len(values) < max(map(len, method))
        ]:
            notes.append(f"Fewer replicates than for the other samples: {listing(short, 6)}.")
    s_r = limit = None
    if replicates > 1:
        try:
            s_r = stats.repeatability(instrument).s_r
            limit = stats.single_sample_limit(s_r, result.s_yx, replicates=replicates)
        except stats.StatsError as error:
            notes.append(f"No repeatability. {error}")
    rows: list[list[Value]] = [[name, a, b, round(a - b, 12)] for name, a, b in zip(names, x, y, strict=True)]
    columns = [
        Column("sample", "Sample"),
        Column("instrument", labelled("Instrument", unit), 6),
        Column("reference", labelled("Reference", unit), 6),
        Column("difference", "Difference"),
    ]
    differences = Plot(
        "Differences",
        "Instrument minus reference. A tilt is a wrong slope.",
        Axis(labelled("Instrument", unit)),
        Axis(labelled("Difference", unit)),
        bars=[Bars([Point(a, a - b, name) for name, a, b in zip(names, x, y, strict=True)], stems=True)],
        limits=[Limit(result.bias.estimate, "Mean bias")],
        height=180,
    )
    return Study(
        kind="comparison",
        title="Standardisation against a reference method",
        conclusion=conclusion,
        status=status,
        basis="ISO 8196-2:2000, 4.2.2 and 5.4",
        inputs=[
            given("unit", "Unit", unit),
            given("n", "Samples", len(x)),
            given("pooled", "Pooled", pooled),
            given("specification", "Specification for s_y,x", specification, unit),
        ],
        figures=[
            Figure("slope", "Slope b", result.slope.estimate, digits=5),
            Figure("intercept", "Intercept a", result.intercept.estimate, unit),
            Figure("bias", "Mean bias", result.bias.estimate, unit, "instrument − reference"),
            Figure("s_yx", "Accuracy s_y,x", result.s_yx, unit, digits=3),
            Figure("s_d", "Differences s_d", result.population.s_d, unit),
            Figure("s_r", "Repeatability s_r", s_r, unit, digits=3),
            Figure("single_sample_limit", "One sample ±", limit, unit, "once adjusted; σ_R as 2 · s_r", 3),
            Figure("needs_adjustment", "Adjust", result.needs_adjustment),
            Figure("enough_samples", "Enough samples", result.enough_samples),
            Figure("within_specification", "s_y,x as specified", result.s_yx_within_specification),
            Figure(
                "s_d_within_specification", "s_d as specified", result.population.s_d_within_specification
            ),
        ],
        tables=[_tests(result, alpha), Table("samples", "Samples", columns, rows)],
        plots=[
            line_plot(
                result.line,
                labelled("Instrument", unit),
                labelled("Reference", unit),
                title="Reference against instrument",
                points="Samples",
                identity=True,
                alpha=alpha,
            ),
            differences,
        ],
        notes=notes,
    )
