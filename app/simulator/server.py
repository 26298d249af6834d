"""The OPC UA server that shows the plants' registers, as strict about writes as a PLC is."""

from datetime import UTC
from typing import Self

from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.address_space import AddressSpace, AttributeService
from asyncua.server.server import Server
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from app.errors import InputError
from app.simulator.cable import HOST
from app.simulator.tags import Register, Registers, Value


def _variant(register: Register) -> ua.Variant:
    value = list(register.value) if isinstance(register.value, tuple) else register.value
    return ua.Variant(value, ua.VariantType[register.data_type])


def _refusal(register: Register | None, write: ua.WriteValue) -> int | None:
    """The status with which a PLC would refuse this write, if it would."""
    if register is None or not register.writable or write.AttributeId != AttributeIds.Value:
        return StatusCodes.BadNotWritable
    data = write.Value
    has_status = data.StatusCode is not None and not data.StatusCode.is_good()
    if data.SourceTimestamp or data.ServerTimestamp or has_status or write.IndexRange:
        return StatusCodes.BadWriteNotSupported
    if data.Value is None or data.Value.VariantType.name != register.data_type:
        return StatusCodes.BadTypeMismatch
    length = len(data.Value.Value) if isinstance(data.Value.Value, list) else None
    if data.Value.Value is None or length != register.length:
        return StatusCodes.BadTypeMismatch
    return None


class _StrictWrites(AttributeService):
    """Clients may write only output registers, in their exact type and shape, with no timestamp or status."""

    def __init__(self, space: AddressSpace, registers: dict[ua.NodeId, Register]) -> None:
        super().__init__(space)
        self._space = space
        self._registers = registers

    async def write(self, params: ua.WriteParameters, user: User | None = None) -> list[ua.StatusCode]:
        # Only the server's own session is an administrator.
        if user is None or user.role == UserRole.Admin:
            return await super().write(params)
        return [await self._write_one(write) for write in params.NodesToWrite]

    async def _write_one(self, write: ua.WriteValue) -> ua.StatusCode:
        if write.NodeId not in self._space:
            return ua.StatusCode(ua.UInt32(StatusCodes.BadNodeIdUnknown))
        register = self._registers.get(write.NodeId)
        if (refusal := _refusal(register, write)) is not None:
            return ua.StatusCode(ua.UInt32(refusal))
        assert register
        assert write.Value.Value
        register.store(write.Value.Value.Value)
        return await self._space.write_attribute_value(write.NodeId, AttributeIds.Value, _stamped(register))


class _FinalValue(ua.DataValue):
    """Never changed once made, so the deep copy that asyncua takes for each subscriber can be spared."""

    def __deepcopy__(self, _: object) -> Self:
        return self


def _stamped(register: Register) -> ua.DataValue:
    status = ua.StatusCode(ua.UInt32(StatusCodes.Good if register.good else StatusCodes.BadSensorFailure))
    now = ua.DateTime.now(UTC)
    return _FinalValue(_variant(register), StatusCode=status, SourceTimestamp=now, ServerTimestamp=now)


class TagServer:
    """One server on a free loopback port for all stations, each in the namespace that its link names."""

    def __init__(self) -> None:
        self._server = Server()
        self._registers: dict[ua.NodeId, Register] = {}
        self._shown: dict[ua.NodeId, tuple[Value, bool]] = {}

    async def start(self) -> int:
        """Start to serve, and return the port."""
        server = self._server
        await server.init()
        server.set_server_name("Crosshead simulated PLC")
        server.set_endpoint(f"opc.tcp://{HOST}:0")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        server.iserver.attribute_service = _StrictWrites(server.iserver.aspace, self._registers)
        await server.start()
        assert server.bserver
        return server.bserver.port

    async def stop(self) -> None:
        """Stop serving."""
        await self._server.stop()

    async def add(self, name: str, registers: Registers) -> None:
        """Show a station's registers in a folder called `name`."""
        folder = await self._server.nodes.objects.add_folder(1, name)
        for register in registers.values():
            index = await self._server.register_namespace(register.namespace)
            node_id = ua.NodeId.from_string(f"ns={index};{register.node}")
            if node_id in self._registers:
                raise InputError(
                    f"{name} shares the tag {register.node} with another station. Give it its own namespace."
                )
            variant = _variant(register)
            node = await folder.add_variable(node_id, ua.QualifiedName(str(node_id.Identifier), index), variant)
            if register.length is not None:
                await node.write_value_rank(ua.ValueRank.OneDimension)
                await node.write_array_dimensions([register.length])  # type: ignore[arg-type]  # a list is right
            if register.writable:
                await node.set_writable()
            self._registers[node_id] = register

    async def publish(self) -> None:
        """Show clients each register that its plant has changed."""
        for node_id, register in self._registers.items():
            if self._shown.get(node_id) != (state := (register.value, register.good)):
                self._shown[node_id] = state
                await self._server.write_attribute_value(node_id, _stamped(register))
