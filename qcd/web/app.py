"""Put the application together."""

from typing import Protocol

from flask import Flask, Response

from qcd.lab import Lab


class Monitor(Protocol):
    def problems(self) -> list[str]: ...

    def metrics(self) -> bytes: ...


def create_app(lab: Lab, monitor: Monitor) -> Flask:
    app = Flask("qcd", static_folder=None)

    @app.get("/healthz")
    def healthz() -> tuple[dict[str, str], int]:
        return ({"status": "failing"}, 503) if monitor.problems() else ({"status": "ok"}, 200)

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(monitor.metrics(), content_type="text/plain; version=0.0.4; charset=utf-8")

    return app
