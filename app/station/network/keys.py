"""The `[network]` section: nodes, and the pipes, compressors, regulators and valves between them."""

import math
from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from app.engines.facility import COMPRESSOR_MODES, REGULATOR_MODES, Limit, Mode, ValveMode
from app.engines.network import Facility, Node, Pipe, Valve
from app.engines.network.friction import Friction
from app.errors import InputError
from app.station.drivers import DriverKeys, read_driver
from app.station.measures.quantities import to_si
from app.station.network.fluid import FluidKeys, read_fluid
from app.station.network.model import BRANCHES, Network
from app.station.schema.fields import (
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
from app.station.schema.problems import suggest
from app.station.schema.reader import Reader, Schema
from app.station.station import Station

MOST_NODES = 100_000
MOST_BRANCHES = 200_000
_MOST_SUGGESTIONS = 10  # each compares a name with every node's


class _NodeKeys(Schema):
    pressure: Pressure | None = None
    demand: Annotated[float, quantity("mass_flow", "any")] | None = None
    elevation: Annotated[float, quantity("length", "any")] = 0.0
    min_pressure: Pressure | None = None
    leak_diameter: Length | None = None
    # A sharp-edged hole.
    leak_discharge_coefficient: Efficiency = 0.61
    x: Annotated[float, number("any")] | None = None
    y: Annotated[float, number("any")] | None = None


class _FromToKeys(Schema):
    from_: Id = Field(alias="from")
    to: Id


class _PipeKeys(_FromToKeys):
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
    max_velocity: Velocity | None = None


class _CompressorLimitKeys(_RegulatorLimitKeys):
    max_pressure_ratio: Number | None = None
    max_driver_power: Power | None = None


class _RegulatorKeys(_FromToKeys):
    mode: Annotated[str, choice(*REGULATOR_MODES)]
    setpoint: object = None
    diameter: Length | None = None
    standby: bool = False
    limits: _RegulatorLimitKeys | None = None


class _CompressorKeys(_RegulatorKeys):
    mode: Annotated[str, choice(*COMPRESSOR_MODES)]
    adiabatic_efficiency: Efficiency = 0.8
    mechanical_efficiency: Efficiency = 0.98
    driver: DriverKeys | None = None
    limits: _CompressorLimitKeys | None = None


class _ValveKeys(_FromToKeys):
    mode: Annotated[str, choice(*ValveMode)] = "open"
    diameter: Length | None = None
    max_velocity: Velocity | None = None


class _NetworkKeys(Schema):
    temperature: Temperature = 288.15
    friction: Annotated[Friction, choice("colebrook", "swamee-jain")] = "colebrook"
    fluid: FluidKeys | None = None
    nodes: Annotated[dict[Id, _NodeKeys], Field(min_length=1)]
    pipes: dict[Id, _PipeKeys] = Field(default_factory=dict)
    compressors: dict[Id, _CompressorKeys] = Field(default_factory=dict)
    regulators: dict[Id, _RegulatorKeys] = Field(default_factory=dict)
    valves: dict[Id, _ValveKeys] = Field(default_factory=dict)


def check_size(nodes: int, branches: int, subject: str = "The network") -> None:
    for count, most, called in ((nodes, MOST_NODES, "nodes"), (branches, MOST_BRANCHES, "pipes and other branches")):
        if count > most:
            raise InputError(f"{subject} has {count:,} {called}, and the limit is {most:,}. Split or simplify it.")


def read_section(reader: Reader, data: object, station: Station) -> Network | None:
    with reader.reporting():
        check_size(len(_within(data, "nodes")), sum(len(_within(data, part)) for part in BRANCHES))
    if reader.failed:
        return None
    keys = reader.read(_NetworkKeys, data)
    _check_ends(reader, data)
    if keys is None:
        return None
    for name in keys.compressors.keys() & keys.regulators.keys():
        reader.at("regulators", name).report("A compressor has this id too. Give one of them another.")
    bores_m = _widest_bores_m(keys)
    network = Network(
        fluid=read_fluid(reader.at("fluid"), keys.fluid, keys.temperature),
        friction=keys.friction,
        atmospheric_pressure_pa=station.atmospheric_pressure_pa,
        nodes={name: _node(reader.at("nodes", name), node) for name, node in keys.nodes.items()},
        pipes={name: _pipe(reader.at("pipes", name), pipe, keys.nodes) for name, pipe in keys.pipes.items()},
        compressors={
            name: _compressor(reader.at("compressors", name), each, bores_m) for name, each in keys.compressors.items()
        },
        regulators={
            name: _facility(reader.at("regulators", name), each, bores_m) for name, each in keys.regulators.items()
        },
        valves={
            name: Valve(valve.from_, valve.to, valve.mode == ValveMode.OPEN, valve.diameter, valve.max_velocity)
            for name, valve in keys.valves.items()
        },
    )
    # Without a known pressure the file is still sound: live readings may give the pressures.
    if not reader.context.problems and any(node.pressure for node in keys.nodes.values()):
        with reader.reporting():
            network.check()
    return network


def _check_ends(reader: Reader, data: object) -> None:
    """On the raw tables, so that these mistakes are listed even while the quantities have others."""
    nodes, unknown = _within(data, "nodes"), 0
    for part in BRANCHES if nodes else ():
        branches = _within(data, part)
        for name in branches:
            branch = _within(branches, name)
            for key in ("from", "to"):
                if isinstance(node := branch.get(key), str) and node not in nodes:
                    unknown += 1
                    mend = suggest(node, nodes) if unknown <= _MOST_SUGGESTIONS else "Add it, or name another."
                    reader.at(part, name, key).report(f'There is no node "{node}". {mend}')
            if "to" in branch and branch.get("from") == branch["to"]:
                reader.at(part, name, "to").report("Both ends are the same node. Name another.")


def _within(data: object, key: str) -> Mapping[str, object]:
    inner = data.get(key) if isinstance(data, dict) else None
    return inner if isinstance(inner, dict) else {}


def _node(reader: Reader, keys: _NodeKeys) -> Node:
    if (keys.x is None) != (keys.y is None):
        reader.at("y" if keys.y is None else "x").report("A position needs both x and y. Add this key.")
    position = None if keys.x is None or keys.y is None else (keys.x, keys.y)
    leak_m2 = keys.leak_discharge_coefficient * math.pi / 4 * (keys.leak_diameter or 0.0) ** 2
    return Node(keys.pressure, keys.demand, keys.elevation, keys.min_pressure, leak_m2, position)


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


def _facility(reader: Reader, keys: _RegulatorKeys, bores_m: Mapping[str, float]) -> Facility:
    setpoint_si, is_compressor = None, isinstance(keys, _CompressorKeys)
    with reader.at("setpoint").reporting():
        setpoint_si = _setpoint(reader, keys)
    limits = {Limit(name): limit for name, limit in keys.limits or () if limit is not None}
    diameter_m = keys.diameter or bores_m.get(keys.from_)
    if diameter_m is None and (keys.mode == Mode.VELOCITY or Limit.MAX_VELOCITY in limits):
        reader.at("diameter").report("A velocity needs the bore that it is measured in. Add this key.")
    if limits.get(Limit.MAX_PRESSURE_RATIO, 1) < 1:
        reader.at("limits", "max_pressure_ratio").report("A compressor cannot lower the pressure. Give 1 or more.")
    if limits.get(Limit.MIN_INLET_PRESSURE, 0) > limits.get(Limit.MAX_OUTLET_PRESSURE, math.inf) and is_compressor:
        reader.at("limits", "min_inlet_pressure").report(
            "This is above max_outlet_pressure, and a compressor cannot lower the pressure. Change one of the two."
        )
    return Facility(keys.from_, keys.to, Mode(keys.mode), setpoint_si, limits, diameter_m, standby=keys.standby)


def _compressor(reader: Reader, keys: _CompressorKeys, bores_m: Mapping[str, float]) -> Facility:
    return _facility(reader, keys, bores_m)._replace(
        adiabatic_efficiency=keys.adiabatic_efficiency,
        mechanical_efficiency=keys.mechanical_efficiency,
        driver=read_driver(reader.at("driver"), keys.driver, keys.limits.max_driver_power if keys.limits else None),
    )


def _widest_bores_m(network: _NetworkKeys) -> dict[str, float]:
    """By node, that of its widest pipe or valve."""
    branches: list[_PipeKeys | _ValveKeys] = [*network.pipes.values(), *network.valves.values()]
    ends = sorted((each.diameter, node) for each in branches if each.diameter for node in (each.from_, each.to))
    return {node: diameter_m for diameter_m, node in ends}


def _setpoint(reader: Reader, keys: _RegulatorKeys) -> float | None:
    kind = Mode(keys.mode).kind
    if kind is None:
        # A setpoint may stay in the file while its facility is switched off.
        return None
    if keys.setpoint is None:
        raise InputError(f"The {keys.mode} mode needs a setpoint. Add this key.")
    value = plain_number(keys.setpoint) if kind == "ratio" else to_si(keys.setpoint, kind, reader.context.basis)
    if value < (least := 1 if kind == "ratio" else 0):
        raise InputError(f"The {keys.mode} mode cannot hold this. Give {least} or more.")
    return value
