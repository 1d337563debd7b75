"""Health, metrics, and the files that every page needs."""

from flask import Blueprint, Response, g, request

from qcd.templating import render
from qcd.web.api.routes import as_json
from qcd.web.context import monitor

routes = Blueprint("service", __name__)


@routes.get("/healthz")
def health() -> Response:
    problems = monitor().problems()
    details = {"problems": problems} if g.get("admitted") or g.get("has_token") else {}
    return as_json({"status": "failing" if problems else "ok", **details}, 503 if problems else 200)


@routes.get("/metrics")
def metrics() -> Response:
    return Response(monitor().metrics(), content_type="text/plain; version=0.0.4; charset=utf-8")


def _asset(template: str, kind: str) -> Response:
    response = Response(render(template), mimetype=kind, headers={"Cache-Control": "no-cache"})
    response.add_etag()
    response.make_conditional(request)
    return response


@routes.get("/style.css")
def styles() -> Response:
    return _asset("web/style.css", "text/css")


@routes.get("/pages.js")
def script() -> Response:
    return _asset("web/pages.js", "text/javascript")


@routes.get("/icon.svg")
def icon() -> Response:
    return _asset("web/icon.svg", "image/svg+xml")
