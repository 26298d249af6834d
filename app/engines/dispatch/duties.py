"""What dispatch needs to know of a machine, whatever its kind."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple, Protocol

from app.engines.facility import Driver

_HALVINGS = 12


class Conditions(NamedTuple):
    """The headers that all units share. Pressures are absolute."""

    suction_pressure_pa: float
    discharge_pressure_pa: float
    suction_temperature_k: float
    ambient_temperature_k: float | None = None


class Setting(NamedTuple):
    """How a unit is run. A centrifugal unit has no step."""

    step: int | None
    speed_rpm: float


class DispatchDuty(NamedTuple):
    """What the full model gives for one setting. `load` is the share of the allowed power, where that is known."""

    step: int | None
    speed_rpm: float
    mass_flow_kg_s: float
    power_w: float
    load: float | None
    within_limits: bool = True
    surge_margin: float | None = None
    warnings: tuple[str, ...] = ()


class Capability(NamedTuple):
    """Each curve is a run of usable duties by rising speed, between which the unit can also run."""

    curves: tuple[tuple[DispatchDuty, ...], ...]
    limit: str
    """What keeps it from moving more gas."""

    @property
    def fullest(self) -> DispatchDuty | None:
        duties = (duty for curve in self.curves for duty in curve)
        return max(duties, key=lambda duty: (duty.mass_flow_kg_s, -duty.power_w), default=None)


class DispatchableMachine(Protocol):
    def capability(self, conditions: Conditions) -> Capability: ...

    def at(self, conditions: Conditions, setting: Setting) -> DispatchDuty | None:
        """None where the model has no answer."""

    def between(
        self, conditions: Conditions, low: DispatchDuty, high: DispatchDuty, mass_flow_kg_s: float
    ) -> DispatchDuty | None:
        """The duty that moves this flow, between two neighbours on a curve."""


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A unit as it stands today."""

    id: str
    machine: DispatchableMachine
    driver: Driver | None = None
    running: bool = False
    must_run: bool = False
    """It is locked, or within its minimum run time. This yields if it has no usable duty."""
    unavailable: str = ""
    """Why it may not run."""
    start_cost: float = 0.0


def usable_runs(
    positions: list[float],
    grids: Sequence[Sequence[DispatchDuty | None]],
    duties_at: Callable[[list[tuple[int, float]]], Sequence[DispatchDuty | None]],
) -> list[tuple[DispatchDuty, ...]]:
    """The unbroken runs of usable duties on each grid, each carried on to where a limit ends it.

    All ends are halved together: `duties_at` is given each one's grid, by its index, and position.
    """
    runs: list[list[DispatchDuty]] = []
    ends: list[_End] = []
    for grid, duties in enumerate(grids):
        for usable, group in groupby(enumerate(duties), lambda each: bool(each[1] and each[1].within_limits)):
            if usable:
                places, run = zip(*group, strict=True)
                for inside, outside in ((places[0], places[0] - 1), (places[-1], places[-1] + 1)):
                    if 0 <= outside < len(positions):
                        ends.append(_End(len(runs), grid, positions[inside], positions[outside], outside < inside))
                runs.append(list(run))
    for _ in range(_HALVINGS if ends else 0):
        for end, duty in zip(ends, duties_at([(end.grid, end.middle) for end in ends]), strict=True):
            if duty and duty.within_limits:
                end.inside, end.duty = end.middle, duty
            else:
                end.outside = end.middle
    for end in ends:
        if end.duty:
            runs[end.run].insert(0 if end.is_first else len(runs[end.run]), end.duty)
    return [tuple(run) for run in runs]


@dataclass
class _End:
    run: int
    grid: int
    inside: float
    outside: float
    is_first: bool
    duty: DispatchDuty | None = None  # the usable one that is furthest out

    @property
    def middle(self) -> float:
        return (self.inside + self.outside) / 2
