"""One session with a PLC: connecting, and calls that stay within the server's limits. It never reconnects."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.ua_binary import struct_from_binary
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from app.links.certificates.passwords import password_of
from app.links.errors import LinkError, SetupError, SignInError
from app.links.opcua import transport
from app.links.opcua.causes import is_good, status_name
from app.links.opcua.channel import PlcClient, within
from app.links.opcua.security import Security, negotiate
from app.station.links.link import Link

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_REQUEST_TIMEOUT_S = 5.0
_GOODBYE_TIMEOUT_S = 0.5
# Also for servers that state no limit: it bounds the size of a message and the time one takes to decode.
_MOST_ITEMS = 500

_LIMITS = {
    "read": ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    "write": ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
    "browse": ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerBrowse,
    "monitor": ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
}
_TOO_BIG = {"BadTooManyOperations", "BadRequestTooLarge", "BadResponseTooLarge", "BadEncodingLimitsExceeded"}
_REFUSED_USER = {"BadUserAccessDenied", "BadIdentityTokenRejected", "BadIdentityTokenInvalid"}


class Session:
    """An activated session. Get one from `open_session`."""

    def __init__(self, client: PlcClient, security: Security) -> None:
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


class _Unclosed(NamedTuple):
    """A session whose connection was lost or reset. It holds one of the PLC's few places until it times out."""

    client: PlcClient
    security: Security
    ends_at: float


_unclosed: dict[str, list[_Unclosed]] = {}  # by the link's address


@contextlib.asynccontextmanager
async def open_session(link: Link, pki_dir: Path, warn: Callable[[str], None]) -> AsyncIterator[Session]:
    """Open a session on a new client. `warn` hears of a weakly protected password before it is sent."""
    _quiet_library()
    security = await asyncio.to_thread(negotiate, link, pki_dir, await _discover(link))
    await _close_unclosed(security)
    client = PlcClient(security.url)
    try:
        await _create_session(client, security)
        try:
            await _sign_in(client, security, warn)
        except BaseException:
            # Not kept for later: to try a refused password again could lock the account.
            await _say_goodbye(client)
            raise
        try:
            session = Session(client, security)
            await session.read_capabilities()
            yield session
        finally:
            unclosed = _Unclosed(client, security, time.monotonic() + client.session_timeout / 1000)
            if not await _say_goodbye(client):
                _unclosed.setdefault(link.url, []).append(unclosed)
    finally:
        transport.abort(client)


def _quiet_library() -> None:
    """asyncua logs a traceback for every failed attempt; the link reports each outage once."""
    library = logging.getLogger("asyncua")
    if library.level == logging.NOTSET:
        library.setLevel(logging.CRITICAL + 1)


async def _discover(link: Link) -> list[ua.EndpointDescription]:
    client = PlcClient(link.url)
    try:
        await client.reach()
        async with within(_REQUEST_TIMEOUT_S):
            await client.open_secure_channel()
            endpoints = await client.get_endpoints()
        await client.close_secure_channel()
        return endpoints or []
    finally:
        transport.abort(client)


async def _create_session(client: PlcClient, security: Security) -> None:
    # Client.connect() would start asyncua's own supervisor, whose health probe gives up after one second.
    client.security_policy = security.policy()  # type: ignore[assignment]
    client.uaclient.set_security(client.security_policy)
    if security.identity is not None:
        client.application_uri = security.identity.application_uri
    await client.reach()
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


async def _sign_in(client: PlcClient, security: Security, warn: Callable[[str], None]) -> None:
    link = security.link
    password = password_of(link, security.pki_dir)
    if password:
        # The session's own token policy decides, not the one from discovery, which nobody has signed.
        policy = client.server_policy(ua.UserTokenType.UserName)
        if warning := security.password_warning(policy.SecurityPolicyUri):
            warn(warning)
    try:
        await client.sign_in(link.username, password)
    except UaStatusCodeError as error:
        name = status_name(error.code)
        if name not in _REFUSED_USER:
            raise
        if link.username:
            raise SignInError(f"the PLC refuses the user {link.username} or the password ({name})") from error
        raise SetupError(f"the PLC takes no guests; give the link a username and a password ({name})") from error


async def _say_goodbye(client: PlcClient) -> bool:
    """Give the session's place back where the PLC still listens. Says whether it did."""
    with contextlib.suppress(OSError, UaError):
        async with within(_GOODBYE_TIMEOUT_S):
            await _close(client)
        return True
    return False


async def _close(client: PlcClient) -> None:
    await transport.protocol_of(client).send_request(ua.CloseSessionRequest(DeleteSubscriptions=True))
    await client.close_secure_channel()


async def _close_unclosed(security: Security) -> None:
    """Activate each such session on a new channel, which alone lets us close it (OPC 10000-4, 6.7).

    It is not used again: its queue may hold requests of the lost connection, which would swallow new values.
    """
    waiting = _unclosed.get(security.link.url, [])
    for unclosed in list(waiting):
        client, earlier, ends_at = unclosed
        if unclosed not in waiting:
            continue  # Another link to this PLC has seen to it meanwhile.
        waiting.remove(unclosed)
        # Its password may go only to the certificate that has just been checked.
        if time.monotonic() > ends_at or (earlier.server and earlier.server != security.server):
            continue
        try:
            await client.reach()
            async with within(_REQUEST_TIMEOUT_S):
                await client.open_secure_channel()
                session = client.uaclient.session
                session.restore_authentication_token(session.authentication_token)
                link = earlier.link
                await client.sign_in(link.username, password_of(link, earlier.pki_dir))
                await _close(client)
        except OSError:
            waiting.append(unclosed)
        except UaError:
            pass  # The PLC has restarted, or has closed it already.
        finally:
            transport.abort(client)
