"""The list of runs, each run, and what is still to be rerun."""

import io
from datetime import datetime

from flask import Blueprint, Response, redirect, request, url_for
from flask.typing import ResponseReturnValue

from qcd import exports, results
from qcd.actions.common import parse_time
from qcd.errors import UsageError
from qcd.model import VERDICTS, Verdict
from qcd.results import Result
from qcd.store import Transaction, browsing, run_contents, runs, samples
from qcd.store.exports import Filter
from qcd.store.runs import RunRow
from qcd.views import runs as views
from qcd.views.results import alike
from qcd.web.context import csv_download, download, found, instrument_asked, lab, page, whole_number

routes = Blueprint("runs", __name__)

MOST_RESULTS = 1000
"""On one page."""
_IN_DETAIL = 4
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def _time_asked(name: str) -> datetime | None:
    text = request.args.get(name)
    return parse_time(text, lab().settings.zone, end_of_day=name == "until") if text else None


def _filter(tx: Transaction) -> Filter:
    return Filter(instrument_asked(tx), since=_time_asked("since"), until=_time_asked("until"))


def _verdict_asked() -> Verdict | None:
    asked = request.args.get("verdict")
    if asked and asked not in VERDICTS:
        raise UsageError(f"verdict is one of {', '.join(VERDICTS)}")
    return next((verdict for verdict in VERDICTS if verdict == asked), None)


@routes.get("/runs")
def listing() -> Response:
    with lab().database.read() as tx:
        shown = browsing.latest_runs(tx, _filter(tx), False, whole_number("before"), 50)
        rows = [(run, views.period(lab(), run), views.headline(tx, run)) for run in shown.rows]
        return page("runs", rows=rows, older=shown.older)


@routes.get("/runs/<id:run_id>")
def run(run_id: int) -> ResponseReturnValue:
    choice = views.Choice(
        whole_number("analyte"), _verdict_asked(), whole_number("skip") or 0, MOST_RESULTS, _IN_DETAIL
    )
    with lab().database.read() as tx:
        stored = found(runs.get(tx, run_id), f"run {run_id}")
        if stored.id != run_id:
            return redirect(url_for(".run", run_id=stored.id))
        shown = views.run_view(lab(), tx, stored, choice)
        return page("run", shown=shown, choice=choice, neighbours=runs.neighbours(tx, stored))


@routes.get("/runs/<id:run_id>/results.<any(csv, xlsx):form>")
def run_results(run_id: int, form: str) -> Response:
    with lab().database.read() as tx:
        stored = found(runs.get(tx, run_id), f"run {run_id}")
        return _table(f"run-{stored.id}", form, views.results_of(lab(), tx, stored))


def _table(name: str, form: str, listed: list[Result]) -> Response:
    columns, items = exports.columns("results"), (result._asdict() for result in listed)
    if form == "csv":
        return csv_download(f"{name}.csv", columns, items)
    out = io.BytesIO()
    exports.write_xlsx(out, columns, items)
    return download(out.getvalue(), f"{name}.xlsx", _XLSX)


def _to_rerun(tx: Transaction, run: RunRow, most: int | None = None) -> list[Result]:
    ids = run_contents.to_rerun(tx, run.instrument, run.time, run.end, most)
    return list(results.described(lab(), tx, samples.by_ids(tx, ids)))


@routes.get("/reruns")
def reruns() -> Response:
    with lab().database.read() as tx:
        only = _filter(tx)
        shown = browsing.latest_runs(tx, only, True, whole_number("before"), 20)
        room, older, rows = MOST_RESULTS, shown.older, []
        for index, stored in enumerate(shown.rows):
            if index and stored.to_rerun > room:
                older = shown.rows[index - 1].id
                break
            rows.append((stored, views.period(lab(), stored), alike(_to_rerun(tx, stored, MOST_RESULTS))))
            room -= stored.to_rerun
        return page("reruns", rows=rows, older=older, total=browsing.to_rerun(tx, only), most=MOST_RESULTS)


@routes.get("/reruns.<any(csv, xlsx):form>")
def reruns_file(form: str) -> Response:
    with lab().database.read() as tx:
        only = _filter(tx)
        every = browsing.latest_runs(tx, only, True, None, browsing.to_rerun(tx, only)).rows
        return _table(
            "to-rerun", form, [result for stored in every[::-1] for result in _to_rerun(tx, stored)]
        )
