"""Who may ask for what. Every route is closed unless it is named here."""

import logging
import re
from datetime import timedelta
from typing import Any
from urllib.parse import urlsplit

from flask import Blueprint, abort, current_app, g, redirect, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import validate_csrf
from wtforms import ValidationError  # type: ignore[import-untyped]

from qcd.accounts import logins, tokens
from qcd.store import StoreError, accounts, instruments
from qcd.text import duration
from qcd.web import hosts
from qcd.web.context import lab, page

log = logging.getLogger(__name__)
routes = Blueprint("access", __name__)

_ASSETS = ("service.styles", "service.script", "service.icon")
_PUBLIC = ("access.login", "service.health")
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP")


def is_for_machines() -> bool:
    return request.path.startswith("/api/") or request.endpoint == "service.metrics"


def _cookie() -> str:
    return f"{current_app.config['SESSION_COOKIE_NAME']}-login"


def _cookie_flags() -> dict[str, Any]:
    return {"httponly": True, "samesite": "Lax", "secure": current_app.config["SESSION_COOKIE_SECURE"]}


def _is_exposed() -> bool:
    # A proxy that the configuration does not name is still a way in from elsewhere.
    return hosts.is_exposed(lab().settings.web) or any(name in request.headers for name in _PROXY_HEADERS)


def _identify_without_database() -> None:
    known, given = current_app.extensions["last_known"], request.authorization
    is_open = known.no_users and not _is_exposed()
    g.has_token = known.is_valid(given.token or "") if given and given.type == "bearer" else is_open


def _identify() -> None:
    """`admitted` is for the pages, and `has_token` for machines."""
    secret, given = request.cookies.get(_cookie()), request.authorization
    with lab().database.read() as tx:
        if request.endpoint == "service.health":
            current_app.extensions["last_known"].refresh(tx)
        is_open = not _is_exposed() and not accounts.ever_had_users(tx)
        g.user = logins.user_of(lab(), tx, secret) if secret else None
        g.has_token = tokens.is_valid(tx, given.token or "") if given and given.type == "bearer" else is_open
        g.instruments = instruments.listed(tx, retired=True)
    g.admitted = is_open or bool(g.user)
    g.may_act = is_open or bool(g.user and g.user.role == "analyst")


def check_form() -> None:
    # Another port of this machine shares our cookies, so the token alone would not tell it from us.
    if request.headers.get("Sec-Fetch-Site", "same-origin") not in ("same-origin", "none"):
        abort(403, "This form was sent from another site, so nothing was recorded.")
    try:
        validate_csrf(request.form.get("csrf_token"))
    except (ValidationError, TypeError):
        abort(
            400, "This form has expired, so nothing was recorded. Go back, reload the page and send it again."
        )


def _way_back() -> str:
    if request.method != "POST":
        return request.script_root + request.full_path.removesuffix("?")
    return url_for("overview.overview")


@routes.before_app_request
def guard() -> ResponseReturnValue | None:
    if not hosts.is_ours(lab().settings.web, request.headers.get("Host", "")):
        abort(400, "qcd does not answer under this name. Add it to hosts under [web] in the configuration.")
    if request.endpoint in _ASSETS:
        return None
    try:
        _identify()
    except StoreError:
        if request.endpoint != "service.health":
            raise
        _identify_without_database()
    if is_for_machines():
        if not g.has_token:
            abort(401, "Send a token from `qcd token add` as the header `Authorization: Bearer TOKEN`.")
    elif request.endpoint not in _PUBLIC and not g.admitted:
        return redirect(url_for("access.login", next=_way_back()), 303)
    if any("\0" in text for name, values in request.values.lists() for text in (name, *values)):
        abort(400, "The request holds a NUL character.")
    sends = request.endpoint is not None and request.method not in ("GET", "HEAD")
    if (request.blueprint == "actions" or (sends and request.blueprint != "access")) and not g.may_act:
        abort(403, "A viewer can see everything, but only an analyst can act on the record.")
    if sends:
        check_form()
    return None


def _client() -> str:
    """A proxy on this machine adds the address that it saw at the end."""
    peer = request.remote_addr or ""
    forwarded = request.headers.get("X-Forwarded-For", "").rpartition(",")[2].strip()[:50]
    return forwarded if forwarded and hosts.is_loopback(peer) else peer


def _destination() -> str:
    """Only ever a page of ours."""
    asked = request.args.get("next", "")
    ours = re.fullmatch(r"/(?!/)[^\\]*", asked) and asked.isprintable() and not urlsplit(asked).netloc
    return asked if ours else url_for("overview.overview")


def _login_page(status: int = 200, refusal: str | None = None) -> ResponseReturnValue:
    with lab().database.read() as tx:
        return page("login", status, refusal=refusal, nobody=not accounts.all_users(tx))


@routes.route("/login", methods=["GET", "POST"])
def login() -> ResponseReturnValue:
    if request.method != "POST":
        return redirect(_destination(), 303) if g.admitted else _login_page()
    name, throttle = request.form.get("name", ""), current_app.extensions["throttle"]
    if wait := throttle.wait_before(name, _client()):
        minutes = timedelta(minutes=-(-wait // timedelta(minutes=1)))
        return _login_page(429, f"Too many attempts. Try again in {duration(minutes)}.")
    if (granted := logins.log_in(lab(), name, request.form.get("password", ""))) is None:
        log.warning("A login from %r failed", _client())
        return _login_page(403, "The name or the password is wrong.")
    throttle.succeeded(name, _client())
    session.clear()
    response = redirect(_destination(), 303)
    response.set_cookie(_cookie(), granted.secret, granted.lasts, **_cookie_flags())
    return response


@routes.post("/logout")
def logout() -> ResponseReturnValue:
    logins.log_out(lab(), request.cookies.get(_cookie(), ""))
    session.clear()
    response = redirect(url_for("access.login"), 303)
    response.delete_cookie(_cookie(), **_cookie_flags())
    return response
