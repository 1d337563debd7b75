"""A JSON POST, signed with HMAC-SHA256 over its body."""

import hmac
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener

from qcd import __version__
from qcd.alerts.channels.base import Letter, Refusal, Refusals, Unreachable, secret
from qcd.config.service import Webhook

_TIMEOUT = 15


class _NoRedirect(HTTPRedirectHandler):
    """A redirect would turn the POST into a GET, and its answer would pass for delivery."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def send(webhook: Webhook, letter: Letter) -> Refusals:
    key = secret(webhook.secret_env, "the webhook's signing secret").encode()
    headers = {
        "Content-Type": "application/json",
        "User-Agent": f"qcd/{__version__}",
        "X-Qcd-Id": letter.uid,
        "X-Qcd-Signature": f"sha256={hmac.digest(key, letter.payload, 'sha256').hex()}",
    }
    host = urlsplit(webhook.url).hostname
    try:
        build_opener(_NoRedirect).open(
            Request(webhook.url, letter.payload, headers), timeout=_TIMEOUT
        ).close()
    except HTTPError as error:
        error.close()
        if error.code in (400, 410, 413, 422):
            return dict.fromkeys(letter.waiting, Refusal(f"{error.code} {error.reason}", permanent=True))
        raise Unreachable(f"{host} answered {error.code} {error.reason}") from None
    except (OSError, HTTPException, ValueError) as error:
        raise Unreachable(
            f"{host} cannot be reached ({getattr(error, 'reason', type(error).__name__)})"
        ) from None
    return {}
