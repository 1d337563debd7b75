"""Messages that wait to be sent."""

from flask import Blueprint, Response, flash, redirect, request, url_for
from flask.typing import ResponseReturnValue

from qcd.actions import messages
from qcd.store import outbox
from qcd.web.context import act, lab, page

routes = Blueprint("messages", __name__, url_prefix="/messages")


@routes.get("")
def waiting() -> Response:
    with lab().database.read() as tx:
        return page("messages", waiting=outbox.waiting_messages(tx))


@routes.post("/retry")
def retry() -> ResponseReturnValue:
    flash(messages.retry(lab()))
    return redirect(url_for(".waiting"), 303)


@routes.post("/drop")
def drop() -> ResponseReturnValue:
    chosen = [number for number in request.form.getlist("message", int) if 0 < number < 10**18]
    reason = request.form.get("reason", "")
    return act(lambda who: messages.drop(lab(), chosen, who=who, reason=reason), url_for(".waiting"), waiting)
