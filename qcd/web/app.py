"""Put the application together."""

import logging
import secrets

from flask import Flask, Response, request
from werkzeug.exceptions import HTTPException
from werkzeug.routing import BaseConverter

from qcd.accounts.throttle import Throttle
from qcd.accounts.tokens import LastKnown
from qcd.errors import QcdError, UsageError
from qcd.lab import Lab
from qcd.store import StoreError, accounts
from qcd.web import access, messages, records, service
from qcd.web.actions import routes as actions
from qcd.web.api import routes as api
from qcd.web.context import Monitor, page, sentence
from qcd.web.incidents import routes as incidents
from qcd.web.overview import routes as overview
from qcd.web.reports import routes as reports
from qcd.web.results import routes as results
from qcd.web.runs import routes as runs

log = logging.getLogger(__name__)

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class _Id(BaseConverter):
    """A number that fits the database's columns."""

    regex = "[0-9]{1,18}"

    def to_python(self, value: str) -> int:
        return int(value)


def secured(response: Response) -> Response:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response


def _refused(status: int, text: str) -> Response:
    if access.is_for_machines():
        response = api.as_json({"error": text}, status)
        if status == 401:
            response.headers["WWW-Authenticate"] = "Bearer"
        return response
    return page("error", status, code=status, text=text)


def _http_error(error: HTTPException) -> Response:
    said = {500: "qcd met a fault of its own. Its log has the details."}.get(error.code or 500)
    if error is request.routing_exception and error.code == 404:
        said = "There is nothing at this address."
    response = _refused(error.code or 500, said or error.description or "")
    response.headers.extend(header for header in error.get_headers() if header[0] == "Allow")
    return response


def _own_error(error: QcdError) -> Response:
    if isinstance(error, StoreError):
        # Its text names the database, and who is asking may not be known.
        log.error("%s could not be answered: %s", request.endpoint, error)
        response = _refused(503, "The database cannot be used just now. Try again in a moment.")
        response.headers["Retry-After"] = "10"
        return response
    return _refused(400 if isinstance(error, UsageError) else 500, sentence(error))


def create_app(lab: Lab, monitor: Monitor) -> Flask:
    app, web = Flask("qcd.web", static_folder=None), lab.settings.web
    last_known = LastKnown()
    with lab.database.write() as tx:
        last_known.refresh(tx)
        app.secret_key = accounts.signing_key(tx, secrets.token_hex(32))
    app.config.update(
        # Cookies do not tell ports apart, and one machine may run two services.
        SESSION_COOKIE_NAME=f"qcd-{web.address[1]}",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=(web.url or "").lower().startswith("https:"),
        WTF_CSRF_TIME_LIMIT=None,
        PROVIDE_AUTOMATIC_OPTIONS=False,
    )
    app.extensions.update(lab=lab, monitor=monitor, throttle=Throttle(lab.now), last_known=last_known)
    app.url_map.converters["id"] = _Id
    for part in (
        access,
        service,
        overview,
        incidents,
        runs,
        results,
        records,
        reports,
        messages,
        actions,
        api,
    ):
        app.register_blueprint(part.routes)
    app.after_request(secured)
    app.register_error_handler(HTTPException, _http_error)
    app.register_error_handler(QcdError, _own_error)
    return app
