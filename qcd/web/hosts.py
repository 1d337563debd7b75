"""Who can reach the pages, and under which names."""

import socket
from ipaddress import IPv4Address, IPv6Address, ip_address
from urllib.parse import urlsplit

from qcd.config.service import Web
from qcd.names import matches


def _address(host: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def _bare(host: str) -> str:
    """Without port and brackets."""
    if _address(host):
        return host
    try:
        return (urlsplit(host if "//" in host else f"//{host}").hostname or "").removesuffix(".")
    except ValueError:
        return ""


def _named(web: Web) -> list[str]:
    return [web.address[0], *(_bare(address) for address in (web.url, *web.hosts) if address)]


def is_exposed(web: Web) -> bool:
    """Whether other machines can reach the pages, directly or through a proxy."""
    return not all(map(is_loopback, _named(web)))


def is_ours(web: Web, header: str) -> bool:
    """Another site can point a name of its own at this machine, and have a browser here read the pages."""
    host = _bare(header)
    if not host:
        return False
    if is_loopback(host) or matches(host, _named(web)):
        return True
    machine = socket.gethostname()
    return not is_loopback(web.address[0]) and (
        bool(_address(host)) or matches(host, (machine, f"{machine}.local"))
    )
