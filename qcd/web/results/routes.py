"""Samples, single readings, and the files that they came from."""

from functools import partial

from flask import Blueprint, Response, request, url_for
from flask.typing import ResponseReturnValue

from qcd import results
from qcd.actions import results as actions
from qcd.actions.files import set_withdrawn
from qcd.store import browsing, charts, files, readings, runs
from qcd.store.samples import RECENT, by_ids, suspected_in
from qcd.views.results import alike
from qcd.web import period
from qcd.web.context import act, download, found, instrument_asked, lab, page, whole_number
from qcd.web.results import samples, sources

routes = Blueprint("results", __name__)


@routes.get("/samples")
def search() -> Response:
    name, on = request.args.get("name", "").strip()[:300], request.args.get("on")
    with lab().database.read() as tx:
        result = samples.search(lab(), tx, name, period.day(lab(), on) if on else None) if name else None
    return page("samples", name=name, result=result, recent=RECENT)


@routes.get("/readings/<id:reading_id>")
def reading(reading_id: int) -> Response:
    with lab().database.read() as tx:
        stored = found(readings.get(tx, reading_id), f"reading {reading_id}")
        source, findings = found(files.get(tx, stored.file_id), "such file"), browsing.findings_on(tx, stored)
        digest = next((finding.calibration for finding in findings if not finding.superseded_at), None)
        return page(
            "reading",
            reading=stored,
            result=next(iter(alike(results.described(lab(), tx, by_ids(tx, [stored.id])))), None),
            incident=suspected_in(tx, stored.id),
            run=runs.at(tx, stored.instrument, stored.time),
            found_unit=charts.analyte(tx, stored.analyte_id).unit,
            findings=findings,
            calibration=digest and browsing.calibration_by_digest(tx, stored.analyte_id, digest),
            amendment=stored.superseded_at and browsing.amendment_of(tx, stored),
            file=source,
            lines=sources.around(sources.lines(lab(), tx, source), stored),
        )


@routes.post("/readings/<id:reading_id>/<any(exclude, restore):change>")
def exclude(reading_id: int, change: str) -> ResponseReturnValue:
    action = partial(
        actions.set_excluded, lab(), reading_id, change == "exclude", reason=request.form.get("reason", "")
    )
    return act(
        lambda who: action(who=who), url_for(".reading", reading_id=reading_id), lambda: reading(reading_id)
    )


@routes.get("/files")
def file_list() -> Response:
    with lab().database.read() as tx:
        with_remark = bool(request.args.get("troubled"))
        shown = browsing.file_versions(tx, instrument_asked(tx), with_remark, whole_number("before"), 50)
        return page("files", shown=shown)


@routes.get("/files/<id:file_id>")
def file(file_id: int) -> Response:
    with lab().database.read() as tx:
        version = found(files.get(tx, file_id), f"file {file_id}")
        every = sources.lines(lab(), tx, version)
    line = whole_number("line") or 0
    first = max(line - 1, 0) // sources.PAGE * sources.PAGE + 1
    return page(
        "file",
        file=version,
        kept=sources.is_kept(version),
        lines=sources.between(every, first, first + sources.PAGE - 1),
        line=line,
        first=first,
        step=sources.PAGE,
        last=max((line.number for line in every), default=0),
    )


@routes.post("/files/<id:file_id>/<any(withdraw, restore):step>")
def withdraw(file_id: int, step: str) -> ResponseReturnValue:
    action = partial(set_withdrawn, lab(), file_id, step == "withdraw", reason=request.form.get("reason", ""))
    return act(lambda who: action(who=who), url_for(".file", file_id=file_id), lambda: file(file_id))


@routes.get("/files/<id:file_id>/download")
def file_copy(file_id: int) -> Response:
    with lab().database.read() as tx:
        version = files.get(tx, file_id)
        version = found(version if version and sources.is_kept(version) else None, f"copy of file {file_id}")
        assert version.checksum
        return download(files.content(tx, version.checksum), version.path.rpartition("/")[2])
