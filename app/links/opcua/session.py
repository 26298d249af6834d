"""One session with a PLC: connecting, and calls that stay within the server's limits. It never reconnects."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.ua_binary import struct_from_binary
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from app.links.errors import LinkError, SetupError, SignInError
from app.links.opcua import transport
from app.links.opcua.causes import is_good, status_name
from app.links.opcua.security import Security, negotiate
from app.station.links.link import Link

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_REACH_TIMEOUT_S = 3.0
_REQUEST_TIMEOUT_S = 5.0
# A small PLC needs seconds for the RSA arithmetic of a handshake.
_HANDSHAKE_TIMEOUT_S = 8.0
_GOODBYE_TIMEOUT_S = 0.5
# A PLC has few sessions, and an aborted one holds its place for this long.
_SESSION_TIMEOUT_MS = 15_000
_CHANNEL_LIFETIME_MS = 3_600_000
# Also for servers that state no limit: it bounds the size of a message and the time one takes to decode.
_MOST_ITEMS = 500

_LIMITS = {
    "read": ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    "write": ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
    "monitor": ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
}
_TOO_BIG = {"BadTooManyOperations", "BadRequestTooLarge", "BadResponseTooLarge", "BadEncodingLimitsExceeded"}
_REFUSED_USER = {"BadUserAccessDenied", "BadIdentityTokenRejected", "BadIdentityTokenInvalid"}


class Session:
    """An activated session. Get one from `open_session`."""

    def __init__(self, client: Client, security: Security) -> None:
        self.client = client
        self.security = security
        self.link = security.link
        self.limits = dict.fromkeys(_LIMITS, 1)
        self.namespaces: list[str] = []

    async def call(self, request: Any, response_type: type[_Result], timeout_s: float = _REQUEST_TIMEOUT_S) -> _Result:
        """Any service. A timeout of 0 waits for as long as the connection lasts."""
        response: Any = struct_from_binary(
            response_type, await transport.protocol_of(self.client).send_request(request, timeout_s)
        )
        response.ResponseHeader.ServiceResult.check()
        return response  # type: ignore[no-any-return]

    async def in_chunks(
        self, limit: str, items: Sequence[_Item], send: Callable[[list[_Item]], Awaitable[list[_Result]]]
    ) -> list[_Result]:
        """One result for each item, from calls that go one at a time."""
        results: list[_Result] = []
        while chunk := list(items[len(results) : len(results) + self.limits[limit]]):
            try:
                answers = await send(chunk) or []
            except UaStatusCodeError as error:
                if self.lower_limit(limit, len(chunk), error.code):
                    continue
                raise
            if len(answers) != len(chunk):
                raise LinkError(f"the PLC answered for {len(answers)} of {len(chunk)} tags")
            results += answers
        return results

    def lower_limit(self, limit: str, refused_count: int, code: int) -> bool:
        """Some servers enforce a limit that they do not state. Says whether a smaller call is worth a try."""
        if refused_count < 2 or status_name(code) not in _TOO_BIG:
            return False
        self.limits[limit] = refused_count // 2
        return True

    async def read(self, attributes: Sequence[tuple[ua.NodeId, AttributeIds]]) -> list[ua.DataValue]:
        async def send(chunk: list[ua.ReadValueId]) -> list[ua.DataValue]:
            request = ua.ReadRequest()
            request.Parameters.NodesToRead = chunk
            return (await self.call(request, ua.ReadResponse)).Results

        wanted = [ua.ReadValueId(NodeId=node_id, AttributeId=ua.UInt32(what)) for node_id, what in attributes]
        return await self.in_chunks("read", wanted, send)

    async def read_server(self, *identifiers: int) -> list[Any]:
        """Values of the standard's own nodes; None for each that the server lacks."""
        wanted = [(ua.NodeId(ua.Int32(identifier)), AttributeIds.Value) for identifier in identifiers]
        return [good_value(data) for data in await self.read(wanted)]

    async def read_capabilities(self) -> None:
        """Learn what may differ from one session to the next: the limits and the order of the namespaces."""
        for name, stated in zip(_LIMITS, await self.read_server(*_LIMITS.values()), strict=True):
            self.limits[name] = min(stated or _MOST_ITEMS, _MOST_ITEMS)
        state, namespaces = await self.read_server(ObjectIds.Server_ServerStatus_State, ObjectIds.Server_NamespaceArray)
        require_running(state)
        self.namespaces = namespaces or []

    async def keep_channel(self) -> None:
        """Renew the channel's keys in time. A session that may outlast them runs this beside its work."""
        while True:
            await asyncio.sleep(max(0.75 * self.client.secure_channel_timeout / 1000, 0.5))
            await self.client.open_secure_channel(renew=True)
            self.client.uaclient.revolve_security_token()

    def abort(self) -> None:
        transport.abort(self.client)


