"""What a run gives. Every array has one value for each of `Simulation.time_s`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from app.engines.facility import Limit, Mode
from app.engines.network.elements import Flags, Floats
from app.errors import NoSolutionError

EventKind = Literal["start", "stop", "trip", "setpoint", "open", "close", "governs", "dry", "restored"]
ViolationKind = Literal["min_pressure", "max_pressure", "dry"]


class StepError(NoSolutionError):
    """The run cannot go on from `time_s`. `place` is the node, pipe or compressor that would not settle."""

    def __init__(self, message: str, time_s: float, place: str) -> None:
        super().__init__(message, time_s, place)
        self.time_s, self.place = time_s, place

    def __str__(self) -> str:
        return str(self.args[0])


@dataclass(frozen=True)
class Event:
    time_s: float
    kind: EventKind
    id: str
    """Of the facility, valve or node."""
    mode: Mode | None = None
    """That is asked for (`setpoint`), or that has taken over (`governs`)."""
    limit: Limit | None = None
    setpoint_si: float | None = None
    """The new value, for a `setpoint` event whose mode has one."""


@dataclass(frozen=True)
class Violation:
    node: str
    time_s: float
    kind: ViolationKind


@dataclass(frozen=True)
class NodeHistory:
    pressure_pa: Floats
    demand_kg_s: Floats
    """As delivered."""
    supply_kg_s: Floats
    """What a node of known pressure gives to keep that pressure."""
    curtailed_kg: float
    """Over the whole run."""


@dataclass(frozen=True)
class PipeHistory:
    inflow_kg_s: Floats
    """At its `from` end. Both flows are positive towards its `to` end."""
    outflow_kg_s: Floats
    pressure_pa: Floats
    """A row for each time: at `profile_points` places, evenly spaced from end to end."""


@dataclass(frozen=True)
class FacilityHistory:
    """A regulator draws no power, and runs unless it is asked to be off."""

    running: Flags
    active_mode: list[Mode]
    limit: list[Limit | None]
    mass_flow_kg_s: Floats
    driver_power_w: Floats


@dataclass(frozen=True, kw_only=True)
class Trends:
    """A value at the time of an event is the one just before it.

    The masses count from the start: the line pack's rise is `supplied_kg - delivered_kg - leaked_kg`.
    """

    time_s: Floats
    line_pack_kg: Floats
    supplied_kg: Floats
    """By the nodes of known pressure."""
    delivered_kg: Floats
    """To the demands, less what negative demands fed in."""
    leaked_kg: Floats
    nodes: Mapping[str, NodeHistory]
    pipes: Mapping[str, PipeHistory]
    compressors: Mapping[str, FacilityHistory]
    regulators: Mapping[str, FacilityHistory]
    violations: tuple[Violation, ...]
    """The first of each kind at each node, earliest first."""
    events: tuple[Event, ...]
    warnings: tuple[str, ...]

    @property
    def first_violation(self) -> Violation | None:
        return self.violations[0] if self.violations else None
