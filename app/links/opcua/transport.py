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
_ACKNOWLEDGE_HEAD = struct.Struct("<12sII")  # the header and the version, then the two buffer sizes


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


class _AcknowledgeSwapper(asyncio.Protocol):
    """Stands before asyncua's protocol until the server's first message has come."""

    def __init__(self, protocol: UASocketProtocol, transport: asyncio.Transport) -> None:
        self._protocol = protocol
        self._transport = transport
        self._received = b""

    def data_received(self, data: bytes) -> None:
        message = self._received = self._received + data
        if b"ACKF".startswith(message[:4]):
            if len(message) < _ACKNOWLEDGE_HEAD.size:
                return
            start, receives, sends = _ACKNOWLEDGE_HEAD.unpack_from(message)
            message = _ACKNOWLEDGE_HEAD.pack(start, sends, receives) + message[_ACKNOWLEDGE_HEAD.size :]
        self._transport.set_protocol(self._protocol)
        self._protocol.data_received(message)

    def connection_lost(self, error: Exception | None) -> None:
        self._protocol.connection_lost(error)


def mend_acknowledge(client: Client) -> None:
    """Call this before Hello. What the server can receive is what we may send (OPC 10000-6, 7.1.2.4), and asyncua takes
    the two sizes the other way round. So it is given them swapped."""
    protocol = protocol_of(client)
    assert protocol.transport is not None
    protocol.transport.set_protocol(_AcknowledgeSwapper(protocol, protocol.transport))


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
