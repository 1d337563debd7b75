"""The period review as a table and a page, and its file beside the daily reports."""

import math
from datetime import UTC, date, datetime
from pathlib import Path

from qcd.atomic import write_file
from qcd.clock import moment
from qcd.lab import Lab
from qcd.plots import Axis, Limit, Plot, Point, Series
from qcd.reports.review import FEW, ControlReview, Review, month_before, review
from qcd.store import instruments
from qcd.templating import render
from qcd.text import MISSING, count, duration, number, percent, when

HEADERS = ("Analyte", "Control", "n", "Target", "Mean", "sd", "Bias", "Change", "Out of control", "U (k = 2)")

_CHARTS = 24
"""Only controls that need a look get one, so that a large laboratory's page stays readable."""


def _share(value: float | None, of: float | None, *, signed: bool = False) -> str:
    return percent(value / abs(of), 2, signed=signed) if value is not None and of else ""


def _resolved(difference: float | None, sd: float | None) -> float | None:
    """To the sd's second digit: any more would be noise."""
    return round(difference, 1 - math.floor(math.log10(sd))) if difference and sd else difference


def cells(control: ControlReview) -> list[tuple[str, str]]:
    """Under `HEADERS`, each figure with the note that goes beneath it."""
    change = control.mean - control.before.mean if control.before and control.mean is not None else None
    change, bias = _resolved(change, control.sd), _resolved(control.bias, control.sd)
    baseline = ""
    if control.baseline:
        baseline = "learning" if control.baseline.mean is None else f"learned {number(control.baseline.mean)}"
    marks = ""
    if control.uncertainty is not None:
        marks = ("*" if control.u_reference is None else "") + ("†" if control.n < FEW else "")
    counted = [f"in {count(control.runs, 'run')}"] if control.runs else []
    counted += [f"{control.failed} failed"] if control.failed else []
    scatter = [_share(control.sd, control.mean)]
    scatter += [] if control.sd_between is None else [f"{number(control.sd_between, 2)} between runs"]
    return [
        (control.analyte, control.unit or ""),
        (control.name, f"lot {control.lot}" if control.lot else ""),
        (str(control.n), ", ".join(counted)),
        (number(control.target), baseline),
        (number(control.mean), ""),
        (number(control.sd, 2), ", ".join(filter(None, scatter))),
        (number(bias, 2, signed=True), _share(bias, control.target, signed=True)),
        (number(change, 2, signed=True), f"sd was {number(control.before.sd, 2)}" if control.before else ""),
        (duration(control.out_of_control) if control.out_of_control else MISSING, ""),
        (number(control.uncertainty, 2) + marks, _share(control.uncertainty, control.target)),
    ]


def _plot(control: ControlReview, zone: str) -> Plot:
    points = [
        Point(
            moment(row.time).timestamp(),
            row.value,
            f"{when(moment(row.time), zone)}: {number(row.value)}",
            tone="fail" if row.status == "fail" else None,
        )
        for row in control.results
    ]
    last = control.results[-1]
    limits = [Limit(limit, "Tolerance", "fail") for limit in (last.low, last.high) if limit is not None]
    if last.target is not None:
        limits.append(Limit(last.target, "Target", "ink", "solid"))
    return Plot(
        f"{control.instrument}, {control.analyte}, {control.name}",
        " ".join(control.concerns),
        Axis(scale="time", zone=zone),
        Axis(control.unit or ""),
        series=[Series(points, marker="dot" if len(points) > 60 else "circle")],
        limits=limits,
        height=150,
    )


def page_data(month_review: Review) -> dict[str, object]:
    """For `review/body.html`, which a served page can include."""
    concerns = sorted(
        (control for control in month_review.controls if control.concerns),
        key=lambda control: -control.failed,
    )
    charted = [control for control in concerns if control.results][:_CHARTS]
    tables: dict[str, list[tuple[ControlReview, list[tuple[str, str]]]]] = {}
    for control in month_review.controls:
        tables.setdefault(control.instrument, []).append((control, cells(control)))
    return {
        "review": month_review,
        "headers": HEADERS,
        "tables": tables,
        "concerns": concerns,
        "plots": [_plot(control, month_review.zone) for control in charted],
        "uncharted": [control for control in concerns if all(control is not other for other in charted)],
        "interrupted": len(
            {
                (control.instrument, control.analyte)
                for control in month_review.controls
                if control.out_of_control
            }
        ),
        "few": FEW,
    }


def render_review(month_review: Review) -> str:
    """A page that needs no other file."""
    return render("review/review.html", **page_data(month_review))


def path_of(lab: Lab, month: date, complete: bool = True) -> Path:
    """A look at a month that has not ended must not stand in for its review."""
    return lab.settings.reports.folder / f"review-{month:%Y-%m}{'' if complete else '-so-far'}.html"


def write(lab: Lab, month_review: Review) -> Path:
    path = path_of(lab, month_review.month, month_review.complete)
    write_file(path, render_review(month_review).encode("utf-8"))
    return path


def due_month(lab: Lab) -> date | None:
    """Last month, once the daily report's hour has come and unless its review is there already."""
    settings = lab.settings
    first = lab.now().astimezone(settings.zone).date().replace(day=1)
    month, due = (
        month_before(first),
        datetime.combine(first, settings.reports.at, settings.zone).astimezone(UTC),
    )
    if lab.now() < due or path_of(lab, month).exists():
        return None
    with lab.database.read() as tx:
        return month if any(row.first_seen < due for row in instruments.listed(tx)) else None


def write_due(lab: Lab) -> Path | None:
    if (month := due_month(lab)) is None:
        return None
    with lab.database.read() as tx:
        month_review = review(lab, tx, month)
    return write(lab, month_review)
