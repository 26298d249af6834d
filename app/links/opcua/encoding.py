"""Numbers as WriteValues in a tag's exact type, with no status and no timestamps (OPC 10000-6, 5.2.2).

All but the number is encoded once per session, which makes a write far cheaper than building asyncua's objects.
"""

import math
import struct
from collections.abc import Sequence

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.ua_binary import nodeid_to_binary

from app.errors import InputError
from app.links.opcua.nodes import NodeInfo

Value = float | bool | Sequence[float]

_Type = ua.VariantType
# The struct code of each type, and the whole numbers that it holds exactly.
_TYPES = {
    _Type.Boolean: ("?", 0, 1),
    _Type.SByte: ("b", -(2**7), 2**7 - 1),
    _Type.Byte: ("B", 0, 2**8 - 1),
    _Type.Int16: ("h", -(2**15), 2**15 - 1),
    _Type.UInt16: ("H", 0, 2**16 - 1),
    _Type.Int32: ("i", -(2**31), 2**31 - 1),
    _Type.UInt32: ("I", 0, 2**32 - 1),
    _Type.Int64: ("q", -(2**63), 2**63 - 1),
    _Type.UInt64: ("Q", 0, 2**64 - 1),
    _Type.Float: ("f", -(2**24), 2**24),
    _Type.Double: ("d", -(2**53), 2**53),
}
_LARGEST_FLOAT = 3.4028234663852886e38
_NO_INDEX_RANGE = -1
_VALUE_ONLY = 0x01
_ARRAY_FLAG = 0x80
_NO_SUCH_STEP = -1


class Encoder:
    """Encodes values for one tag. Both making one and using it raise InputError with the cause."""

    __slots__ = ("_code", "_head", "_highest", "_info", "_is_real", "_lowest", "_pack")

    def __init__(self, info: NodeInfo) -> None:
        if info.node_id is None:
            raise InputError(info.sample.cause)
        if info.type not in _TYPES:
            raise InputError(f"the tag's type is {info.type.name}, which does not hold a number")
        self._info = info
        self._code, self._lowest, self._highest = _TYPES[info.type]
        self._is_real = self._code in "fd"
        self._pack = struct.Struct(f"<{self._code}").pack
        variant = info.type.value | (_ARRAY_FLAG if info.is_array else 0)
        self._head = nodeid_to_binary(info.node_id) + struct.pack(
            "<IiBB", AttributeIds.Value, _NO_INDEX_RANGE, _VALUE_ONLY, variant
        )

    @property
    def counter_range(self) -> tuple[int, int]:
        """From zero, and no further than a sample, which is a float, can show each count."""
        return 0, min(self._highest, 2**53)

    def encode(self, value: Value) -> bytes:
        info = self._info
        if isinstance(value, float | int):
            if info.is_array:
                raise InputError("the tag is an array, but one value is mapped to it")
            return self._head + self._pack(self._fit(value))
        if not info.is_array:
            raise InputError("the tag holds one value, not an array; put {step} in its node for one tag per step")
        if info.fixed_length and len(value) > info.length:
            raise InputError(f"the PLC's array has {info.length} elements, but {len(value)} are needed")
        numbers = [self._fit(number) for number in value]
        # PLCs take an array whole. Spare elements must not read as steps that are available and draw no power.
        numbers += [max(_NO_SUCH_STEP, self._lowest)] * (info.length - len(numbers))
        return self._head + struct.pack(f"<i{len(numbers)}{self._code}", len(numbers), *numbers)

    def _fit(self, number: float) -> float:
        if not math.isfinite(number):
            raise InputError(f"{number} is not a finite number")
        if self._is_real:
            if self._code == "f" and abs(number) > _LARGEST_FLOAT:
                raise InputError(f"{number:g} does not fit the tag's type, Float")
            return number
        whole = round(number)
        if not self._lowest <= whole <= self._highest:
            raise InputError(
                f"{number:g} does not fit the tag's type, {self._info.type.name} ({self._lowest} to {self._highest})"
            )
        return whole
