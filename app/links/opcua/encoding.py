"""Numbers as WriteValues in a tag's exact type, with no status and no timestamps, which PLCs refuse."""

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds

from app.errors import InputError
from app.links.interface import Value
from app.links.layout import Elements
from app.links.opcua.nodes import NodeInfo
from app.links.opcua.values import IS_STRUCTURE
from app.links.parts import check_flag

_VALUE = ua.UInt32(AttributeIds.Value)
_NO_SUCH_STEP = -1


class Encoder:
    """Encodes values for one tag. Both making one and using it raise InputError with the cause."""

    def __init__(self, info: NodeInfo) -> None:
        if info.node_id is None:
            raise InputError(info.sample.cause)
        if info.type == ua.VariantType.ExtensionObject:
            raise InputError(IS_STRUCTURE)
        if info.layout is None:
            raise InputError(f"the tag's type is {info.type.name}, which does not hold a number")
        self._info = info
        self._node_id = info.node_id
        self._type = info.layout.type
        self.layout = info.layout

    @property
    def counter_range(self) -> tuple[int, int]:
        """From zero, and no further than a sample, which is a float, can show each count."""
        return 0, min(self._type.whole_range[1], 2**53)

    def encode(self, value: Value) -> ua.WriteValue:
        info = self._info
        if isinstance(value, float | int):
            if info.is_array:
                raise InputError("the tag is an array, but one value is mapped to it; add index to choose an element")
            if isinstance(value, bool) and self._type.is_word and isinstance(info.sample.value, float | int):
                check_flag(value, info.sample.value)
            return self._write_value(self._type.fit(value))
        if not info.is_array:
            raise InputError("the tag holds one value, not an array; put {step} in its node for one tag per step")
        if isinstance(value, Elements):
            return self._elements(value)
        if len(info.dimensions) > 1:
            raise InputError(
                f"the PLC's array is {' x '.join(map(str, info.dimensions))}, not one row; add index to say where "
                "step 1 lies, counting row by row from 0"
            )
        if info.fixed_length and len(value) > info.length:
            raise InputError(f"the PLC's array has {info.length} elements, but {len(value)} are needed")
        numbers = [self._type.fit(number) for number in value]
        # PLCs take an array whole. Spare elements must not read as steps that are available and draw no power.
        numbers += [max(_NO_SUCH_STEP, self._type.whole_range[0])] * (info.length - len(numbers))
        return self._write_value(numbers)

    def _elements(self, elements: Elements) -> ua.WriteValue:
        info, last = self._info, elements.first + len(elements) - 1
        numbers = [number if self._type.is_real else int(number) for number in elements]
        if elements.first == 0 and len(numbers) == info.length:
            return self._write_value(numbers, [*map(ua.Int32, info.dimensions)] if len(info.dimensions) > 1 else None)
        if not info.takes_elements or last >= info.length:
            raise InputError(f"the PLC's array had {info.length} elements, and has changed its size")
        item = self._write_value(numbers)
        item.IndexRange = ua.String(f"{elements.first}:{last}" if len(numbers) > 1 else str(last))
        return item

    def _write_value(self, value: float | list[float], dimensions: list[ua.Int32] | None = None) -> ua.WriteValue:
        data = ua.DataValue(ua.Variant(value, self._info.type, dimensions), StatusCode=None)
        return ua.WriteValue(NodeId=self._node_id, AttributeId=_VALUE, Value=data)
