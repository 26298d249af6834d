"""What is written as TOML reads back the same in Python's own parser, and looks as a person would have typed it."""

import re
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.station.network.writer import ImportedNetwork
from app.station.text.toml_writing import toml_pairs, toml_string

AWKWARD = ['s="DB1"."Ps"', '"""', "'''", *"\"'\\#=.{}[], \t\r\n\x00\x1b\x7f\x9b\xa0\u2028\u202e\ufeffé井😀\ud800\udcff"]
TEXTS = st.lists(st.sampled_from(AWKWARD) | st.characters(exclude_categories=()), max_size=8).map("".join)
KEYS = TEXTS.filter(lambda text: text == storable(text))
VALUES = TEXTS | st.booleans() | st.integers(-(2**63), 2**63 - 1) | st.floats(allow_nan=False)
TABLES = st.dictionaries(KEYS, VALUES | st.dictionaries(KEYS, VALUES, max_size=3), max_size=3)


def storable(value):
    """No UTF-8 file can hold half a surrogate pair."""
    if isinstance(value, dict):
        return {key: storable(each) for key, each in value.items()}
    return re.sub("[\ud800-\udfff]", "?", value) if isinstance(value, str) else value


def read_back(text):
    assert all(line.isprintable() for line in text.split("\n"))
    return tomllib.loads(text.encode().decode())


@settings(max_examples=300)
@given(TEXTS)
def test_any_text_reads_back_the_same(text):
    assert read_back(f"node = {toml_string(text)}") == {"node": storable(text)}


@settings(max_examples=100)
@given(TABLES, st.lists(TEXTS, max_size=2))
def test_any_network_reads_back_the_same_whatever_its_notes_say(keys, notes):
    network = ImportedNetwork({"gas": keys}, parts={"nodes": keys}, notes=notes)
    parts = {"nodes": storable(keys)} if keys else {}
    assert read_back(network.toml()) == {"format": 1, "gas": storable(keys), "network": parts}


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ('s="DB1"."Ps"', """'s="DB1"."Ps"'"""),
        ("s=Förderdruck", "'s=Förderdruck'"),
        ("s=Bob's", '"s=Bob\'s"'),
        ("a\n\u202eb", r'"a\n\U0000202Eb"'),
    ],
)
def test_text_is_escaped_only_where_it_must_be(text, written):
    assert toml_string(text) == written


def test_a_part_of_a_network_takes_one_line():
    pipe = {"from": "a", "length": "5 km", "roughness": None, "x": 1.5, "standby": True, "limits": {"max_flow": None}}
    assert toml_pairs({"P-1": pipe}) == ['P-1 = { from = "a", length = "5 km", x = 1.5, standby = true, limits = {} }']
