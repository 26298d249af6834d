"""The schema, from the models that read the file. It checks keys and types; the reader checks units and physics."""

import tomllib
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema
from pydantic_core import core_schema

from app.engines.gas import COMPONENTS
from app.engines.gas.typical import KINDS
from app.station.centrifugal import guide_vane
from app.station.centrifugal import unit as centrifugal
from app.station.centrifugal.sections import MOST_SECTIONS, section_roles
from app.station.centrifugal.unit_keys import CentrifugalKeys
from app.station.composition import COMPONENT_NAMES
from app.station.links.link_keys import LinkKeys
from app.station.links.tag_keys import FaultKeys, TagKeys, TagRole
from app.station.links.tag_nodes import AddressKeys
from app.station.loading import FORMAT, StationKeys
from app.station.network.series import ColumnKeys
from app.station.network.table_keys import NetworkKeys
from app.station.recip import unit as recip
from app.station.recip.alternates import AlternateKeys
from app.station.recip.keys import RecipKeys
from app.station.schema.fields import NUMBER, choice_schema, spellings_pattern
from app.station.schema.reader import Schema
from app.station.sections import commands, dispatch, facility, headers, history, look_ahead, selector
from app.station.signals import SignalKeys

Json = dict[str, Any]

UNIT_KEYS: dict[str, type[Schema]] = {
    recip.ReciprocatingUnit.type: RecipKeys,
    centrifugal.CentrifugalUnit.type: CentrifugalKeys,
    guide_vane.GuideVaneUnit.type: guide_vane.GuideVaneKeys,
}
SECTION_KEYS: dict[str, type[Schema]] = {
    "commands": commands.CommandKeys,
    "dispatch": dispatch.DispatchKeys,
    "facility": facility.FacilityKeys,
    "headers": headers.HeaderKeys,
    "history": history.HistoryKeys,
    "network": NetworkKeys,
    "look_ahead": look_ahead.LookAheadKeys,
    "selector": selector.SelectorKeys,
}
_INNER_KEYS = (LinkKeys, TagKeys, FaultKeys, AddressKeys, SignalKeys, AlternateKeys, ColumnKeys, commands.BoundKeys)
_IS_TABLE = "x-table"
# JSON Schema's default, spelt out for editors such as Tombi, which otherwise warn of each key that is not listed.
_OPEN = {"additionalProperties": True}
_TEXT = {"type": "string"}
# Which of these a machine has depends on its stages, throws and services.
_MACHINE_ROLES = r"^(stage|throw|service)_\w+_((suction|discharge)_(pressure|temperature)|sidestream_flow)$"


class _AsWritten(GenerateJsonSchema):
    """A file leaves a key out where a model has None, and a model's defaults are in SI, which a file does not take."""

    def nullable_schema(self, schema: core_schema.NullableSchema) -> Json:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> Json:
        return self.generate_inner(schema["schema"])

    def model_schema(self, schema: core_schema.ModelSchema) -> Json:
        return super().model_schema(schema) | {_IS_TABLE: True}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def normalize_name(self, name: str) -> str:
        return super().normalize_name(name).replace("Keys", "").strip("_")


@cache
def station_schema() -> Json:
    models: list[type[Schema]] = [StationKeys, *UNIT_KEYS.values(), *SECTION_KEYS.values(), *_INNER_KEYS]
    found, whole = models_json_schema([(model, "validation") for model in models], schema_generator=_AsWritten)
    refs = {model: ref for (model, _), ref in found.items()}
    # The others are what a value is read into, such as a quantity with its kind.
    tables = {name: table for name, table in whole["$defs"].items() if table.pop(_IS_TABLE, False)}
    for (name, key), schema in _read_by_hand(refs).items():
        properties = tables[name]["properties"]
        properties[key] = schema | {"examples": properties.get(key, {}).get("examples", [])}
    tables["Station"]["required"] = ["gas"]
    del tables["Alternate"]["required"]  # it has the unit's own keys
    tables["Pocket"]["type"] = ["object", "string"]  # its volume alone
    descriptions = _descriptions()
    for name, table in tables.items():
        del table["title"]
        table.pop("description", None)  # a docstring, for developers
        for key, schema in table["properties"].items():
            schema["description"] = next(filter(None, map(descriptions.get, [(name, key), (name, "*"), ("", key)])), "")
            _read_examples(schema)
    return {
        "$schema": _AsWritten.schema_dialect,
        "title": "Crosshead station file",
        "description": "Keys and types only: `crosshead check` also checks units, references and physics.",
        **tables.pop("Station"),
        "$defs": {**tables, "Gas": _gas()},
    }


