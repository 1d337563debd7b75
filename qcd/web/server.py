"""Serve the pages on a thread of the service."""

import logging
import os
import socket
import threading
from typing import Any
from urllib.parse import urlsplit

from flask import Flask
from waitress import wasyncore
from waitress.server import create_server

from qcd.accounts.tokens import LastKnown
from qcd.errors import ConfigError
from qcd.lab import Lab
from qcd.store import accounts
from qcd.web.app import create_app
from qcd.web.context import Monitor
from qcd.web.hosts import is_loopback


def _bound(host: str, port: int) -> socket.socket:
    family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
    listener = socket.socket(family)
    try:
        # On Windows, SO_REUSEADDR would let two programs share the port.
        if os.name != "nt":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except OSError:
        listener.close()
        raise
    return listener


class Server:
    """Serves an application on a thread of its own, from when it is made."""

    def __init__(self, app: Flask, host: str, port: int, prefix: str = "") -> None:
        listener = _bound(host, port)
        shown = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        self.url = f"http://{f'[{shown}]' if ':' in shown else shown}:{listener.getsockname()[1]}"
        self._stopping = threading.Event()
        self._sockets: dict[int, Any] = {}
        # A request that waits its turn for a moment is no news.
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        self._server = create_server(
            app,
            self._sockets,
            sockets=[listener],
            threads=6,
            ident="qcd",
            max_request_body_size=2**20,
            url_prefix=prefix,
            # They only ever close the pages, or tell apart who is guessing passwords.
            clear_untrusted_proxy_headers=False,
        )
        self._thread = threading.Thread(target=self._serve, name="web", daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        try:
            while not self._stopping.is_set():
                wasyncore.loop(timeout=1, map=self._sockets, use_poll=True, count=1)
        finally:
            self._server.task_dispatcher.shutdown(timeout=5)
            wasyncore.close_all(self._sockets)

    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def stop(self) -> None:
        """Frees the port."""
        if self._thread.is_alive() and not self._stopping.is_set():
            self._server.trigger.pull_trigger(self._stopping.set)  # type: ignore[union-attr]
            self._thread.join(10)


class WebServer(Server):
    def __init__(self, lab: Lab, monitor: Monitor) -> None:
        web = lab.settings.web
        host, port = web.address
        with lab.database.read() as tx:
            if not is_loopback(host) and not accounts.all_users(tx):
                raise ConfigError(
                    f"web.listen is {web.listen}, which other machines can reach, so the pages need accounts. "
                    "Make the first with `qcd user add NAME`."
                )
        app = create_app(lab, monitor)
        self.last_known: LastKnown = app.extensions["last_known"]
        super().__init__(app, host, port, urlsplit(web.url or "").path.rstrip("/"))
