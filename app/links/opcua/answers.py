"""The PLC's answers that come every scan: changed values, values read back, and the results of writes.

asyncua would make several objects of each number in them, and for many units that is more work than their tables. So a
plain good number is taken straight from the bytes (OPC 10000-6, 5.2.2.16 and 5.2.2.17), and asyncua reads all the rest.
"""

import math
import struct
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, TypeVar

from asyncua import ua
from asyncua.common.utils import Buffer, NotEnoughData
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.ua_binary import extensionobject_from_binary, nodeid_from_binary, struct_from_binary

from app.links.errors import LinkError
from app.links.interface import Sample
from app.links.layout import NumberType
from app.links.opcua.session import Session
from app.links.opcua.transport import protocol_of
from app.links.opcua.values import NUMBER_TYPES

_T = TypeVar("_T")

# By the number of the type. A 64-bit integer may not fit a float, and is left out.
_CODES = {1: "?", 2: "b", 3: "B", 4: "h", 5: "H", 6: "i", 7: "I", 10: "f", 11: "d"}
_HAS_VALUE, _HAS_STATUS, _HAS_SOURCE_TIME, _HAS_SERVER_TIME = 1, 2, 4, 8
_MICROSECONDS_BEFORE_1970 = 11_644_473_600 * 10**6  # times count tenths of a microsecond from 1601
_TICKS_BEFORE_9999 = 2_650_152_384 * 10**9
_DATA_CHANGE = ua.NodeId(ua.Int32(ObjectIds.DataChangeNotification_Encoding_DefaultBinary))
_READ_TIMEOUT_S = 5.0
_INT32, _UINT32 = struct.Struct("<i"), struct.Struct("<I")
_USUAL_ENCODING = ua.QualifiedName()


@dataclass
class _Head:
    TypeId: ua.NodeId
    ResponseHeader: ua.ResponseHeader


@dataclass
class PublishHead:
    """A Publish response's fields between its header and its notifications."""

    SubscriptionId: ua.UInt32
    AvailableSequenceNumbers: list[ua.UInt32]
    MoreNotifications: ua.Boolean
    SequenceNumber: ua.UInt32
    PublishTime: ua.Int64


@dataclass
class _Diagnostics:
    DiagnosticInfos: list[ua.DiagnosticInfo]


class _Plain(NamedTuple):
    fields: struct.Struct
    type: NumberType
    has_status: bool
    has_source_time: bool


@cache
def _plain(mask: int, type_number: int) -> _Plain | None:
    """The layout of a DataValue that holds one number and no picoseconds."""
    if not mask & _HAS_VALUE or mask > 15 or type_number not in _CODES:
        return None
    has_status, has_source_time = bool(mask & _HAS_STATUS), bool(mask & _HAS_SOURCE_TIME)
    fields = f"<2x{_CODES[type_number]}{'I' * has_status}{'q' * has_source_time}{'8x' * bool(mask & _HAS_SERVER_TIME)}"
    return _Plain(struct.Struct(fields), NUMBER_TYPES[ua.VariantType(type_number)], has_status, has_source_time)


class Answer:
    """A response, read from front to back. Raises asyncua's errors for a bad result and for one that is cut short."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0
        self.structure(_Head).ResponseHeader.ServiceResult.check()

    def structure(self, kind: type[_T]) -> _T:
        rest = Buffer(self._data, self._at)
        found = struct_from_binary(kind, rest)
        self._at = rest.cur_pos
        return found

    def count(self) -> int:
        """Of the array that follows. A null one is empty."""
        count: int = self._unpack(_INT32)[0]
        return max(count, 0)

    def status_codes(self) -> Sequence[int]:
        return self._unpack(struct.Struct(f"<{self.count()}I"))

    def value(self, node: str, received_at: float) -> Sample | ua.DataValue:
        """The next DataValue: as a sample if it is one finite number whose status is just Good."""
        data, at = self._data, self._at
        plain = _plain(data[at], data[at + 1]) if at + 2 <= len(data) else None
        if plain and at + plain.fields.size <= len(data):
            fields = plain.fields.unpack_from(data, at)
            is_good = not (plain.has_status and fields[1]) and math.isfinite(fields[0])
            if is_good and (not plain.has_source_time or 0 < fields[-1] < _TICKS_BEFORE_9999):
                self._at = at + plain.fields.size
                source_time = (fields[-1] // 10 - _MICROSECONDS_BEFORE_1970) / 1e6 if plain.has_source_time else None
                return Sample(node, float(fields[0]), True, "", received_at, source_time, "", plain.type)
        return self.structure(ua.DataValue)

    def notifications(self, count: int) -> Iterator[Any]:
        """For each changed value its client handle, after which the caller takes the value. Any other notification
        comes as asyncua's object."""
        for _ in range(count):
            rest = Buffer(self._data, self._at)
            if nodeid_from_binary(rest) != _DATA_CHANGE or rest.read(1) != b"\1":
                rest = Buffer(self._data, self._at)
                other = extensionobject_from_binary(rest)
                self._at = rest.cur_pos
                yield other
                continue
            self._at = rest.cur_pos
            (size,), start = self._unpack(_INT32), self._at
            for _ in range(self.count()):
                yield self._unpack(_UINT32)[0]
            self.structure(_Diagnostics)
            self._at = max(self._at, start + size)  # some old servers give -1 for the size

    def _unpack(self, fields: struct.Struct) -> tuple[Any, ...]:
        at, self._at = self._at, self._at + fields.size
        if self._at > len(self._data):
            raise NotEnoughData("the PLC's answer is cut short")
        return fields.unpack_from(self._data, at)


async def ask(session: Session, request: Any, timeout_s: float) -> Answer:
    """As `Session.call`."""
    response = await protocol_of(session.client).send_request(request, timeout_s)
    return Answer(response.read(len(response)))


async def read_values(
    session: Session, node_ids: dict[str, ua.NodeId], attribute: AttributeIds
) -> list[Sample | ua.DataValue]:
    """One attribute of each of these nodes, as `Answer.value` gives it."""

    async def send(nodes: list[str]) -> list[Sample | ua.DataValue]:
        request, what = ua.ReadRequest(), ua.UInt32(attribute)
        request.Parameters.NodesToRead = [
            ua.ReadValueId(node_ids[node], what, DataEncoding=_USUAL_ENCODING) for node in nodes
        ]
        answer, received_at = await ask(session, request, _READ_TIMEOUT_S), time.time()
        if (count := answer.count()) != len(nodes):
            raise LinkError(f"the PLC answered for {count} of {len(nodes)} tags")
        return [answer.value(node, received_at) for node in nodes]

    return await session.in_chunks("read", list(node_ids), send)
