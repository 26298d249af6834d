"""The manual's pages on the station file stay true."""

import re

import pytest

from app.engines.gas import COMPONENTS
from app.station import parse_station
from app.station.centrifugal import guide_vane
from app.station.centrifugal import unit as centrifugal
from app.station.centrifugal.sections import section_roles
from app.station.measures.quantities import Basis
from app.station.measures.spellings import meaning_of
from app.station.plc_state import STATE_ROLES
from app.station.recip import unit as recip
from app.station.registry import SECTIONS, UNIT_TYPES
from app.station.schema.reader import Schema
from app.station.sections import dispatch, facility, selector
from tests.support.paths import ROOT

# The pages that must name a model's keys, by its module in app.station. The first match counts.
PAGES = {
    "recip": "station-file/reciprocating.md",
    "centrifugal.guide_vane": "station-file/selector.md",
    "centrifugal.recycle_keys": "**/*.md",
    "centrifugal": "station-file/centrifugal*.md",
    "network": "station-file/network*.md",
    "sections.dispatch": "station-file/dispatch.md",
    "sections.facility": "station-file/facility.md",
    "sections.selector": "station-file/selector.md",
    "drivers": "station-file/facility.md",
    "signals": "station-file/state-and-signals.md",
    "links.tag": "station-file/tags.md",
    "loading": "station-file.md",
    "": "**/*.md",
}


def manual(pages):
    return "\n".join(page.read_text(encoding="utf-8") for page in sorted((ROOT / "docs").glob(pages)))


def examples(page):
    return re.findall(r"```toml\n(.*?)```", manual(page), re.DOTALL)


def missing(names, pages):
    """Only code counts, since many keys are also plain words."""
    code = " ".join(re.findall(r"```.*?```|`.*?`", manual(pages), re.DOTALL))
    return sorted(set(names) - set(re.findall(r"\w+", code)))


def models(base=Schema):
    return {found for model in base.__subclasses__() for found in (model, *models(model))}


def test_the_examples_load():
    station, gas = examples("station-file.md")
    assert parse_station(gas, "gas.toml").basis != Basis()
    operating_range, steps, service, alternate = examples("station-file/reciprocating.md")
    cylinder = 'cylinders = [{ throw = 2, bore = "12 in", head_end = { clearance = "20 %" } }]\n'
    station = station.replace('steps = [{}, { open = ["H1"] }]\n', steps)
    station = station.replace('"300 in^3"', '"300 in^3", V1 = { volume = "500 in^3", position = "20 %" }')
    assert parse_station(station + operating_range + service + cylinder, "north.toml").units["K1"].operating_range
    second_throw = '[[units.K1.stages.cylinders]]\nthrow = 2\nbore = "12 in"\nhead_end = { clearance = "20 %" }\n'
    assert parse_station(station + second_throw + alternate, "north.toml").units["K1"].alternates


def test_the_network_example_holds_its_setpoints():
    solution = parse_station(examples("station-file/network.md")[0], "town.toml").network.solve()
    assert solution.nodes["town"].pressure_pa == pytest.approx(12e5 + 101_325)


def test_every_unit_listed_is_understood():
    kinds = "Pressure|Temperature|Speed|Power|.* flow|Size|Force|Time"
    rows = re.findall(rf"^\| (?:{kinds}).*? \| (.*) \|$", manual("station-file.md"), re.MULTILINE)
    units = [unit for row in rows for unit in re.findall(r"`(.*?)`", row)[0].split()]
    assert len(units) > 70
    assert [unit for unit in units if meaning_of(unit) is None] == []


def test_every_key_of_the_file_is_described():
    keys = {pages: set() for pages in PAGES.values()}
    keys["station-file.md"] |= {"format", "gas", "links", "units", "kind", *SECTIONS, *UNIT_TYPES, *COMPONENTS}
    for model in (each for each in models() if each.__module__.startswith("app.station.")):
        pages = next(pages for module, pages in PAGES.items() if model.__module__.startswith(f"app.station.{module}"))
        keys[pages] |= {model.model_fields[name].alias or name for name in model.__annotations__}
    assert sum(map(len, keys.values())) > 300
    assert {pages: found for pages, names in keys.items() if (found := missing(names, pages))} == {}


@pytest.mark.parametrize(
    ("pages", "roles"),
    [
        ("state-and-signals.md", {*STATE_ROLES}),
        ("reciprocating.md", {*recip.ROLES} - {*STATE_ROLES}),
        ("centrifugal*.md", {*centrifugal.ROLES, *section_roles(2)} - {*COMPONENTS}),
        ("dispatch.md", {*dispatch.ROLES}),
        ("facility.md", {*facility.ROLES}),
        ("selector.md", {*guide_vane.ROLES, *selector.ROLES, *selector.HOUSE_ROLES} - {*STATE_ROLES}),
    ],
)
def test_every_tag_role_is_described(pages, roles):
    assert missing(roles, f"station-file/{pages}") == []


def test_the_roles_of_stages_and_of_the_look_ahead_are_described():
    stages = ["stage_1_discharge_pressure", "stage_1_discharge_temperature", "stage_2_suction_pressure"]
    stages += ["stage_2_suction_temperature", "stage_2_sidestream_flow"]
    assert missing(stages, "**/*.md") == []
    assert missing(["pressure", "flow", "running", "setpoint", "open"], "look-ahead.md") == []
