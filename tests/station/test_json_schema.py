"""The published schema takes what the reader takes, and refuses a misspelt key wherever it stands."""

import copy
import json
import re
import tomllib
from itertools import pairwise

import pytest
from jsonschema import Draft202012Validator

from app.cli import schema as command
from app.simulator.plant import STATIONS
from app.station import parse_station
from app.station.json_schema.generator import SECTION_KEYS, UNIT_KEYS, station_schema
from app.station.registry import SECTIONS, UNIT_TYPES
from tests.support.paths import ROOT, shared

FILES = [*sorted(STATIONS.glob("*.toml")), *sorted((ROOT / "tests/released").glob("*/stations/*.toml"))]
# Their keys are names that people choose.
FREE = {
    *("links", "units", "signals", "trip_codes", "alternates", "services", "pockets", "positions", "select", "columns"),
    *("suction_valve_closing", "nodes", "pipes", "compressors", "regulators", "valves", "houses", "shafts", "unit"),
}


@pytest.fixture(scope="module")
def validator():
    return Draft202012Validator(station_schema())


def errors(validator, data):
    return [f"{error.json_path}: {error.message[:200]}" for error in validator.iter_errors(data)]


def keys_in(value, path=(), kind=()):
    """Each key's path, and that path without the names that people chose."""
    entries = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, inner in entries:
        is_key = isinstance(key, str) and not (kind and kind[-1] in FREE)
        inner_kind = (*kind, key if is_key else str(inner.get("type")) if kind == ("units",) else "*")
        if is_key:
            yield (*path, key), inner_kind
        yield from keys_in(inner, (*path, key), inner_kind)


def test_it_is_a_schema_of_every_type_of_unit_and_every_section(capsys):
    command.schema()
    assert json.loads(capsys.readouterr().out) == station_schema()
    Draft202012Validator.check_schema(station_schema())
    assert (UNIT_KEYS.keys(), SECTION_KEYS.keys()) == (UNIT_TYPES.keys(), SECTIONS.keys())


def test_every_key_is_described_and_no_description_is_left_over():
    tables = {"Station": station_schema(), **station_schema()["$defs"]}
    keys = [(name, key, each) for name, table in tables.items() for key, each in table.get("properties", {}).items()]
    assert len(keys) > 400
    assert [(name, key) for name, key, each in keys if not each["description"]] == []
    groups = tomllib.loads((ROOT / "app/station/json_schema/descriptions.toml").read_text(encoding="utf-8"))
    assert {table for group in groups for table in group.split()} <= tables.keys()


@pytest.mark.parametrize("file", FILES, ids=lambda file: f"{file.parent.parent.name}-{file.stem}")
def test_demo_and_released_stations_are_valid(validator, file):
    assert errors(validator, tomllib.loads(file.read_text(encoding="utf-8"))) == []


def test_shared_stations_are_valid(validator):
    files = list(shared("stations").glob("*.toml"))
    assert files
    assert [each for file in files for each in errors(validator, tomllib.loads(file.read_text("utf-8")))] == []


def test_a_misspelt_key_is_refused_wherever_it_stands(validator):
    tried, accepted = set(), []
    for file in FILES:
        data = tomllib.loads(file.read_text(encoding="utf-8"))
        for (*way, key), kind in list(keys_in(data)):
            # One key of each kind of table: it is the table that refuses what it does not know.
            table_kind = tuple("role" if before == "tags" else part for before, part in pairwise(("", *kind[:-1])))
            if table_kind in tried:
                continue
            tried.add(table_kind)
            table = wrong = copy.deepcopy({part: data[part] for part in {"gas", (*way, key)[0]}})
            for part in way:
                table = table[part]
            table[key + "x"] = table[key]
            if validator.is_valid(wrong):
                accepted.append(kind)
    assert len(tried) > 70
    assert accepted == []


@pytest.mark.parametrize(
    "text",
    [
        'gas = " Air"\ndisplay_units = "US"',
        'gas = { SG = "0,7", kind = "Field" }',
        'gas = { C1 = 90, "CO₂" = "5 %", "i-Butane" = 4, "Hexanes Plus" = 1 }',
    ],
)
def test_other_spellings_that_the_reader_takes_are_valid(validator, text):
    parse_station(text, "spelt.toml")
    assert errors(validator, tomllib.loads(text)) == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('type = "reciprocating"', 'type = "recipricating"'),
        ('display_units = "us"', 'display_units = "imperial"'),
        (r'stroke = "[^"]*"', "stroke = 12"),
        (r'stroke = "[^"]*"', ""),
        ("write = true", 'write = "yes"'),
        ("suction_pressure = {", "sucton_pressure = {"),
    ],
)
def test_wrong_values_and_missing_keys_are_refused(validator, old, new):
    text, count = re.subn(old, new, (STATIONS / "ridge.toml").read_text(encoding="utf-8"), count=1)
    assert count
    assert not validator.is_valid(tomllib.loads(text))


def test_each_table_says_whether_it_takes_other_keys():
    """Tombi takes silence for no, and would warn of every key of a unit."""

    def silent(node):
        if isinstance(node, dict) and "properties" in node and "additionalProperties" not in node:
            yield list(node["properties"])
        for inner in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
            yield from silent(inner)

    assert list(silent(station_schema())) == []
