"""Our bytes against asyncua's own encoder."""

import math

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
NODE_IDS = st.builds(
    ua.NodeId,
    st.lists(st.sampled_from('aZ9 ".;=ü圧'), min_size=1).map("".join) | st.integers(1, 2**32 - 1) | st.uuids(),
    st.integers(0, 65535),
)


def encoder(type_name, node_id=None, **shape):
    return Encoder(NodeInfo("tag", None, node_id or ua.NodeId(1, 2), ua.VariantType[type_name], **shape))


@pytest.mark.parametrize("type_name", NUMBERS)
@given(node_id=NODE_IDS, data=st.data())
def test_a_value_is_encoded_as_asyncua_does_without_status_or_timestamps(type_name, node_id, data):
    value = data.draw(NUMBERS[type_name] | st.lists(NUMBERS[type_name], min_size=1))
    plain = ua.DataValue(ua.Variant(value, ua.VariantType[type_name]), StatusCode=None)
    expected = struct_to_binary(ua.WriteValue(node_id, ua.AttributeIds.Value, None, plain))
    assert encoder(type_name, node_id, is_array=isinstance(value, list)).encode(value) == expected


@given(st.floats(-32768.4, 32767.4))
def test_an_integer_tag_gets_the_nearest_whole_number(number):
    assert abs(int.from_bytes(encoder("Int16").encode(number)[-2:], "little", signed=True) - number) <= 0.5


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
