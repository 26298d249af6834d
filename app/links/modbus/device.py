"""Read and write a Modbus device's values in blocks.

A block that the device refuses is split until the hole is left out, which is remembered while the connection lasts. A
request answered as busy is sent again, twice at most. A write is not sent if, at the device's recent speed, its answer
would come too late.
"""

import asyncio
import struct
import time
from collections import deque
from collections.abc import AsyncIterator, Collection, Iterable, Mapping
from contextlib import asynccontextmanager
from urllib.parse import urlsplit

from pymodbus.pdu import ModbusPDU, bit_message, register_message

from app.links.interface import Sample, bad_sample
from app.links.layout import NumberType
from app.links.modbus.blocks import Block, Planner, span, words_per_address
from app.links.modbus.values import NUMBER_TYPES, from_words, to_words, word_count
from app.links.modbus.wire import Wire
from app.links.polled import ANSWER_WITHIN_S, WriteWindow, sample_of
from app.station.links import modbus_nodes
from app.station.links.link import Link
from app.station.links.modbus_nodes import Register, register_of

Held = list[int] | str
"""A value's words, or why the device gives none."""

_READS: dict[str, type[ModbusPDU]] = {
    modbus_nodes.COILS: bit_message.ReadCoilsRequest,
    modbus_nodes.DISCRETE_INPUTS: bit_message.ReadDiscreteInputsRequest,
    modbus_nodes.INPUT_REGISTERS: register_message.ReadInputRegistersRequest,
    modbus_nodes.HOLDING_REGISTERS: register_message.ReadHoldingRegistersRequest,
}
_NO_FUNCTION, _NO_ADDRESS, _BAD_VALUE, _FAILURE, _BUSY = 1, 2, 3, 4, 6
_EXCEPTIONS = {
    _NO_FUNCTION: "the device does not offer this kind of request",
    _NO_ADDRESS: "the device has no such register, or does not allow this use of it",
    _BAD_VALUE: "the device refuses the value or its length",
    _FAILURE: "the device reports a failure",
    5: "the device is still working on the request",
    _BUSY: "the device is busy",
}
# At 9600 baud, this many unwanted registers take about as long as another request.
_LONGEST_SERIAL_GAP = 16
# A busy device wants the request again later (section 7). It is repeated after each of these, in one read or write.
_BUSY_PAUSES_S = (0.03, 0.1)


