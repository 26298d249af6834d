"""Where a request comes from, and which host it thinks it is talking to."""

import ipaddress
import socket
from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection

ALLOWED_HOSTS_VARIABLE = "CROSSHEAD_ALLOWED_HOSTS"
_PROXY_HEADERS = ("forwarded", "via", "x-real-ip", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto")


def client_address(request: HTTPConnection) -> str:
    return request.client.host[:64] if request.client else "unknown"


def host_name(authority: str) -> str:
    """Lower case, without port or brackets; empty if malformed."""
    try:
        return (urlsplit(f"//{authority}").hostname or "").rstrip(".")
    except ValueError:
        return ""


def host_is_expected(request: HTTPConnection, allowed_hosts: Collection[str]) -> bool:
    """False when a foreign site may have pointed its own name at this machine's loopback (DNS rebinding)."""
    if not allowed_hosts and not _arrived_on_loopback(request):
        return True
    host = host_name(request.headers.get("host", "localhost"))
    return _address(host) is not None or _names_loopback(host) or host in (*allowed_hosts, socket.gethostname().lower())


def is_from_this_machine(request: HTTPConnection) -> bool:
    """Straight from a program on this machine, with no sign of a proxy in between."""
    return (
        _arrived_on_loopback(request)
        and _is_loopback(client_address(request))
        and _names_loopback(host_name(request.headers.get("host", "")))
        and not any(header in request.headers for header in _PROXY_HEADERS)
    )


def is_cross_origin(request: HTTPConnection) -> bool:
    """Whether the browser says that another site, or another port of this host, made the request."""
    headers = request.headers
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] not in ("same-origin", "none")
    if "origin" not in headers:
        return False
    ours = (headers.get("host", "").lower(), headers.get("x-forwarded-host", "").lower())
    authority = headers["origin"].partition("://")[2].lower()
    return not authority or authority not in ours


def local_target(target: str) -> str:
    """`target` if it is a path on this site, else the home page. Browsers read `\\` as `/` and drop tabs."""
    is_path = target.startswith("/") and not target.startswith("//") and "\\" not in target and target.isprintable()
    return target if is_path else "/"


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        address = ipaddress.ip_address(text)
    except ValueError:
        return None
    return (address.ipv4_mapped or address) if isinstance(address, ipaddress.IPv6Address) else address


def _is_loopback(text: str) -> bool:
    address = _address(text)
    return address is not None and address.is_loopback


def _names_loopback(host: str) -> bool:
    return host == "localhost" or host.endswith(".localhost") or _is_loopback(host)


def _arrived_on_loopback(request: HTTPConnection) -> bool:
    server = request.scope.get("server")
    return server is not None and _is_loopback(server[0])
