"""The `[network]` section: nodes, and the pipes, compressors, regulators and valves between them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from app.errors import InputError
from app.station.display import Display
from app.station.fields import (
    Efficiency,
    Id,
    Length,
    MassFlow,
    Number,
    Power,
    Pressure,
    Temperature,
    Velocity,
    VolumeFlow,
    choice,
    number,
    plain_number,
    quantity,
)
from app.station.problems import suggest
from app.station.quantities import to_si
from app.station.reader import Reader, Schema
from app.station.station import Section, Station

_BRANCHES = ("pipes", "compressors", "regulators", "valves")

# The kind of quantity that each mode's setpoint is, or None for a mode without one.
_REGULATOR_MODES = {
    "outlet_pressure": "pressure",
    "inlet_pressure": "pressure",
    "pressure_difference": "pressure_difference",
    "flow": "mass_flow",
    "volumetric_flow": "volume_flow",
    "velocity": "velocity",
    "off": None,
    "bypass": None,
}
_COMPRESSOR_MODES = {
    **_REGULATOR_MODES,
    "pressure_ratio": "ratio",
    "shaft_power": "power",
    "driver_power": "power",
    "fuel": "mass_flow",
}


class _NodeKeys(Schema):
    pressure: Pressure | None = None
    demand: Annotated[float, quantity("mass_flow", "any")] | None = None
    elevation: Annotated[float, quantity("length", "any")] = 0.0
    min_pressure: Pressure | None = None


class _EndKeys(Schema):
    from_: Id = Field(alias="from")
    to: Id


class _PipeKeys(_EndKeys):
    length: Length
    diameter: Length
    # Commercial steel.
    roughness: Annotated[float, quantity("length", "not_negative")] = 45e-6
    loss_coefficient: Annotated[float, number("not_negative")] = 0.0


class _RegulatorLimitKeys(Schema):
    max_outlet_pressure: Pressure | None = None
    min_inlet_pressure: Pressure | None = None
    max_flow: MassFlow | None = None
    max_volumetric_flow: VolumeFlow | None = None


class _CompressorLimitKeys(_RegulatorLimitKeys):
    max_pressure_ratio: Number | None = None
    max_driver_power: Power | None = None


class _RegulatorKeys(_EndKeys):
    mode: Annotated[str, choice(*_REGULATOR_MODES)]
    setpoint: object = None
    diameter: Length | None = None
    limits: _RegulatorLimitKeys | None = None


class _CompressorKeys(_RegulatorKeys):
    mode: Annotated[str, choice(*_COMPRESSOR_MODES)]
    adiabatic_efficiency: Efficiency = 0.8
    limits: _CompressorLimitKeys | None = None


class _ValveKeys(_EndKeys):
    mode: Annotated[str, choice("open", "closed")] = "open"
    diameter: Length | None = None
    max_velocity: Velocity | None = None


class _NetworkKeys(Schema):
    temperature: Temperature = 288.15
    friction: Annotated[str, choice("colebrook", "swamee-jain")] = "colebrook"
    nodes: Annotated[dict[Id, _NodeKeys], Field(min_length=1)]
    pipes: dict[Id, _PipeKeys] = Field(default_factory=dict)
    compressors: dict[Id, _CompressorKeys] = Field(default_factory=dict)
    regulators: dict[Id, _RegulatorKeys] = Field(default_factory=dict)
    valves: dict[Id, _ValveKeys] = Field(default_factory=dict)


@dataclass(frozen=True)
class Node:
    pressure_pa: float | None
    demand_kg_s: float | None
    elevation_m: float
    min_pressure_pa: float | None


@dataclass(frozen=True)
class Pipe:
    from_node: str
    to_node: str
    length_m: float
    diameter_m: float
    roughness_m: float
    loss_coefficient: float


@dataclass(frozen=True)
class Facility:
    """A compressor station or a regulator. The setpoint, and the limits by their key in the file, are in SI."""

    from_node: str
    to_node: str
    mode: str
    setpoint_si: float | None
    limits_si: Mapping[str, float]
    diameter_m: float | None
    adiabatic_efficiency: float | None


@dataclass(frozen=True)
class Valve:
    from_node: str
    to_node: str
    is_open: bool
    diameter_m: float | None
    max_velocity_m_s: float | None


@dataclass(frozen=True, kw_only=True)
class Network(Section):
    temperature_k: float
    friction: str
    nodes: Mapping[str, Node]
    pipes: Mapping[str, Pipe]
    compressors: Mapping[str, Facility]
    regulators: Mapping[str, Facility]
    valves: Mapping[str, Valve]

    def summary(self, display: Display) -> list[tuple[str, str]]:
        parts = ("nodes", *_BRANCHES)
        demand_kg_s = sum(node.demand_kg_s or 0.0 for node in self.nodes.values())
        return [
            *((part.capitalize(), str(len(getattr(self, part)))) for part in parts if getattr(self, part)),
            ("Demand", display.text("mass_flow", demand_kg_s)),
            ("Temperature", display.text("temperature", self.temperature_k)),
            ("Friction", self.friction),
        ]


def read_section(reader: Reader, data: object, station: Station) -> Network | None:
    keys = reader.read(_NetworkKeys, data)
    _check_ends(reader, data)
    if keys is None:
        return None
    return Network(
        temperature_k=keys.temperature,
        friction=keys.friction,
        nodes={
            name: Node(node.pressure, node.demand, node.elevation, node.min_pressure)
            for name, node in keys.nodes.items()
        },
        pipes={name: _pipe(reader.at("pipes", name), pipe, keys.nodes) for name, pipe in keys.pipes.items()},
        compressors={name: _facility(reader.at("compressors", name), each) for name, each in keys.compressors.items()},
        regulators={name: _facility(reader.at("regulators", name), each) for name, each in keys.regulators.items()},
        valves={
            name: Valve(valve.from_, valve.to, valve.mode == "open", valve.diameter, valve.max_velocity)
            for name, valve in keys.valves.items()
        },
    )


def _check_ends(reader: Reader, data: object) -> None:
    """On the raw tables, so that these mistakes are listed even while the quantities have others."""
    nodes = _within(data, "nodes")
    for part in _BRANCHES if nodes else ():
        branches = _within(data, part)
        for name in branches:
            branch = _within(branches, name)
            for key in ("from", "to"):
                if isinstance(node := branch.get(key), str) and node not in nodes:
                    reader.at(part, name, key).report(f'There is no node "{node}". {suggest(node, nodes)}')
            if "to" in branch and branch.get("from") == branch["to"]:
                reader.at(part, name, "to").report("Both ends are the same node. Name another.")


def _within(data: object, key: str) -> Mapping[str, object]:
    inner = data.get(key) if isinstance(data, dict) else None
    return inner if isinstance(inner, dict) else {}


def _pipe(reader: Reader, keys: _PipeKeys, nodes: Mapping[str, _NodeKeys]) -> Pipe:
    if keys.roughness >= keys.diameter / 2:
        reader.at("roughness").report('This would fill the pipe. Check its unit: steel is about "45 um".')
    if keys.from_ in nodes and keys.to in nodes:
        rise_m = abs(nodes[keys.from_].elevation - nodes[keys.to].elevation)
        if rise_m > keys.length * (1 + 1e-9):
            reader.at("length").report(
                f"The pipe is shorter than the {rise_m:g} m of height between its ends. Check it and their elevations."
            )
    return Pipe(keys.from_, keys.to, keys.length, keys.diameter, keys.roughness, keys.loss_coefficient)


def _facility(reader: Reader, keys: _RegulatorKeys) -> Facility:
    setpoint_si = None
    with reader.at("setpoint").reporting():
        setpoint_si = _setpoint(reader, keys)
    if keys.mode == "velocity" and keys.diameter is None:
        reader.at("diameter").report("The velocity mode needs the bore that the velocity is measured in. Add this key.")
    return Facility(
        keys.from_,
        keys.to,
        keys.mode,
        setpoint_si,
        {name: limit for name, limit in keys.limits or () if limit is not None},
        keys.diameter,
        keys.adiabatic_efficiency if isinstance(keys, _CompressorKeys) else None,
    )


def _setpoint(reader: Reader, keys: _RegulatorKeys) -> float | None:
    kind = _COMPRESSOR_MODES[keys.mode]
    if kind is None:
        # A setpoint may stay in the file while its facility is switched off.
        return None
    if keys.setpoint is None:
        raise InputError(f"The {keys.mode} mode needs a setpoint. Add this key.")
    value = plain_number(keys.setpoint) if kind == "ratio" else to_si(keys.setpoint, kind, reader.site.basis)
    if value < (least := 1 if kind == "ratio" else 0):
        raise InputError(f"The {keys.mode} mode cannot hold this. Give {least} or more.")
    return value


SECTION = ("network", read_section)
