"""The few places that reach below asyncua's client: a socket that forgets, and requests sent without a queue."""

import asyncio
import socket
import struct
import sys
from collections.abc import Sequence

from asyncua import ua
from asyncua.client.client import Client
from asyncua.client.ua_client import UASocketProtocol
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import nodeid_from_binary, nodeid_to_binary, struct_from_binary, struct_to_binary

_WRITE_REQUEST = nodeid_to_binary(ua.WriteRequest().TypeId)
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


def send_write(client: Client, items: Sequence[bytes], timeout_s: float) -> asyncio.Future[Buffer]:
    """Send encoded WriteValues as one request.

    This does not yield before the bytes are with the socket, so what the caller has just checked still holds.
    """
    protocol = protocol_of(client)
    assert protocol.transport is not None
    header = ua.RequestHeader()
    protocol._setup_request_header(header, timeout_s)
    protocol.revolve_security_token()
    request_id = protocol._request_id + 1
    body = b"".join((_WRITE_REQUEST, struct_to_binary(header), struct.pack("<i", len(items)), *items))
    message = protocol._connection.message_to_binary(body, request_id=request_id)
    protocol._request_id = request_id
    answer: asyncio.Future[Buffer] = asyncio.get_running_loop().create_future()
    protocol._callbackmap[request_id] = answer
    protocol.transport.write(message)
    return answer


def write_results(answer: Buffer) -> tuple[int, ...]:
    """The status code of each item. Raises UaStatusCodeError when the request failed as a whole."""
    nodeid_from_binary(answer)
    # A ServiceFault starts with the same header, and its result is always bad.
    struct_from_binary(ua.ResponseHeader, answer).ServiceResult.check()
    count = max(0, int.from_bytes(answer.read(4), "little", signed=True))
    return struct.unpack(f"<{count}I", answer.read(4 * count))
