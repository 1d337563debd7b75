"""The actions that have a page of their own. Only an analyst gets to see them."""

from collections.abc import Callable
from functools import partial
from typing import Any

from flask import Blueprint, Response, request, url_for
from flask.typing import ResponseReturnValue

from qcd.actions import calibrations, files, incidents, limits, pauses
from qcd.actions.common import parse_time
from qcd.errors import UsageError
from qcd.store import instruments
from qcd.web.actions import entries
from qcd.web.context import act, found, instrument_asked, lab, page

routes = Blueprint("actions", __name__, url_prefix="/record")
_form = partial(routes.route, methods=["GET", "POST"])


def _typed(name: str) -> str:
    return request.form.get(name, "")


def _instrument() -> str:
    with lab().database.read() as tx:
        return found(instrument_asked(tx), "instrument in this address")


def _serve(template: str, instrument: str, action: Callable[[str], str], **data: Any) -> ResponseReturnValue:
    def show() -> Response:
        with lab().database.read() as tx:
            analytes = instruments.states(tx, instrument)
        return page(f"forms/{template}", instrument=instrument, analytes=analytes, **data)

    return (
        act(action, url_for("overview.instrument", name=instrument), show)
        if request.method == "POST"
        else show()
    )


@_form("/readjustment")
def readjust() -> ResponseReturnValue:
    instrument = _instrument()

    def action(who: str) -> str:
        time = entries.time(lab(), _typed("time"))
        return calibrations.readjust(
            lab(), instrument, _typed("analyte"), who=who, reason=_typed("reason"), time=time
        )

    return _serve("readjust", instrument, action)


@_form("/note")
def note() -> ResponseReturnValue:
    instrument = _instrument()

    def action(who: str) -> str:
        time = entries.time(lab(), _typed("time"))
        return incidents.note_instrument(
            lab(), instrument, _typed("analyte"), _typed("text"), who=who, time=time
        )

    return _serve("note", instrument, action)


@_form("/calibration")
def calibrate() -> ResponseReturnValue:
    instrument = _instrument()

    def action(who: str) -> str:
        points, slope, intercept = (
            entries.points(_typed("points")),
            _typed("slope").strip(),
            _typed("intercept").strip(),
        )
        if bool(points) == bool(slope) or (points and intercept):
            raise UsageError("give either the standards, or the line's slope and intercept")
        return calibrations.calibrate(
            lab(),
            instrument,
            _typed("analyte"),
            who=who,
            reason=_typed("reason"),
            time=entries.time(lab(), _typed("time")),
            points=points,
            slope=entries.number(slope, "the slope") if slope else None,
            intercept=entries.number(intercept or "0", "the intercept"),
            unit=_typed("unit").strip() or None,
        )

    return _serve("calibrate", instrument, action)


@_form("/lot")
def lot() -> ResponseReturnValue:
    instrument = _instrument()
    with lab().database.read() as tx:
        controls = entries.controls(lab(), tx, instrument)
    control = request.args.get("control") or (next(iter(controls)) if len(controls) == 1 else "")

    def action(who: str) -> str:
        return limits.new_lot(
            lab(),
            control,
            lot=_typed("lot"),
            targets=entries.targets(request.form),
            who=who,
            reason=_typed("reason"),
            since=entries.time(lab(), _typed("time")),
            instrument=instrument if _typed("reach") == "one" else None,
        )

    return _serve("lot", instrument, action, controls=controls, control=control)


@_form("/rejudge")
def rejudge() -> ResponseReturnValue:
    instrument = _instrument()

    def action(who: str) -> str:
        since, only = (
            parse_time(_typed("time"), lab().settings.zone),
            None if _typed("reach") == "all" else instrument,
        )
        return limits.rejudge(lab(), since, who=who, reason=_typed("reason"), instrument=only)

    return _serve("rejudge", instrument, action)


@_form("/reread")
def reread() -> ResponseReturnValue:
    instrument = _instrument()

    def action(who: str) -> str:
        since = entries.time(lab(), _typed("time"))
        return files.reread(lab(), instrument, who=who, reason=_typed("reason"), since=since)

    return _serve("reread", instrument, action)


@_form("/pause")
def pause() -> ResponseReturnValue:
    instrument = _instrument()

    def action(who: str) -> str:
        time = entries.time(lab(), _typed("time"))
        return pauses.pause(lab(), instrument, who=who, reason=_typed("reason"), time=time)

    return _serve("pause", instrument, action)


@_form("/resume")
def resume() -> ResponseReturnValue:
    instrument = _instrument()

    def action(who: str) -> str:
        time = entries.time(lab(), _typed("time"))
        return pauses.resume(lab(), instrument, who=who, reason=_typed("reason"), time=time)

    return _serve("resume", instrument, action)