def good_value(data: ua.DataValue) -> Any:
    if data.Value is None or (data.StatusCode is not None and not is_good(data.StatusCode.value)):
        return None
    return data.Value.Value


def require_running(state: int | None) -> None:
    """A server that is suspended or has lost its device may go on serving its last values as good."""
    if state is not None and state != ua.ServerState.Running:
        name = next((known.name for known in ua.ServerState if known == state), state)
        raise LinkError(f"the PLC's server is not running: its state is {name}")


@contextlib.asynccontextmanager
async def open_session(link: Link, pki_dir: Path, warn: Callable[[str], None]) -> AsyncIterator[Session]:
    """Open a session on a new client. `warn` hears of a weakly protected password before it is sent."""
    _quiet_library()
    security = await asyncio.to_thread(negotiate, link, pki_dir, await _discover(link))
    client = _new_client(link)
    try:
        await _create_session(client, security)
        try:
            await _sign_in(client, security, warn)
            session = Session(client, security)
            await session.read_capabilities()
            yield session
        finally:
            await _say_goodbye(client)
    finally:
        transport.abort(client)


def _quiet_library() -> None:
    """asyncua logs a traceback for every failed attempt; the link reports each outage once."""
    library = logging.getLogger("asyncua")
    if library.level == logging.NOTSET:
        library.setLevel(logging.CRITICAL + 1)


def _new_client(link: Link) -> Client:
    client = Client(link.url, timeout=_HANDSHAKE_TIMEOUT_S)
    if client.server_url.port is None:
        client = Client(
            client.server_url._replace(netloc=f"{client.server_url.netloc}:4840").geturl(), _HANDSHAKE_TIMEOUT_S
        )
    client.name = client.description = "Crosshead"
    client.product_uri = "urn:crosshead"
    client.application_uri = f"urn:{socket.gethostname()}:crosshead"
    client.session_timeout = _SESSION_TIMEOUT_MS
    client.secure_channel_timeout = _CHANNEL_LIFETIME_MS
    return client


async def _reach(client: Client) -> None:
    async with asyncio.timeout(_REACH_TIMEOUT_S):
        await client.connect_socket()
        transport.discard_on_close(client)
        await client.send_hello()


async def _discover(link: Link) -> list[ua.EndpointDescription]:
    client = _new_client(link)
    try:
        await _reach(client)
        async with asyncio.timeout(_REQUEST_TIMEOUT_S):
            await client.open_secure_channel()
            endpoints = await client.get_endpoints()
        await client.close_secure_channel()
        return endpoints or []
    finally:
        transport.abort(client)


async def _create_session(client: Client, security: Security) -> None:
    # Client.connect() would start asyncua's own supervisor, whose health probe gives up after one second.
    client.security_policy = security.policy()  # type: ignore[assignment]
    client.uaclient.set_security(client.security_policy)
    if security.identity is not None:
        client.application_uri = security.identity.application_uri
    await _reach(client)
    try:
        await client.open_secure_channel()
        await client.create_session()
    except UaStatusCodeError as error:
        name = status_name(error.code)
        if security.identity is not None and name.startswith(("BadCertificate", "BadSecurityChecks")):
            raise security.refusal(name) from error
        raise
    except (TimeoutError, ConnectionError) as error:
        # The server spoke a moment ago. Many say nothing at all to a client that they do not trust.
        if security.identity is not None:
            raise security.refusal("it broke off the secure handshake") from error
        raise


async def _sign_in(client: Client, security: Security, warn: Callable[[str], None]) -> None:
    link = security.link
    password = link.password() if link.username else None
    if password:
        # The session's own token policy decides, not the one from discovery, which nobody has signed.
        policy = client.server_policy(ua.UserTokenType.UserName)
        if warning := security.password_warning(policy.SecurityPolicyUri):
            warn(warning)
    try:
        await client.activate_session(username=link.username, password=password)
    except UaStatusCodeError as error:
        name = status_name(error.code)
        if name not in _REFUSED_USER:
            raise
        if link.username:
            raise SignInError(f"the PLC refuses the user {link.username} or the password ({name})") from error
        raise SetupError(f"the PLC takes no guests; give the link a username and a password ({name})") from error


async def _say_goodbye(client: Client) -> None:
    """Give the session's place back where the PLC still listens."""
    with contextlib.suppress(OSError, UaError):
        async with asyncio.timeout(_GOODBYE_TIMEOUT_S):
            await client.uaclient.close_session(True)
            await client.close_secure_channel()
