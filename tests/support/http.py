"""A real HTTP server on loopback."""

import json
import ssl
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        server.requests.append((self.headers, body))
        status = 200 if self.path == "/elsewhere" else server.answer
        status = status(body) if callable(status) else status
        if status < 300:
            server.taken.append(body)
        self.send_response(status)
        for name, value in {"Location": "/elsewhere", **server.headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(server.page(self.path)).encode())

    do_GET = do_POST

    def log_message(self, *_):
        pass


class Receiver(HTTPServer):
    """`answer` is a status, or gives one for a body. `page` gives the JSON to answer a path with."""

    def __init__(self, certificate=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.requests, self.taken, self.answer, self.headers = [], [], 200, {}
        self.page = lambda path: {}
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{self.server_port}"
        if certificate:
            context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
            certificate.configure_cert(context)
            self.socket = context.wrap_socket(self.socket, server_side=True)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.05,)).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


def webhook(receiver, login=""):
    url = receiver.url.replace("//", f"//{login}")
    return f'[webhooks.lims]\nurl = "{url}/t0ken"\nsecret_env = "HOOK"\n'
