"""The socket under asyncua's client: it must never deliver a request after we have given up on it."""

import socket
import struct
import sys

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


def abort(client: Client) -> None:
    """Reset the connection, dropping whatever has not left yet. Requests in flight fail with ConnectionError."""
    protocol = client.uaclient.protocol
    if protocol is not None and protocol.transport is not None:
        protocol.transport.abort()
