"""What routes share: the laboratory, the request's arguments, and the ways to answer."""

import io
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol, TypeVar
from urllib.parse import quote, urlencode

from flask import (
    Response,
    abort,
    current_app,
    flash,
    g,
    get_flashed_messages,
    redirect,
    request,
    send_file,
    session,
    url_for,
)
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import generate_csrf

from qcd import __version__, exports
from qcd.errors import UsageError
from qcd.lab import Lab
from qcd.rules import wording
from qcd.stats import StatsError
from qcd.store import Transaction
from qcd.templating import render

T = TypeVar("T")


class Monitor(Protocol):
    def problems(self) -> list[str]: ...

    def metrics(self) -> bytes: ...


def lab() -> Lab:
    current_lab: Lab = current_app.extensions["lab"]
    return current_lab


def monitor() -> Monitor:
    current_monitor: Monitor = current_app.extensions["monitor"]
    return current_monitor


def found(record: T | None, what: str) -> T:
    if record is None:
        abort(404, f"There is no {what}.")
    return record


def whole_number(name: str) -> int | None:
    if not (text := request.args.get(name)):
        return None
    if not (text.isascii() and text.isdecimal() and len(text) <= 18):
        raise UsageError(f"{name} must be a whole number")
    return int(text)


def instrument_asked(tx: Transaction) -> str | None:
    """In the query, since a name may hold what a path cannot."""
    name = request.args.get("instrument")
    return lab().instrument_named(tx, name) if name else None


def reading_link() -> Callable[[int], str]:
    """A chart has hundreds of points, and building each one's address anew would show."""
    stem = url_for("results.reading", reading_id=0).removesuffix("0")
    return lambda reading_id: f"{stem}{reading_id}"


def sentence(error: Exception) -> str:
    text = str(error)
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


def here(**changes: object) -> str:
    """This request's address with other arguments. None leaves one out."""
    arguments = {name: value for name, value in {**request.args, **changes}.items() if value is not None}
    return f"{quote(request.script_root + request.path)}?{urlencode(arguments)}".removesuffix("?")


def page(template: str, status: int = 200, **data: Any) -> Response:
    settings = lab().settings
    shared = {
        "url": url_for,
        "here": here,
        "request": request,
        "zone": settings.zone,
        "now": lab().now(),
        "laboratory": settings.laboratory,
        "version": __version__,
        "instruments": g.get("instruments", ()),
        "rule_title": wording.title,
        "limits": wording.limits,
        "user": g.get("user"),
        "admitted": g.get("admitted", False),
        "may_act": g.get("may_act", False),
        "csrf_token": generate_csrf,
        "last_name": session.get("name", ""),
        "refusal": g.get("refusal"),
        # The overview's own refreshing must not take a message meant for the page that is being opened.
        "messages": [] if "X-Refresh" in request.headers else get_flashed_messages(),
    }
    return Response(render(f"web/{template}.html", **shared | data), 422 if "refusal" in g else status)


def act(action: Callable[[str], str], then: str, again: Callable[[], Response]) -> ResponseReturnValue:
    """Call `action` with who does it. If it is refused, `again` shows the form with what was typed."""
    who = g.user.name if g.user else request.form.get("who", "")
    try:
        said = action(who)
    except (UsageError, StatsError) as error:
        g.refusal = sentence(error)
        return again()
    if not g.user:
        session["name"] = who.strip()[:100]
    # It travels in a cookie.
    flash(said[:1000])
    return redirect(then, 303)


def download(data: bytes, name: str, kind: str = "application/octet-stream") -> Response:
    safe = "".join(letter if letter.isprintable() else "_" for letter in name)
    return send_file(io.BytesIO(data), kind, as_attachment=True, download_name=safe)


def csv_download(name: str, columns: Sequence[str], items: Iterable[exports.Object]) -> Response:
    out = io.StringIO()
    exports.write_csv(out, columns, items)
    # Without the mark, Excel takes UTF-8 for the local code page.
    return download(out.getvalue().encode("utf-8-sig"), name, "text/csv")
