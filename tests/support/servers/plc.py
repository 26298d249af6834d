"""A real OPC UA server on a free loopback port, as strict about writes as a PLC.

    with Plc({'s="U3"."Ps"': ("Float", 300), "s=Loads": ("Float", [0] * 16)}) as plc:  # or `async with`
        plc.url, plc.namespace
        plc.set('s="U3"."Ps"', 250)
        plc.writes  # [(node, value), ...], the accepted ones, in order

It runs on a thread of its own, so every method is a plain call, in sync and async tests alike.
"""

import asyncio
import logging
import threading
from datetime import UTC, datetime, timedelta

from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole

from tests.support.servers.quick_opcua_server import new_server
from tests.support.waiting import free_port

NAMESPACE = "http://www.siemens.com/simatic-s7-opcua"
APPLICATION_URI = "urn:test-plc"
POLICIES = {
    "none": ua.SecurityPolicyType.NoSecurity,
    "sign": ua.SecurityPolicyType.Basic256Sha256_Sign,
    "sign_and_encrypt": ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
}
LIMITS = ("MaxNodesPerRead", "MaxNodesPerWrite", "MaxMonitoredItemsPerCall")


def recip_tags(unit="U3", steps=16):
    """The tags of a reciprocating unit, with the names, types and values that the peer PLC has."""
    tags = {"Ps": ("Float", 300), "Pd": ("Float", 600), "Ts": ("Float", 60), "Speed": ("Int16", 330)}
    tags |= {"Step": ("Int16", 3), "Watchdog": ("Int16", 0)}
    tags |= {f"Load{step}": ("Float", 0) for step in range(1, steps + 1)}
    return {f's="{unit}"."{name}"': tag for name, tag in tags.items()}


class Background:
    """Something that serves from its own thread between `start()` and `stop()`, which may be repeated."""

    _loop = None

    def call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(60)

    def start(self):
        ready = threading.Event()

        async def serve():
            self._loop, self._stopping = asyncio.get_running_loop(), asyncio.Event()
            ready.set()
            await self._stopping.wait()

        self._thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
        self._thread.start()
        ready.wait()
        self.call(self._open())
        return self

    def stop(self):
        if self._loop is not None:
            self.call(self._close())
            self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join(60)
            self._loop = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    async def __aenter__(self):
        return await asyncio.to_thread(self.start)

    async def __aexit__(self, *_):
        await asyncio.to_thread(self.stop)


