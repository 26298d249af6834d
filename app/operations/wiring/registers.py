"""A range of Modbus registers, read as one type in each byte order, to find a value whose place is not known."""

from pathlib import Path

from pydantic import BaseModel

from app.errors import InputError
from app.operations.commissioning.link_inspection import inspecting, shown
from app.operations.commissioning.printable import printable
from app.station.links import modbus_nodes
from app.station.links.link import Link
from app.station.links.tag_address import Wanted

REGISTERS_A_PAGE = 24


class RegisterRow(BaseModel):
    number: str
    type: str
    value: str
    """In the link's byte order."""
    cause: str
    other_orders: dict[str, str]


async def read_registers(link: Link, data_dir: Path, start: str, type_name: str | None) -> list[RegisterRow]:
    """Values side by side from `start`. Without a type, and on coils, the register's usual one."""
    modbus_nodes.check_node(start)
    if modbus_nodes.register_on(link, start).type == "bit":
        type_name = None
    elif type_name is not None and type_name not in modbus_nodes.BITS:
        raise InputError(f"{printable(type_name)} is not a type of register.")
    first = modbus_nodes.register_of(
        modbus_nodes.locate(link, Wanted(start, None, None, None, type_name, False, False))[0]
    )
    registers = [each for at in range(REGISTERS_A_PAGE) if (each := first.moved(at * first.width))]
    async with inspecting(link, data_dir, [], keep=True) as plc:
        infos = await plc.tags([each.node for each in registers])
    return [
        RegisterRow(
            number=each.number,
            type=each.type,
            value=shown(info.sample.value),
            cause=printable(info.sample.cause),
            other_orders={name: shown(other.value) for name, other in info.alternatives.items() if name[:3] != "at "},
        )
        for each in registers
        if (info := infos[each.node])
    ]
