"""A Modbus device for commissioning. Registers have no names or types, so it shows what else they could be."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import get_args

from app.errors import InputError
from app.links.inspection import Child, TagInfo
from app.links.interface import Sample
from app.links.layout import Layout
from app.links.modbus.device import Held, ModbusDevice, sample_in
from app.links.modbus.values import NUMBER_TYPES, word_count
from app.links.polled import number_for, poll_period_s
from app.station.links import modbus_nodes
from app.station.links.link import ByteOrder, Link
from app.station.links.modbus_nodes import Register, register_of, register_on

_ENRON_FOLDERS = {"7001": "Floats", "5001": "Long integers", "3001": "Short integers", "1001": "Booleans"}
_FOLDERS = {f"{table}0001": f"{name.capitalize()}s" for table, name in modbus_nodes.TABLES.items()}


class ModbusInspector:
    namespaces: Sequence[str] = ()

    def __init__(self, device: ModbusDevice, link: Link) -> None:
        self._device = device
        self._link = link
        self._folders = _ENRON_FOLDERS if link.enron else _FOLDERS

    async def tags(self, nodes: Collection[str]) -> dict[str, TagInfo]:
        registers = {node: register_of(node) for node in nodes}
        held = await self._device.read_words(registers.values())
        beside = {other for each in registers.values() for other in _either_side(each)}
        held |= await self._device.read_words(beside - held.keys())
        return {node: self._info(node, register, held) for node, register in registers.items()}

    async def units(self, nodes: Collection[str]) -> dict[str, str]:
        return {}

    def scan_requests_s(self, reads: Collection[str], *writes: Collection[str]) -> list[float]:
        polls = round(self._link.scan_s / poll_period_s(self._link.scan_s))
        count = polls * self._device.request_count(reads, writing=False)
        count += sum(self._device.request_count(nodes, writing=True) for nodes in writes)
        return [self._device.round_trip_s] * count

    async def children(self, node: str | None, most: int) -> tuple[list[Child], bool]:
        """A register opens as the list of those from it on."""
        if node is None:
            return [Child(first, (name,), is_tag=False) for first, name in self._folders.items()], False
        modbus_nodes.check_node(node)
        first = register_on(self._link, node)
        found = [each for each in map(first.moved, range(most + 1)) if each]
        return [Child(each.node, (each.number,), is_tag=True) for each in found[:most]], len(found) > most

    async def search(self, node: str | None, words: str, most: int) -> tuple[list[Child], bool]:
        if words.strip() and not words.strip().isdigit():
            raise InputError("Modbus registers have no names. Give the number to start from, such as 40001.")
        return await self.children(words.strip() or node or next(iter(self._folders)), most)

    def _info(self, node: str, register: Register, held: Mapping[Register, Held]) -> TagInfo:
        sample, number_type = sample_in(node, held[register], self._link), NUMBER_TYPES[register.type]
        exists = not isinstance(held[register], str)

        def check_value(value: object) -> None:
            assert isinstance(value, float | int)
            number_for(value, number_type if exists else None, sample)

        return TagInfo(
            sample=sample,
            exists=exists,
            place=node,
            layout=Layout(number_type) if exists else None,
            type=register.type,
            is_boolean=register.type == "bit",
            is_array=False,
            length=0,
            readable=exists,
            writable=exists and register.is_writable,
            check_value=check_value,
            alternatives=self._alternatives(register, held),
        )

    def _alternatives(self, register: Register, held: Mapping[Register, Held]) -> dict[str, Sample]:
        link, links = self._link, {}
        if word_count(register.type) > 1:
            links = {each: replace(link, byte_order=each) for each in get_args(ByteOrder) if each != link.byte_order}
        elif register.type != "bit":
            links = {"bytes swapped": replace(link, swap_int16=not link.swap_int16)}
        orders = {name: sample_in(register.node, held[register], other) for name, other in links.items()}
        return orders | {f"at {each.number}": sample_in(each.node, held[each], link) for each in _either_side(register)}


def _either_side(register: Register) -> list[Register]:
    return [each for each in map(register.moved, (-1, 1)) if each]
