"""A way to the test's PostgreSQL server that can be cut."""

import select
import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit


class Proxy:
    def __init__(self, url):
        parts = urlsplit(url)
        self._server = parts.hostname, parts.port or 5432
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.1)
        user = parts.netloc.rpartition("@")[0]
        self.url = parts._replace(netloc=f"{user}@127.0.0.1:{self._listener.getsockname()[1]}").geturl()
        self.cut = self._closed = False

    def _accept(self):
        with self._listener:
            while not self._closed:
                with suppress(TimeoutError):
                    threading.Thread(
                        target=self._relay, args=self._listener.accept()[:1], daemon=True
                    ).start()

    def _relay(self, client):
        with suppress(OSError), client, socket.create_connection(self._server) as server:
            other = {client: server, server: client}
            for one in other:
                one.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while not self.cut:
                for one in select.select(other, [], [], 0.05)[0]:
                    if self.cut or not (data := one.recv(65536)):
                        return
                    other[one].sendall(data)

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.cut = self._closed = True
