"""Put set-up's pages together, behind their guards."""

import secrets
from dataclasses import dataclass, field

from flask import Flask, Response, abort, redirect, request, session, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from qcd.config.service import Web
from qcd.errors import QcdError
from qcd.setup import routes
from qcd.setup.workshop import Workshop
from qcd.templating import render
from qcd.web import hosts
from qcd.web.access import check_form
from qcd.web.app import secured
from qcd.web.context import sentence

_AGAIN = "Open the address that qcd setup printed. It works once: for another browser, start qcd setup again."
_ASSETS = {
    "/style.css": ("setup/style.css", "text/css"),
    "/setup.js": ("setup/setup.js", "text/javascript"),
    "/icon.svg": ("web/icon.svg", "image/svg+xml"),
}


@dataclass
class Gate:
    """Lets in one browser: the first to bring the token."""

    token: str = field(default_factory=lambda: secrets.token_urlsafe(24))
    _unused: list[str] = field(default_factory=lambda: ["pass"])

    def enter(self) -> ResponseReturnValue:
        if not session.get("admitted"):
            if not secrets.compare_digest(request.args.get("token", "").encode(), self.token.encode()):
                abort(403, _AGAIN)
            try:
                self._unused.pop()  # Of two threads, only one can.
            except IndexError:
                abort(403, _AGAIN)
            session["admitted"] = True
        return redirect(url_for("steps.reading"), 303)


def _guard() -> None:
    if not hosts.is_ours(Web(), request.headers.get("Host", "")):
        abort(400, "Set-up answers on this computer only, at the address that qcd setup printed.")
    if request.endpoint == "asset" or (request.endpoint == "enter" and request.method == "GET"):
        return
    if not session.get("admitted"):
        abort(403, _AGAIN)
    if any("\0" in text for _, values in request.values.lists() for text in values):
        abort(400, "The request holds a NUL character.")
    if request.method not in ("GET", "HEAD"):
        check_form()


def _asset() -> Response:
    template, kind = _ASSETS[request.path]
    return Response(render(template), mimetype=kind, headers={"Cache-Control": "max-age=60"})


def _refused(error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return Response(render("setup/error.html", text=error.description), error.code)
    return Response(render("setup/error.html", text=sentence(error)), 500)


def create_app(workshop: Workshop, gate: Gate) -> Flask:
    app = Flask("qcd.setup", static_folder=None)
    # A browser sends a cookie to every port of this machine, but only below its path, which no other knows.
    prefix = f"/{secrets.token_hex(8)}"
    app.secret_key = secrets.token_hex(32)
    app.config.update(
        SESSION_COOKIE_NAME="qcd-setup",
        SESSION_COOKIE_PATH=prefix,
        SESSION_COOKIE_SAMESITE="Lax",
        WTF_CSRF_TIME_LIMIT=None,
        PROVIDE_AUTOMATIC_OPTIONS=False,
        MAX_FORM_PARTS=None,
        MAX_FORM_MEMORY_SIZE=None,
    )
    app.extensions["workshop"] = workshop
    app.before_request(_guard)
    app.add_url_rule("/", "enter", gate.enter)
    for path in _ASSETS:
        app.add_url_rule(path, "asset", _asset)
    app.register_blueprint(routes.routes, url_prefix=prefix)
    app.after_request(secured)
    for kind in (HTTPException, QcdError, OSError):
        app.register_error_handler(kind, _refused)
    return app