def _read_by_hand(refs: Mapping[Any, Json]) -> dict[tuple[str, str], Json]:
    """By table and key, what a model takes as any value and leaves to a reader of its own."""
    gas, tag = {"$ref": "#/$defs/Gas"}, refs[TagKeys]
    sheet = _table({"file": _TEXT, "sheet": _TEXT}) | {"type": ["string", "object"], "required": ["file"]}
    series = {"anyOf": [_TEXT, {"type": "array"}, refs[ColumnKeys]]}

    def tags(roles: Mapping[str, TagRole], *, link: bool = True) -> Json:
        named = {"link": _TEXT | {"description": "The link that these tags are on."}} if link else {}
        return _table(named | {name: tag | {"description": _about(role)} for name, role in roles.items()})

    units = ("Recip", "Centrifugal", "GuideVane")
    curves = ("file", "head", "pressure_ratio", "discharge_pressure", "efficiency", "power", "gas_power", "shaft_power")
    compressor_roles = {"running": TagRole(), "flow": TagRole(("mass_flow",)), "setpoint": TagRole()}
    return {
        ("Station", "format"): {"const": FORMAT},
        ("Station", "links"): _by_id(refs[LinkKeys]),
        ("Station", "units"): _by_id(_unit(refs)),
        **{("Station", key): dict(refs[model]) for key, model in SECTION_KEYS.items()},
        **{(name, "gas"): gas for name in ("Station", "Map", "Service", "Sidestream")},
        ("Link", "heartbeat"): refs[AddressKeys],
        **{(name, "fault"): refs[FaultKeys] for name in ("Tag", "Signal")},
        **{(name, "echo"): refs[AddressKeys] for name in ("Tag", "Signal")},
        **{(name, "signals"): _by_id(refs[SignalKeys]) for name in units},
        **{(name, "trip_codes"): _by_id(_TEXT) for name in units},
        ("Recip", "alternates"): _by_id(refs[AlternateKeys]),
        ("Recip", "tags"): tags(recip.ROLES) | {"patternProperties": {_MACHINE_ROLES: tag}},
        ("Centrifugal", "tags"): tags(centrifugal.ROLES | section_roles(MOST_SECTIONS)),
        ("GuideVane", "tags"): tags(guide_vane.ROLES),
        **{("Map", key): sheet for key in (*curves, "surge_line")},
        **{("Node", key): series for key in ("pressure", "demand")},
        ("Dispatch", "tags"): tags(dispatch.ROLES),
        ("Facility", "tags"): tags(facility.ROLES),
        ("Selector", "tags"): tags(selector.ROLES),
        ("House", "tags"): tags(selector.HOUSE_ROLES),
        ("Shaft", "tags"): tags(selector.SHAFT_ROLES),
        ("LookAhead", "nodes"): _by_id(tags(look_ahead.NODE_ROLES, link=False)),
        ("LookAhead", "compressors"): _by_id(tags(compressor_roles, link=False)),
        ("LookAhead", "valves"): _by_id(tags(look_ahead.VALVE_ROLES, link=False)),
        ("Command", "bounds"): _table(dict.fromkeys(commands.SETPOINT_KINDS, refs[commands.BoundKeys])),
    }


def _unit(refs: Mapping[Any, Json]) -> Json:
    by_type = [
        {"if": {"required": ["type"], "properties": {"type": choice_schema([name])}} | _OPEN, "then": refs[model]}
        for name, model in UNIT_KEYS.items()
    ]
    typed = {"type": "object", "required": ["type"], "properties": {"type": choice_schema(UNIT_KEYS)}}
    return typed | _OPEN | {"allOf": by_type}


def _gas() -> Json:
    kinds = [*KINDS, *(kind.replace("carbon_dioxide", "co2") for kind in KINDS if "carbon_dioxide" in kind)]
    keys = {
        "specific_gravity": NUMBER | {"description": "Relative to air. In place of an analysis."},
        "kind": choice_schema(kinds) | {"description": "Which typical gas of this gravity is taken."},
        **{name: NUMBER | {"description": "Mole percent, or mole fraction."} for name in COMPONENTS},
    }
    other_names = {spellings_pattern([*COMPONENT_NAMES, "specific_gravity", "sg"]): NUMBER}
    table = _table(keys) | {"minProperties": 1, "patternProperties": other_names}
    return {"if": _TEXT, "then": choice_schema(["air"]), "else": table}


def _table(properties: Json) -> Json:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _by_id(entry: Json) -> Json:
    return {"type": "object", "additionalProperties": entry}


def _about(role: TagRole) -> str:
    kinds = " or ".join(kind.replace("_", " ") for kind in role.kinds)
    return " ".join(
        [
            ("Written to the PLC" if role.output else "Read from the PLC")
            + (", for each step." if role.per_step else "."),
            *([f"Its unit is one of {kinds}."] if kinds else []),
            *(["Needed on a link."] if role.required else []),
        ]
    )


def _read_examples(schema: Json) -> None:
    """The models have them as TOML, for their messages, and some with dots for what is left out."""
    for written in schema.pop("examples", ()):
        with suppress(tomllib.TOMLDecodeError):
            schema["examples"] = [tomllib.loads(f"example = {written}")["example"]]


def _descriptions() -> dict[tuple[str, str], str]:
    """By table and key. Under the table "" is the first of each key."""
    groups = tomllib.loads(Path(__file__).with_name("descriptions.toml").read_text(encoding="utf-8"))
    return {
        (table, key): text
        for tables, texts in reversed(groups.items())
        for table in ("", *tables.split())
        for key, text in texts.items()
    }
