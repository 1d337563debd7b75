"""`qcd review`: a month's figures for each control."""

from typing import Annotated

import typer

from qcd.cli.common import ConfigOption, JsonOption, print_json, print_table, say
from qcd.cli.lab import opened


def register(app: typer.Typer) -> None:
    app.command()(review)


def review(
    month: Annotated[str | None, typer.Argument(metavar="[YYYY-MM]", help="Default: last month.")] = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """A month's mean, sd, bias and measurement uncertainty for each control. Also writes it as a page."""
    from qcd.reports import review as reviews
    from qcd.reports import review_page

    with opened(config) as lab:
        with lab.database.read() as tx:
            month_review = reviews.review(lab, tx, reviews.month_named(lab, month))
        if as_json:
            print_json(control.to_json() for control in month_review.controls)
        elif month_review.controls:
            rows = [
                [
                    control.instrument,
                    *(
                        f"{figure} ({note})" if note else figure
                        for figure, note in review_page.cells(control)
                    ),
                ]
                for control in month_review.controls
            ]
            title = f"{month_review.month:%B %Y}{'' if month_review.complete else ', so far'}"
            print_table(["Instrument", *review_page.HEADERS], rows, title)
            for mark, meaning in ("*", "without the target's own uncertainty"), ("†", "from few results"):
                if any(mark in row[-1] for row in rows):
                    print(f"{mark} U is {meaning}.")
            for control in month_review.controls:
                if control.concerns:
                    print(
                        f"{control.instrument}, {control.analyte}, {control.name}: {' '.join(control.concerns)}"
                    )
        else:
            print(f"No control gave a result in {month_review.month:%B %Y}.")
        say(f"Written to {review_page.write(lab, month_review)}")
