"""TLS and HTTP as mail, webhooks and the heartbeat use them. No text made here holds a secret of the address."""

import base64
import ssl
import string
from collections.abc import Mapping
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.parse import quote, unquote_to_bytes, urlsplit
from urllib.request import HTTPRedirectHandler, HTTPSHandler, Request, build_opener

from qcd import __version__

# OpenSSL's X509_V_ERR_ codes.
_OUT_OF_DATE = (9, 10)
_OTHER_NAME = (62, 64)
_UNKNOWN_ISSUER = (2, 18, 19, 20, 21)


def tls_context(ca_file: Path | None = None) -> ssl.SSLContext:
    """Return a context that verifies chain, dates and host name, alike on every Python.

    Python 3.13 also demands extensions of RFC 5280 that many companies' authorities lack.
    """
    context = ssl.create_default_context(cafile=ca_file)
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


def certificate_advice(error: ssl.SSLCertVerificationError, ca_file: Path | None) -> str:
    if error.verify_code in _OUT_OF_DATE:
        return "Check this computer's clock, or have the certificate renewed"
    if error.verify_code in _OTHER_NAME:
        return "Set host to the name in the certificate"
    if error.verify_code not in _UNKNOWN_ISSUER:
        return "Whoever runs the server must replace the certificate"
    if ca_file:
        return (
            f"The authority that issued it is not in {ca_file}; add its certificate, and any intermediate one"
        )
    return "If your company issued it, set ca_file"


class _NoRedirect(HTTPRedirectHandler):
    """A redirect would turn a POST into a GET, and its answer would pass for delivery."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def request(
    url: str, timeout: float, body: bytes | None = None, headers: Mapping[str, str] | None = None
) -> None:
    """GET, or POST `body`. A `user:password@` in the address is sent as Basic authentication, to that host only."""
    parts = urlsplit(url)
    login, _, host = parts.netloc.rpartition("@")
    path, query = (quote(part, string.punctuation) for part in (parts.path, parts.query))
    address = parts._replace(netloc=host, path=path, query=query).geturl()
    asked = Request(address, body, {"User-Agent": f"qcd/{__version__}", **(headers or {})})
    if login:
        pair = unquote_to_bytes(login if ":" in login else f"{login}:")
        asked.add_unredirected_header("Authorization", f"Basic {base64.b64encode(pair).decode()}")
    redirects = HTTPRedirectHandler if body is None else _NoRedirect
    build_opener(redirects, HTTPSHandler(context=tls_context())).open(asked, timeout=timeout).close()


def failure(url: str, error: Exception) -> str:
    """Say why a request failed, naming only the host."""
    host = urlsplit(url).hostname
    if isinstance(error, HTTPError):
        error.close()
        return f"{host} answered {error.code} {error.reason}"
    if isinstance(error, OSError):
        return f"{host} cannot be reached ({error.reason if isinstance(error, URLError) else error})"
    return f"{host} cannot be reached ({type(error).__name__})"
