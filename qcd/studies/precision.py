"""Repeatability, and the limits that follow from it (ISO 8196-2)."""

from collections.abc import Sequence
from statistics import fmean

from qcd import stats
from qcd.plots import Axis, Bars, Limit, Line, Plot, Point, Series
from qcd.stats import checks
from qcd.studies.model import (
    AS_GIVEN,
    Column,
    Figure,
    Study,
    Table,
    Value,
    amount,
    given,
    labelled,
    verdict,
)
from qcd.text import count, number, percent


def repeatability_study(
    names: Sequence[str],
    samples: Sequence[Sequence[float]],
    specification: float | None = None,
    unit: str | None = None,
) -> Study:
    precision = stats.repeatability(samples, specification)
    s_r, status = f"s_r is {amount(precision.s_r, unit, 3)}", verdict(precision.within_specification)
    if specification is None:
        conclusion = f"{s_r}; no specification was given to judge it by"
    else:
        conclusion = (
            f"{s_r}, {'within' if status == 'pass' else 'above'} the specification of "
            f"{amount(specification, unit)}"
        )
    notes = []
    if not precision.enough_samples:
        status, conclusion = "fail" if status == "fail" else "warn", f"{conclusion}, on too few results"
        notes.append(
            "The standard asks for 20 samples in duplicate, or at least three results on each of fewer."
        )
    rows: list[list[Value]] = [
        [
            name,
            "; ".join(number(v, AS_GIVEN) for v in values),
            fmean(values),
            round(max(values) - min(values), 12),
        ]
        for name, values in zip(names, samples, strict=True)
    ]
    columns = [
        Column("sample", "Sample"),
        Column("results", labelled("Results", unit)),
        Column("mean", "Mean", 6),
        Column("range", "Range"),
    ]
    ranges = [Point(fmean(v), max(v) - min(v), name) for name, v in zip(names, samples, strict=True)]
    return Study(
        kind="repeatability",
        title="Repeatability",
        conclusion=f"{conclusion}.",
        status=status,
        basis="ISO 8196-2:2000, 5.1",
        inputs=[
            given("unit", "Unit", unit),
            given("n", "Samples", precision.samples),
            given("method", "Method", "duplicates" if precision.duplicates else "analysis of variance"),
            given("specification", "Specification for s_r", specification, unit),
        ],
        figures=[
            Figure("s_r", "Repeatability s_r", precision.s_r, unit, digits=3),
            Figure("df", "Degrees of freedom", precision.df),
            Figure("repeatability_limit", "Limit r", precision.limit, unit, "2.83 · s_r", 3),
            Figure(
                "s_reproducibility",
                "Reproducibility σ_R",
                precision.s_reproducibility,
                unit,
                "roughly, as 2 · s_r",
                3,
            ),
        ],
        tables=[Table("samples", "Samples", columns, rows)],
        plots=[
            Plot(
                "Range of each sample's results",
                "It should not grow with the content.",
                Axis(labelled("Mean", unit)),
                Axis(labelled("Range", unit), low=0),
                bars=[Bars(ranges, stems=True)],
                limits=[Limit(precision.limit, "r")] if precision.duplicates else [],
            )
        ],
        notes=notes,
    )


def single_sample_study(
    s_r: float,
    s_yx: float,
    s_reproducibility: float | None = None,
    replicates: int = 1,
    unit: str | None = None,
) -> Study:
    def limit(n: int, accuracy: float = s_yx) -> float:
        return stats.single_sample_limit(s_r, accuracy, s_reproducibility=s_reproducibility, replicates=n)

    curve = Series([Point(n, limit(n)) for n in range(1, 7)], joined=True)
    return Study(
        kind="single-sample",
        title="Limits for a single sample",
        conclusion=f"A sample measured {count(replicates, 'time')} may differ from the reference by "
        f"± {amount(limit(replicates), unit, 3)} (95 %).",
        status="info",
        basis="ISO 8196-2:2000, 5.4.2 and 5.4.3.1",
        inputs=[
            given("unit", "Unit", unit),
            given("s_r", "Repeatability s_r", s_r, unit),
            given("s_reproducibility", "Reproducibility s_R", s_reproducibility or 2 * s_r, unit),
            given("s_yx", "Accuracy s_y,x", s_yx, unit),
            given("replicates", "Replicates", replicates),
        ],
        figures=[
            Figure("limit", "Limit ±", limit(replicates), unit, digits=3),
            Figure("precision_limit", "From precision alone ±", limit(replicates, 0), unit, digits=3),
        ],
        plots=[
            Plot(
                "What replicates gain",
                "",
                Axis("Replicates", "count"),
                Axis(labelled("Limit", unit), low=0),
                [curve],
            )
        ],
        notes=[
            *(
                []
                if s_reproducibility
                else ["s_R was not given, and is roughly estimated as 2 · s_r (5.2.2.2)."]
            ),
            "A larger difference points to a wrong calibration or to milk of abnormal composition.",
        ],
    )


def lines_study(
    target: float,
    sd: float,
    n: int | None = None,
    *,
    sd_known: bool = True,
    coverage: float = 0.99,
    confidence: float = 0.99,
    unit: str | None = None,
) -> Study:
    target, sd = checks.number(target, "The target"), checks.positive(sd, "The standard deviation")

    def factor(results: int | None) -> float:
        return stats.tolerance_factor(results, sd_known=sd_known, coverage=coverage, confidence=confidence)

    k, counts = factor(n), (5, 7, 10, 15, 20, 30, 50, 100, 200, 500)
    low, high = target - k * sd, target + k * sd
    return Study(
        kind="lines",
        title="Individual lines of a control chart",
        conclusion=f"{percent(coverage, 5)} of single results lie between {number(low, 5)} and "
        f"{amount(high, unit, 5)}.",
        status="info",
        basis="ISO 8196-2:2000, 5.2.2.2",
        inputs=[
            given("unit", "Unit", unit),
            given("target", "Target m₀", target, unit),
            given("sd", "Standard deviation σ_R", sd, unit),
            given("n", "Results behind the target", n),
            given("sd_known", "σ_R known beforehand", sd_known),
            given("coverage", "Coverage", coverage),
            given("confidence", "Confidence", confidence),
        ],
        figures=[
            Figure("k", "Tolerance factor k", k),
            Figure("low", "Lower line", low, unit, digits=5),
            Figure("high", "Upper line", high, unit, digits=5),
        ],
        plots=[
            Plot(
                "How k falls as results are added",
                "",
                Axis("Results", "log"),
                Axis("k"),
                series=[Series([Point(n, k)], "This chart")] if n else [],
                lines=[Line(counts, [factor(results) for results in counts])],
                limits=[Limit(stats.tolerance_factor(coverage=coverage), "All known")],
            )
        ],
    )
