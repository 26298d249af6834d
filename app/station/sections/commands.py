"""The `[commands]` section: what counts as a large change, and the bounds outside which a setpoint is refused."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from app.engines.facility import Mode
from app.errors import InputError
from app.station.measures.display import Display
from app.station.measures.quantities import to_si
from app.station.schema.fields import Percent, plain_number
from app.station.schema.problems import suggest
from app.station.schema.reader import Reader, Schema
from app.station.section import Section
from app.station.station import Station

SCHEDULED_PRESSURE = "scheduled_pressure"
# A facility's setpoints go by their modes. `flow` is also dispatch's, and the selector has the shafts' pressures.
SETPOINT_KINDS = {**{mode.value: mode.kind for mode in Mode if mode.kind}, SCHEDULED_PRESSURE: "pressure"}


class Bounds(NamedTuple):
    min_si: float | None
    max_si: float | None
    max_change_si: float | None


@dataclass(frozen=True)
class CommandRules(Section):
    large_change: float = 0.2
    bounds: Mapping[str, Bounds] = field(default_factory=dict)

    def summary(self, display: Display) -> list[tuple[str, str]]:
        lines = [("A change is large above", display.text("percent", self.large_change))]
        for key, bounds in self.bounds.items():
            kind = "standard_flow" if SETPOINT_KINDS[key] == "mass_flow" else SETPOINT_KINDS[key]
            parts = zip(("from", "up to", "in changes of at most"), (kind, kind, _of_change(kind)), bounds, strict=True)
            text = ", ".join(f"{words} {display.text(shown, si)}" for words, shown, si in parts if si is not None)
            lines.append((f"Setpoints of {key.replace('_', ' ')}", text))
        return lines


class CommandKeys(Schema):
    large_change: Percent = CommandRules.large_change
    bounds: object = None


class BoundKeys(Schema):
    min: object = None
    max: object = None
    max_change: object = None


def command_rules(station: Station) -> CommandRules:
    section = station.sections.get("commands")
    return section if isinstance(section, CommandRules) else CommandRules()


def read_section(reader: Reader, data: object, station: Station) -> CommandRules | None:
    keys = reader.read(CommandKeys, data)
    if keys is None:
        return None
    bounds = {}
    for key, given in reader.at("bounds").table({} if keys.bounds is None else keys.bounds).items():
        place = reader.at("bounds", key)
        if key not in SETPOINT_KINDS:
            place.report(f"There is no such setpoint. {suggest(key, SETPOINT_KINDS)}")
        elif written := place.read(BoundKeys, given):
            bounds[key] = _bounds(place, SETPOINT_KINDS[key], written)
    return CommandRules(keys.large_change, bounds)


def _of_change(kind: str) -> str:
    return "pressure_difference" if kind == "pressure" else kind


def _bounds(reader: Reader, kind: str, keys: BoundKeys) -> Bounds:
    def read(key: str, of_kind: str) -> float | None:
        if (written := getattr(keys, key)) is not None:
            with reader.at(key).reporting():
                si = plain_number(written) if of_kind == "ratio" else to_si(written, of_kind, reader.context.basis)
                if si < 0 or (si == 0 and key != "min"):
                    raise InputError(f'"{written}" would refuse every command. Give a value above zero.')
                return si
        return None

    bounds = Bounds(read("min", kind), read("max", kind), read("max_change", _of_change(kind)))
    if not keys.model_fields_set:
        reader.report("This bounds nothing. Give min, max or max_change.")
    if bounds.min_si is not None and bounds.max_si is not None and bounds.min_si > bounds.max_si:
        reader.at("min").report("This is above max. Lower it, or raise max.")
    return bounds
