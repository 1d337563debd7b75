"""The laboratory, an instrument and an analyte."""

from flask import Blueprint, Response, request

from qcd.store import browsing
from qcd.web import period
from qcd.web.context import found, lab, monitor, page, reading_link, whole_number
from qcd.web.overview import instruments, view

routes = Blueprint("overview", __name__)


@routes.get("/")
def overview() -> Response:
    problems = monitor().problems()
    with lab().database.read() as tx:
        return page("overview", lab=view.overview(lab(), tx), problems=problems)


@routes.get("/instrument")
def instrument() -> Response:
    name = request.args.get("name", "")
    with lab().database.read() as tx:
        card = found(view.card_of(lab(), tx, name), f"instrument {name!r}")
        chosen = period.chosen(lab(), request.args, card.last_reading)
        shown = instruments.instrument_page(
            lab(), tx, card, chosen, whole_number("skip") or 0, reading_link()
        )
    return page(
        "instrument",
        card=card,
        period=chosen,
        choices=period.CHOICES,
        shown=shown,
    )


@routes.get("/analytes/<id:analyte_id>")
def analyte(analyte_id: int) -> Response:
    with lab().database.read() as tx:
        row = found(browsing.analyte(tx, analyte_id), f"analyte {analyte_id}")
        card = found(view.card_of(lab(), tx, row.instrument), "such instrument")
        chosen = period.chosen(lab(), request.args, row.last_reading)
        shown = instruments.analyte_page(lab(), tx, row, chosen, reading_link())
    return page("analyte", analyte=row, card=card, period=chosen, choices=period.CHOICES, shown=shown)
