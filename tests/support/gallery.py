"""A page with every shared part, and plots of each kind that qcd draws."""

import csv
import math
import random
from datetime import UTC, datetime
from itertools import accumulate
from pathlib import Path

from qcd.model import STATES
from qcd.plots import Axis, Band, Bars, Event, Limit, Line, Plot, Point, Series, Span
from qcd.templating import environment

MILK = Path(__file__).parents[1] / "data/example/inbox/milk"

PAGE = """{% extends "base.html" %}{% import "parts.html" as parts %}
{% block title %}{{ name }}{% endblock %}
{% block content %}
{% call parts.heading(name, "Monday 2 March 2026") %}{{ parts.state("recalibrate", large=true) }}{% endcall %}
{% call parts.callout("recalibrate", name) %}<p>Rerun <a href="#main">7 samples</a>.</p>{% endcall %}
{% for kind in ("check", "warn", "pass", "info") %}{{ parts.callout(kind, "A callout") }}{% endfor %}
<p>{% for state in states %}{{ parts.state(state) }} {% endfor %}
{% for status in ("pass", "warn", "fail") %}{{ parts.status(status) }} {% endfor %}</p>
{{ parts.key_figures([("Results", 10), ("Mean", "40.56 g/l", "target 40"), ("Slope", none)]) }}
<h2>Checks</h2>
{{ parts.facts([("Control", name), ("Lot", none)]) }}
{{ parts.table(["Time", "Control", "Found", "Low", "High", "Verdict"],
  [["2026-03-02 09:40", name, 41.2, 38.5, none, parts.status("fail")]], numeric=["Found", "Low", "High"]) }}
{{ parts.empty("No notices") }}
{% for plot in plots[:3] %}{{ parts.figure(plot, plot.description) }}{% endfor %}
<div class="grid">{% for plot in plots %}{{ parts.figure(plot, small=true) }}{% endfor %}</div>
{% endblock %}"""


def control_chart(values, target=40, sd=0.4, **more):
    numbers = range(1, len(values) + 1)
    reach = 2.58 * sd
    tones = [
        None if abs(v - target) <= reach else "warn" if abs(v - target) < 1.5 else "fail" for v in values
    ]
    points = [
        Point(n, v, f"Result {n}: {v:.2f} g/l", f"#r{n}", tone=t)
        for n, v, t in zip(numbers, values, tones, strict=True)
    ]
    means = [total / n for n, total in enumerate(accumulate(values), 1)]
    belts = [[target + side * reach / math.sqrt(n) for n in numbers] for side in (-1, 1)]
    return Plot(
        "Pilot milk, fat",
        "Results and their cumulative mean, after ISO 8196-2.",
        **{"x": Axis("Result number", "count"), "y": Axis("Fat, g/l", low=38.2, high=41.8), **more},
        series=[Series(points, "Result", joined=True)],
        lines=[Line(numbers, means, "Cumulative mean", bold=True)],
        bands=[Band(numbers, *belts, "Belt for the mean")],
        limits=[Limit(target, "Target", dash="solid")]
        + [Limit(target + side * reach, "Individual line", "warn") for side in (-1, 1)],
    )


def milk():
    lines = [path.read_text(encoding="utf-8").splitlines() for path in sorted(MILK.iterdir())]
    values = [
        float(row["content"]) for rows in lines for row in csv.DictReader(rows) if row["type"] == "control"
    ]
    return control_chart(values, spans=[Span(2, None, "Suspect samples", "fail")])


def long_chart(length=100):
    noise = random.Random(1)
    values = [noise.gauss(40, 0.4) for _ in range(length)]
    values[30], values[31], values[70] = 78.42, 56.22, 3.1
    events = [Event(1, kind="calibration"), Event(40, "Lot 2026-11", "lot"), Event(41, "Pump tube changed")]
    events += [Event(x, "Recalibrated", "calibration") for x in (60, 64, 68, length)]
    dates = [(n, f"{1 + (n - 1) * 28 // length} Mar") for n in range(1, length + 1)]
    return control_chart(values, events=events, x=Axis(ticks=dates))


def gallery():
    levels = [0, 0.05, 0.1, 0.5, 1, 5, 10, 50, 100]
    errors = [0, 6, -4, 2.5, -1, 0.6, -12, 1.2, -0.4]
    grid = [0.05 * 2000 ** (n / 40) for n in range(41)]
    start = datetime(2026, 3, 27, 6, tzinfo=UTC).timestamp()
    times = [start + n * 30000 for n in range(10)]
    contents = Axis("Content, µg/l", "log")
    return [
        milk(),
        long_chart(),
        Plot(
            "Calibration line",
            x=contents,
            y=Axis("Response", "log"),
            series=[
                Series(
                    [Point(x, 18 * x * (100 + e)) for x, e in zip(levels, errors, strict=True)], "Standard"
                )
            ],
            lines=[Line(grid, [1800 * x for x in grid], "Fitted line")],
            bands=[
                Band(
                    grid,
                    [1750 * x - 150 for x in grid],
                    [1850 * x + 150 for x in grid],
                    "95 % confidence band",
                )
            ],
        ),
        Plot(
            "Residuals",
            x=contents,
            y=Axis("Deviation, %"),
            bars=[
                Bars(
                    [
                        Point(x, e, tone="fail" if e < -10 else None)
                        for x, e in zip(levels[1:], errors[1:], strict=True)
                    ],
                    stems=True,
                )
            ],
            limits=[Limit(0, dash="solid"), Limit(10, "±10 %", "fail"), Limit(-10, "±10 %", "fail")],
        ),
        Plot(
            "Slope over time",
            x=Axis(scale="time", zone="Europe/Berlin"),
            series=[
                Series([Point(t, 1 - n / 130) for n, t in enumerate(times)], "Slope", "ring", joined=True)
            ],
            lines=[Line(times, [0.9] * 4 + [None] + [0.95] * 5, "Lower limit", "fail", "dashed", step=True)],
        ),
        Plot(
            "Point-to-point slopes",
            x=Axis(ticks=[(n, f"{n}–{n + 1}") for n in range(1, 6)]),
            bars=[Bars([Point(n, 1.9 - n * n / 40, tone="warn" if n == 5 else None) for n in range(1, 6)])],
        ),
        control_chart([40.1]),
        Plot("Constant", series=[Series([Point(n, 5.0) for n in range(4)])]),
        Plot("Nothing yet"),
    ]


def page(name="Milk analyser"):
    return environment().from_string(PAGE).render(name=name, states=STATES, plots=gallery())
