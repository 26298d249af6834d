"""Numbers as WriteValues in a tag's exact type, with no status and no timestamps, which PLCs refuse."""

import math

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds

from app.errors import InputError
from app.links.interface import Value
from app.links.opcua.nodes import NodeInfo

_Type = ua.VariantType
# The whole numbers that each type holds exactly.
_TYPES = {
    _Type.Boolean: (0, 1),
    _Type.SByte: (-(2**7), 2**7 - 1),
    _Type.Byte: (0, 2**8 - 1),
    _Type.Int16: (-(2**15), 2**15 - 1),
    _Type.UInt16: (0, 2**16 - 1),
    _Type.Int32: (-(2**31), 2**31 - 1),
    _Type.UInt32: (0, 2**32 - 1),
    _Type.Int64: (-(2**63), 2**63 - 1),
    _Type.UInt64: (0, 2**64 - 1),
    _Type.Float: (-(2**24), 2**24),
    _Type.Double: (-(2**53), 2**53),
}
_LARGEST_FLOAT = 3.4028234663852886e38
_VALUE = ua.UInt32(AttributeIds.Value)
_NO_SUCH_STEP = -1


class Encoder:
    """Encodes values for one tag. Both making one and using it raise InputError with the cause."""

    def __init__(self, info: NodeInfo) -> None:
        if info.node_id is None:
            raise InputError(info.sample.cause)
        if info.type not in _TYPES:
            raise InputError(f"the tag's type is {info.type.name}, which does not hold a number")
        self._info = info
        self._node_id = info.node_id
        self._lowest, self._highest = _TYPES[info.type]
        self._is_real = info.type in (_Type.Float, _Type.Double)

    @property
    def counter_range(self) -> tuple[int, int]:
        """From zero, and no further than a sample, which is a float, can show each count."""
        return 0, min(self._highest, 2**53)

    def encode(self, value: Value) -> ua.WriteValue:
        info = self._info
        if isinstance(value, float | int):
            if info.is_array:
                raise InputError("the tag is an array, but one value is mapped to it")
            return self._write_value(self._fit(value))
        if not info.is_array:
            raise InputError("the tag holds one value, not an array; put {step} in its node for one tag per step")
        if info.fixed_length and len(value) > info.length:
            raise InputError(f"the PLC's array has {info.length} elements, but {len(value)} are needed")
        numbers = [self._fit(number) for number in value]
        # PLCs take an array whole. Spare elements must not read as steps that are available and draw no power.
        numbers += [max(_NO_SUCH_STEP, self._lowest)] * (info.length - len(numbers))
        return self._write_value(numbers)

    def _write_value(self, value: float | list[float]) -> ua.WriteValue:
        data = ua.DataValue(ua.Variant(value, self._info.type), StatusCode=None)
        return ua.WriteValue(NodeId=self._node_id, AttributeId=_VALUE, Value=data)

    def _fit(self, number: float) -> float:
        if not math.isfinite(number):
            raise InputError(f"{number} is not a finite number")
        if self._is_real:
            if self._info.type == _Type.Float and abs(number) > _LARGEST_FLOAT:
                raise InputError(f"{number:g} does not fit the tag's type, Float")
            return float(number)
        whole = round(number)
        if not self._lowest <= whole <= self._highest:
            raise InputError(
                f"{number:g} does not fit the tag's type, {self._info.type.name} ({self._lowest} to {self._highest})"
            )
        return whole
