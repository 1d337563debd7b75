"""A JSON POST, signed with HMAC-SHA256 over its body."""

import hmac
import logging
import socket
import ssl
from datetime import UTC, datetime, timedelta
from email.message import Message
from email.utils import parsedate_to_datetime
from http.client import HTTPException
from urllib.error import HTTPError

from qcd.alerts.channels import network, shortening
from qcd.alerts.channels.base import Letter, NotSent, Refusals, Rejected, Unreachable, secret
from qcd.config.service import Webhook

log = logging.getLogger(__name__)

_TIMEOUT = 15
_FINAL = (400, 410, 413, 422)
_LARGE = 100_000
"""Bytes. A server may hang up on such a body before its 413 can be read."""


def _http_date(text: str) -> datetime:
    time = parsedate_to_datetime(text)
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def _retry_after(headers: Message) -> timedelta | None:
    """Read Retry-After, which is seconds or a date by the server's own clock (RFC 9110, 10.2.3)."""
    asked = headers.get("Retry-After", "").strip()
    try:
        if asked.isdecimal():
            return timedelta(seconds=min(int(asked), 10**9))
        return _http_date(asked) - (_http_date(headers["Date"]) if headers["Date"] else datetime.now(UTC))
    except (ValueError, OverflowError):
        return None


def _not_sent(url: str, error: Exception) -> NotSent:
    why = network.failure(url, error)
    if isinstance(error, HTTPError):
        pause = _retry_after(error.headers)
        if error.code == 429 or (pause and error.code not in _FINAL):
            return Unreachable(why, pause)
        return Rejected(why, permanent=error.code in _FINAL)
    no_connection = (ConnectionRefusedError, socket.gaierror, ssl.SSLCertVerificationError)
    return Unreachable(why) if isinstance(getattr(error, "reason", None), no_connection) else Rejected(why)


def _too_large(error: Exception, body: bytes) -> bool:
    if isinstance(error, HTTPError):
        return error.code == 413
    hung_up = (BrokenPipeError, ConnectionResetError, ConnectionAbortedError, ssl.SSLEOFError)
    return len(body) > _LARGE and isinstance(getattr(error, "reason", error), hung_up)


def send(webhook: Webhook, letter: Letter) -> Refusals:
    key = secret(webhook.secret_env, "the webhook's signing secret").encode()
    headers = {
        "Content-Type": "application/json",
        "X-Qcd-Id": letter.uid,
        "X-Qcd-Signature": f"sha256={hmac.digest(key, letter.payload, 'sha256').hex()}",
    }
    try:
        network.request(webhook.url, _TIMEOUT, letter.payload, headers)
    except (OSError, HTTPException, ValueError) as error:
        problem = _not_sent(webhook.url, error)
        if _too_large(error, letter.payload) and (short := shortening.event(letter.payload)):
            log.warning("Sending a short form of “%s”, since %s", letter.subject, problem)
            return send(webhook, letter._replace(payload=short))
        raise problem from None
    return {}