class Plc(Background):
    """`tags` maps a node, relative to the namespace, to its type's name and its value; a list makes an array.

    `max_ops` is enforced, and stated unless `state_limits` is false. `identity` is a certificate and its key,
    `security` the modes on offer, and `users` maps names to passwords and shuts guests out.
    """

    def __init__(
        self,
        tags,
        *,
        namespace=NAMESPACE,
        port=None,
        ns_index=2,
        max_ops=10_000,
        state_limits=True,
        identity=None,
        security=("none",),
        users=None,
    ):
        self.tags = dict(tags)
        self.namespace = namespace
        self.port = port or free_port()
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self.ns_index = ns_index
        self.max_ops = max_ops
        self.state_limits = state_limits
        self.identity = identity
        self.security = security
        self.users = users
        self.writes = []
        self.write_requests = []  # the number of items in each
        self.before_write = None  # an async function that runs before each write request
        self.clock_offset_s = 0
        self._refused = {}

    def set(self, node, value=None, status="Good"):
        """Change a tag's quality and, if one is given, its value."""
        if value is not None:
            self.tags[node] = (self.tags[node][0], value)
        self.call(self._set(node, status))

    def value(self, node):
        return self.tags[node][1]

    def written(self, node):
        return [value for name, value in list(self.writes) if name == node]

    def refuse(self, node, status="BadNotWritable"):
        self._refused[node] = status

    def accept(self, node):
        self._refused.pop(node, None)

    def add(self, node, type_name, value):
        self.tags[node] = (type_name, value)
        self.call(self._add(node))

    def remove(self, node):
        """Like asyncua's own deletion, this tells no subscriber."""
        del self.server.iserver.aspace[self.node_id(node)]
        del self._names[self.node_id(node)], self.tags[node]

    def set_state(self, name):
        state = self.server.get_node(ua.ObjectIds.Server_ServerStatus_State)
        self.call(state.write_value(ua.ServerState[name], ua.VariantType.Int32))

    def restart(self, **changes):
        """Come back on the same port with the same values, and with any changed options such as `ns_index`."""
        self.stop()
        vars(self).update(changes)
        self.start()

    def node_id(self, node):
        return ua.NodeId.from_string(f"ns={self.ns_index};{node}")

    def get_user(self, _server, username=None, password=None, certificate=None):
        if self.users is None or (username in self.users and self.users[username] == password):
            return User(role=UserRole.User)
        return None

    async def _open(self):
        logging.getLogger("asyncua.server").setLevel(logging.CRITICAL)
        self.server = server = new_server(self)
        await server.init()
        await server.set_application_uri(APPLICATION_URI)
        server.set_endpoint(self.url)
        server.disable_clock()
        server.set_security_policy([POLICIES[name] for name in self.security])
        server.set_identity_tokens([ua.UserNameIdentityToken if self.users else ua.AnonymousIdentityToken])
        if self.identity:
            await server.load_certificate(self.identity[0], "der")
            await server.load_private_key(self.identity[1], format="pem")
        for index in range(2, self.ns_index):
            await server.register_namespace(f"urn:filler:{index}")
        await server.register_namespace(self.namespace)
        for limit in LIMITS:
            node = server.get_node(getattr(ua.ObjectIds, f"Server_ServerCapabilities_OperationLimits_{limit}"))
            await node.write_value(self.max_ops if self.state_limits else 0, ua.VariantType.UInt32)
        server.iserver.aspace.set_attribute_value_callback(
            ua.NodeId(ua.ObjectIds.Server_ServerStatus_CurrentTime),
            ua.AttributeIds.Value,
            lambda *_: ua.DataValue(self._now()),
        )
        self._names = {}
        for node in self.tags:
            await self._add(node)
        await server.start()
        self._guard(server.iserver.attribute_service)

    async def _close(self):
        await self.server.stop()

    def _now(self):
        return datetime.now(UTC) + timedelta(seconds=self.clock_offset_s)

    def _variant(self, node):
        type_name, value = self.tags[node]
        cast = {"Float": float, "Double": float, "Boolean": bool, "String": str}.get(type_name, int)
        value = [cast(item) for item in value] if isinstance(value, list | tuple) else cast(value)
        return ua.Variant(value, ua.VariantType[type_name])

    async def _add(self, node):
        variant = self._variant(node)
        # No parent: asyncua searches a folder's references for each child it adds, which is slow for thousands.
        attributes = ua.VariableAttributes(
            Value=variant,
            DataType=ua.NodeId(variant.VariantType.value),
            ValueRank=1 if variant.is_array else -1,
            ArrayDimensions=[len(variant.Value)] if variant.is_array else None,
            AccessLevel=3,
            UserAccessLevel=3,
        )
        item = ua.AddNodesItem(
            RequestedNewNodeId=self.node_id(node),
            BrowseName=ua.QualifiedName(node, self.ns_index),
            NodeClass=ua.NodeClass.Variable,
            NodeAttributes=attributes,
        )
        assert not list(self.server.iserver.node_mgt_service.try_add_nodes([item], check=False))
        self._names[self.node_id(node)] = node

    async def _set(self, node, status):
        data = ua.DataValue(self._variant(node), ua.StatusCode(getattr(ua.StatusCodes, status)), self._now())
        await self.server.write_attribute_value(self.node_id(node), data)

    def _guard(self, service):
        read, write = service.read, service.write

        def check_count(items):
            if len(items) > self.max_ops:
                raise ua.uaerrors.BadTooManyOperations

        def guarded_read(parameters):
            check_count(parameters.NodesToRead)
            return read(parameters)

        async def guarded_write(parameters, user):
            if user.role == UserRole.Admin:
                return await write(parameters, user)
            check_count(parameters.NodesToWrite)
            self.write_requests.append(len(parameters.NodesToWrite))
            if self.before_write:
                await self.before_write()
            return [await self._write(item) for item in parameters.NodesToWrite]

        service.read, service.write = guarded_read, guarded_write

    async def _write(self, item):
        node, sent = self._names.get(item.NodeId), item.Value.Value
        if node is None:
            status = "BadNodeIdUnknown"
        elif item.Value.SourceTimestamp or item.Value.ServerTimestamp or item.IndexRange:
            status = "BadWriteNotSupported"
        elif _shape(sent) != _shape(self._variant(node)):
            status = "BadTypeMismatch"
        else:
            status = self._refused.get(node, "Good")
        if status == "Good":
            self.tags[node] = (self.tags[node][0], sent.Value)
            await self._set(node, status)
            self.writes.append((node, sent.Value))
        return ua.StatusCode(getattr(ua.StatusCodes, status))


def _shape(variant):
    return variant.VariantType, len(variant.Value) if variant.is_array else None
