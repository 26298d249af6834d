"""The manual's pages on the station file stay true."""

import re

from app.station import parse_station
from app.station.measures.quantities import Basis
from app.station.measures.spellings import meaning_of
from app.station.recip.keys import RecipKeys
from app.station.recip.unit import ROLES
from tests.support.paths import ROOT

GENERAL = (ROOT / "docs/station-file.md").read_text(encoding="utf-8")
RECIPROCATING = (ROOT / "docs/station-file/reciprocating.md").read_text(encoding="utf-8")


def test_the_examples_load():
    station, gas = re.findall(r"```toml\n(.*?)```", GENERAL, re.DOTALL)
    operating_range = re.findall(r"```toml\n(.*?)```", RECIPROCATING, re.DOTALL)[0]
    assert parse_station(station + operating_range, "north.toml").units["K1"].operating_range
    assert parse_station(gas, "gas.toml").basis != Basis()


def test_every_unit_listed_is_understood():
    rows = re.findall(r"^\| (?:Pressure|Temperature|Speed|Power|.* flow|Force|Time).*? \| (.*) \|$", GENERAL, re.M)
    units = [unit for row in rows for unit in re.findall(r"`(.*?)`", row)[0].split()]
    assert len(units) > 50
    assert [unit for unit in units if meaning_of(unit) is None] == []


def test_every_key_and_role_of_a_reciprocating_unit_is_described():
    tables = RecipKeys.model_json_schema(mode="serialization")
    keys = {key for table in (tables, *tables["$defs"].values()) for key in table.get("properties", ())}
    assert len(keys) > 50
    assert [key for key in (*keys, *ROLES) if not re.search(rf"\b{key}\b", RECIPROCATING)] == []
