"""Access tokens for Microsoft 365's mail server, by OAuth 2 client credentials."""

from functools import lru_cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from qcd.alerts.channels import network
from qcd.alerts.channels.base import Unreachable, secret
from qcd.config.service import OAuth


def _session(ca_file: Path | None, timeout: float) -> Any:
    """Return an HTTP client that trusts the system's authorities, as mail does, and those in `ca_file`."""
    import requests

    context = network.tls_context()
    if ca_file:
        context.load_verify_locations(ca_file)

    class Adapter(requests.adapters.HTTPAdapter):
        def build_connection_pool_key_attributes(self, *arguments: Any, **options: Any) -> Any:
            host, pool = super().build_connection_pool_key_attributes(*arguments, **options)
            return host, {**pool, "ssl_context": context}

    session: Any = requests.Session()
    session.mount("https://", Adapter())
    session.request = partial(session.request, timeout=timeout)
    return session


@lru_cache(maxsize=1)
def _application(authority: str, client_id: str, key: str, ca_file: Path | None, timeout: float) -> Any:
    """Kept, since it holds its token until shortly before that expires."""
    import msal

    return msal.ConfidentialClientApplication(
        client_id, key, authority, instance_discovery=False, http_client=_session(ca_file, timeout)
    )


def forget_token() -> None:
    """A token that the mail server refused may be from before a permission was granted."""
    _application.cache_clear()


def token(oauth: OAuth, ca_file: Path | None, timeout: float) -> str:
    key = secret(oauth.secret_env, "the application's client secret")
    server = f"the login server {urlsplit(oauth.authority).hostname}"
    authority = f"{oauth.authority.rstrip('/')}/{oauth.tenant}"
    try:
        application = _application(authority, oauth.client_id, key, ca_file, timeout)
        answer = application.acquire_token_for_client([oauth.scope])
    except ImportError:
        raise Unreachable("msal is missing; install qcd again with the microsoft extra") from None
    except OSError as error:
        raise Unreachable(f"{server} cannot be reached ({error}). Check the network") from None
    except (ValueError, KeyError, RuntimeError):
        raise Unreachable(f"{server} gives no token for the tenant {oauth.tenant}. Check tenant") from None
    if "access_token" not in answer:
        forget_token()
        why = str(answer.get("error_description") or answer.get("error")).splitlines()[0]
        raise Unreachable(
            f"{server} refused the login ({why}). Check client_id, and whether {oauth.secret_env} has expired"
        )
    return str(answer["access_token"])