class _EnronWrite(register_message.WriteMultipleRegistersRequest):
    """Function 16, with a count of 32-bit registers."""

    def x_encode(self) -> bytes:
        words = self.registers
        return struct.pack(f">HHB{len(words)}H", self.address, len(words) // 2, 2 * len(words), *words)


@asynccontextmanager
async def open_device(link: Link) -> AsyncIterator["ModbusDevice"]:
    parts, wire = urlsplit(link.url), Wire(link)
    try:
        async with asyncio.timeout(ANSWER_WITHIN_S):
            await asyncio.get_running_loop().create_connection(
                lambda: wire, parts.hostname or "", parts.port or modbus_nodes.PORT
            )
        yield ModbusDevice(wire, link)
    finally:
        wire.close()


class ModbusDevice:
    """A `Device`."""

    def __init__(self, wire: Wire, link: Link) -> None:
        self._wire = wire
        self._link = link
        usual_gap = _LONGEST_SERIAL_GAP if link.framing == "rtu" else 2**16
        self._reads = Planner(writing=False, longest_gap=usual_gap if link.max_gap is None else link.max_gap)
        self._writes = Planner(writing=True)
        self._written_singly: set[str] = set()  # tables

    def number_type(self, node: str) -> NumberType:
        return NUMBER_TYPES[register_of(node).type]

    @property
    def round_trip_s(self) -> float:
        return self._wire.round_trip_s

    def request_count(self, nodes: Collection[str], *, writing: bool) -> int:
        return len((self._writes if writing else self._reads).blocks(map(register_of, nodes)))

    async def read(self, nodes: Collection[str]) -> dict[str, Sample]:
        held = await self.read_words(map(register_of, nodes))
        return {node: sample_in(node, held[register_of(node)], self._link) for node in nodes}

    async def read_words(self, registers: Iterable[Register]) -> dict[Register, Held]:
        self._wire.check()
        held: dict[Register, Held] = {}
        blocks, pauses_s = deque(self._reads.blocks(registers)), deque(_BUSY_PAUSES_S)
        if blocks and not self._wire.in_step:
            await self._get_in_step(max(blocks, key=lambda block: (block[0].type != "bit", span(block))))
        while blocks:
            block = blocks.popleft()
            first = block[0]
            answer = await self._ask_for(first, span(block))
            if answer.exception_code == _BUSY and pauses_s:
                await asyncio.sleep(pauses_s.popleft())
                blocks.appendleft(block)
            elif answer.exception_code in (_NO_ADDRESS, _BAD_VALUE) and len(block) > 1:
                blocks.extendleft(reversed(self._reads.cut(block)))
            elif answer.isError():
                held |= dict.fromkeys(block, _refusal(answer))
            else:
                words = list(map(int, answer.bits if first.type == "bit" else answer.registers))
                for each in block:
                    start = (each.address - first.address) * words_per_address(first)
                    held[each] = words[start : start + word_count(each.type)]
        return held

    async def write(self, numbers: Mapping[str, float], window: WriteWindow) -> dict[str, str]:
        nodes = {register_of(node): node for node in numbers}
        words = {each: to_words(numbers[node], each.type, self._link) for each, node in nodes.items()}
        failures: dict[str, str] = {}
        blocks, pauses_s = deque(self._writes.blocks(nodes)), deque(_BUSY_PAUSES_S)
        while blocks:
            block = blocks.popleft()
            singly = block[0].table in self._written_singly
            if singly and len(block) > 1:
                blocks.extendleft([each] for each in reversed(block))
                continue
            if not (cause := window.refusal(self.round_trip_s)):
                answer = await self._send(block, [word for each in block for word in words[each]], singly, window)
                if answer.exception_code == _NO_FUNCTION and not singly:
                    self._written_singly.add(block[0].table)
                    blocks.appendleft(block)
                elif answer.exception_code == _BUSY and pauses_s:
                    await asyncio.sleep(pauses_s.popleft())
                    blocks.appendleft(block)
                elif answer.exception_code in (_NO_ADDRESS, _BAD_VALUE, _FAILURE) and len(block) > 1:
                    blocks.extendleft(reversed(self._writes.cut(block)))
                elif answer.isError():
                    cause = _refusal(answer)
            failures |= {nodes[each]: cause for each in block if cause}
        return failures

    async def _get_in_step(self, block: Block) -> None:
        """A gateway may pass an earlier connection's late answer on to this one, and every answer would then be taken
        for the next request's. Two requests of different lengths cannot both be answered by mistake."""
        first = block[0]
        # Coils are answered in whole bytes. Mapped registers are preferred, since some devices ignore any other.
        longer = 9 if first.type == "bit" else span(block) if span(block) > first.width else 2 * first.width
        for count in (first.width, longer):
            await self._ask_for(first, count)
        self._wire.in_step = True

    async def _ask_for(self, first: Register, count: int) -> ModbusPDU:
        def fits(answer: ModbusPDU) -> bool:
            if first.type == "bit":
                return count <= len(answer.bits) < count + 8
            return len(answer.registers) == count * words_per_address(first)

        return await self._wire.ask(_READS[first.table](address=first.address, count=count), fits, ANSWER_WITHIN_S)

    async def _send(self, block: Block, words: list[int], singly: bool, window: WriteWindow) -> ModbusPDU:
        address, singly = block[0].address, singly and len(words) == 1
        request: ModbusPDU
        if block[0].type == "bit":
            coils = bit_message.WriteSingleCoilRequest if singly else bit_message.WriteMultipleCoilsRequest
            request = coils(address=address, bits=list(map(bool, words)))
        elif singly:
            request = register_message.WriteSingleRegisterRequest(address=address, registers=words)
        elif words_per_address(block[0]) > 1:
            request = _EnronWrite(address=address, registers=words)
        else:
            request = register_message.WriteMultipleRegistersRequest(address=address, registers=words)

        def fits(answer: ModbusPDU) -> bool:
            return answer.address == address and (singly or answer.count == span(block))

        return await self._wire.ask(request, fits, window.patience_s())


def sample_in(node: str, held: Held, link: Link) -> Sample:
    if isinstance(held, str):
        return bad_sample(node, held, time.time())
    type_name = register_of(node).type
    return sample_of(node, from_words(held, type_name, link), NUMBER_TYPES[type_name])


def _refusal(answer: ModbusPDU) -> str:
    code = answer.exception_code
    return f"{_EXCEPTIONS.get(code, 'the device refuses the request')} (Modbus exception {code})"
