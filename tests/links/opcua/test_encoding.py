"""Values in a tag's exact type, against the binary encoding of OPC 10000-6, 5.2.2."""

import math
import struct

import pytest
from asyncua import ua
from asyncua.ua.ua_binary import struct_to_binary
from hypothesis import given
from hypothesis import strategies as st

from app.errors import InputError
from app.links.opcua.encoding import Encoder
from app.links.opcua.nodes import NodeInfo

NUMBERS = {
    "Boolean": st.booleans(),
    "Float": st.floats(allow_nan=False, allow_infinity=False, width=32),
    "Double": st.floats(allow_nan=False, allow_infinity=False),
    **{
        name: st.integers(0, 2**bits - 1)
        for name, bits in [("Byte", 8), ("UInt16", 16), ("UInt32", 32), ("UInt64", 64)]
    },
    **{
        name: st.integers(-(2**bits), 2**bits - 1)
        for name, bits in [("SByte", 7), ("Int16", 15), ("Int32", 31), ("Int64", 63)]
    },
}
# The standard's number of each type, and its layout.
LAYOUTS = {"Boolean": (1, "?"), "SByte": (2, "b"), "Byte": (3, "B"), "Int16": (4, "h"), "UInt16": (5, "H")}
LAYOUTS |= {"Int32": (6, "i"), "UInt32": (7, "I"), "Int64": (8, "q"), "UInt64": (9, "Q")}
LAYOUTS |= {"Float": (10, "f"), "Double": (11, "d")}


def encoder(type_name, **shape):
    return Encoder(NodeInfo("tag", None, ua.NodeId(1, 2), ua.VariantType[type_name], **shape))


@pytest.mark.parametrize("type_name", NUMBERS)
@given(data=st.data())
def test_a_value_travels_in_the_tags_type_without_status_or_timestamps(type_name, data):
    value = data.draw(NUMBERS[type_name] | st.lists(NUMBERS[type_name], min_size=1))
    number, layout = LAYOUTS[type_name]
    if is_array := isinstance(value, list):
        variant = struct.pack(f"<Bi{len(value)}{layout}", number | 0x80, len(value), *value)
    else:
        variant = struct.pack(f"<B{layout}", number, value)
    node_2_1, value_attribute, no_index_range, value_only = b"\1\2\1\0", b"\x0d\0\0\0", b"\xff" * 4, b"\1"
    sent = struct_to_binary(encoder(type_name, is_array=is_array).encode(value))
    assert sent == node_2_1 + value_attribute + no_index_range + value_only + variant


@given(st.floats(-32768.4, 32767.4))
def test_an_integer_tag_gets_the_nearest_whole_number(number):
    assert abs(encoder("Int16").encode(number).Value.Value.Value - number) <= 0.5


@pytest.mark.parametrize(
    ("type_name", "value", "words"),
    [
        ("Int16", 32767.5, "does not fit"),
        ("UInt16", -1, r"UInt16 \(0 to 65535\)"),
        ("Boolean", 2, "does not fit"),
        ("Float", 1e39, "does not fit"),
        ("Float", math.nan, "not a finite"),
        ("Int32", math.inf, "not a finite"),
        ("Float", [1.0], "not an array"),
        ("String", 1, "does not hold a number"),
    ],
)
def test_a_value_that_the_tag_cannot_hold_is_refused_not_clipped(type_name, value, words):
    with pytest.raises(InputError, match=words):
        encoder(type_name).encode(value)


def test_one_value_is_not_spread_over_an_array():
    with pytest.raises(InputError, match="is an array"):
        encoder("Float", is_array=True, length=4).encode(1.0)
