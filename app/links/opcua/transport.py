"""The socket under asyncua's client: it must never deliver a request after we have given up on it."""

import asyncio
import socket
import struct
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from asyncua.client.client import Client
from asyncua.client.ua_client import UASocketProtocol

_LINGER_NOT_AT_ALL = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


def protocol_of(client: Client) -> UASocketProtocol:
    protocol = client.uaclient.protocol
    if protocol is None or protocol.transport is None or protocol.transport.is_closing():
        raise ConnectionError("the connection is closed")
    return protocol


def discard_on_close(client: Client) -> None:
    """After an ordinary close, even of a killed process, the kernel keeps resending for minutes. Forbid that."""
    transport = protocol_of(client).transport
    assert transport is not None
    transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _LINGER_NOT_AT_ALL)


class _GuardedTransport:
    """Passes everything on to the real transport, but asks `guard` before the next write."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self.guard: Callable[[], bool] | None = None

    def write(self, data: bytes) -> None:
        guard, self.guard = self.guard, None
        if guard is None or guard():
            self._transport.write(data)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)


@contextmanager
def guarding(client: Client, guard: Callable[[], bool]) -> Iterator[None]:
    """Ask `guard` once the next request is encoded and signed, and drop the request if it says no.

    A dropped request leaves a gap in the channel's numbering, so the connection must then be reset.
    """
    protocol = protocol_of(client)
    transport: Any = protocol.transport
    if not isinstance(transport, _GuardedTransport):
        transport = _GuardedTransport(transport)
        protocol.connection_made(transport)
    transport.guard = guard
    try:
        yield
    finally:
        transport.guard = None


def abort(client: Client) -> None:
    """Reset the connection, dropping whatever has not left yet. Requests in flight fail with ConnectionError."""
    protocol = client.uaclient.protocol
    if protocol is not None and protocol.transport is not None:
        protocol.transport.abort()
