"""The read-only JSON API."""

import json
from dataclasses import replace
from datetime import datetime
from typing import TypeVar, get_args

from flask import Blueprint, Response, abort, request

from qcd import exports, results
from qcd.actions.common import parse_time
from qcd.clock import moment, ticks
from qcd.config.mistakes import nearest
from qcd.errors import UsageError
from qcd.model import VERDICTS, ExportKind, Status
from qcd.store import samples
from qcd.store.exports import Filter
from qcd.web.api import paging
from qcd.web.context import here, lab, whole_number

routes = Blueprint("api", __name__, url_prefix="/api/v1")

_NAMES = ("instrument", "analyte", "sample", "rule", "control", "status")
_PARAMETERS = (*_NAMES, "since", "until", "incident", "verdict", "run", "superseded", "limit", "after")
_USUAL, _MOST = 500, 5000
_Choice = TypeVar("_Choice", bound=str)


def as_json(data: object, status: int = 200) -> Response:
    return Response(json.dumps(data, default=datetime.isoformat) + "\n", status, mimetype="application/json")


def _only_known(parameters: tuple[str, ...]) -> None:
    """A filter that was silently ignored could release the wrong samples."""
    for name, values in request.args.lists():
        if name not in parameters:
            raise UsageError(f"there is no parameter {name!r}{nearest(name, parameters)}")
        if len(values) > 1 or not values[0]:
            raise UsageError(f"give {name} one value")


def _one_of(name: str, choices: tuple[_Choice, ...]) -> _Choice | None:
    if (value := request.args.get(name)) not in (None, *choices):
        raise UsageError(f"{name} is one of {', '.join(choices)}")
    return next((choice for choice in choices if choice == value), None)


def _cursor(text: str) -> tuple[datetime, int]:
    try:
        time, last = map(int, text.split("."))
        if abs(last) < 2**62 and 1900 <= moment(time).year <= 9000:
            return moment(time), last
    except (ValueError, OverflowError):
        pass
    raise UsageError("after must be as it stands in an answer's next")


def _number(name: str) -> int | None:
    if (number := whole_number(name)) == 0:
        raise UsageError(f"{name}s are numbered from 1")
    return number


def _filter() -> Filter:
    asked, zone = request.args, lab().settings.zone
    return Filter(
        instrument=asked.get("instrument"),
        analyte=asked.get("analyte"),
        sample=asked.get("sample"),
        rule=asked.get("rule"),
        control=asked.get("control"),
        status=_one_of("status", get_args(Status)),
        since=parse_time(asked["since"], zone) if "since" in asked else None,
        until=parse_time(asked["until"], zone, end_of_day=True) if "until" in asked else None,
        incident=_number("incident"),
        verdict=_one_of("verdict", VERDICTS),
        run=_number("run"),
        superseded=_one_of("superseded", ("true", "false")) == "true",
        after=_cursor(asked["after"]) if "after" in asked else None,
    )


@routes.get("/status")
def status() -> Response:
    _only_known(())
    with lab().database.read() as tx:
        return as_json({"items": exports.status(lab(), tx), "next": None})


@routes.get("/release")
def release() -> Response:
    """Whether one sample's results may be released."""
    _only_known(("sample", "instrument", "analyte", "since", "until", "run"))
    only = _filter()
    if not (name := (only.sample or "").strip()):
        raise UsageError("give the sample's whole name, as in release?sample=W-17")
    with lab().database.read() as tx:
        only = exports.checked(lab(), tx, "results", replace(only, sample=None, limit=_MOST + 1))
        rows = samples.named(tx, name, only)
        if len(rows) > _MOST:
            raise UsageError(
                f"more than {_MOST} results have this name; say which are meant with since or run"
            )
        later = {row.replaced_by for row in rows if row.replaced_by} - {row.id for row in rows}
        its_results = list(results.described(lab(), tx, rows + samples.by_ids(tx, sorted(later))))
    answer = {"sample": name, **results.release(its_results)._asdict()}
    if not its_results:
        return as_json({**answer, "results": [], "error": answer["reason"]}, 404)
    return as_json({**answer, "results": [result._asdict() for result in its_results]})


@routes.get("/<kind>")
def objects(kind: ExportKind) -> Response:
    if kind not in get_args(ExportKind):
        abort(404, f"There are no {kind!r}{nearest(kind, ('status', 'release', *get_args(ExportKind)))}")
    _only_known(_PARAMETERS)
    only, limit = _filter(), whole_number("limit")
    if not 1 <= (size := _USUAL if limit is None else limit) <= _MOST:
        raise UsageError(f"limit is from 1 to {_MOST}")
    with lab().database.read() as tx:
        items = paging.first(lab(), tx, kind, exports.checked(lab(), tx, kind, only), size + 1)
    following = None
    if len(items) > size:
        last = items[size - 1]
        following = here(after=f"{ticks(last['time'])}.{last['id']}")
    return as_json({"items": items[:size], "next": following})
