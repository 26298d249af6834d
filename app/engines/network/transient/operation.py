"""What each compressor, regulator and valve is asked to do at a time: the first layer, sequences, trips and ramps.

The second layer, in which limits take over from the asked mode and release it, is the steady solver's `controls.py`.

The SHIMMER slides hold the inlet at p_in,MAX with c₁ = 0 and c₂ = 1. Both are misprints: it is held at its minimum,
with c₁ = 1 and c₂ = 0. They add a share of nominal power at each step of a start ramp. Here the limit is nominal power
× time since the start / ramp time, which is the same line for steps of any length.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter
from typing import TypeVar

import numpy as np

from app.engines.facility import Limit, Limits, Mode
from app.engines.network.arrays import rows_of, unknown
from app.engines.network.controls import check_setpoint
from app.engines.network.elements import Facility, Floats, Indices
from app.engines.network.model import PipeNetwork
from app.engines.network.schedule import ModeChange, ValveMove, nominal_power_w
from app.engines.network.transient.results import Event, EventKind
from app.errors import InputError

Governing = tuple[Mode, Limit | None]
Capacity = Callable[[float, float], Limits]
"""From a compressor's inlet and outlet pressures to the limits that its machines then set."""

SAME_TIME_S = 1e-6

_TimedT = TypeVar("_TimedT", ModeChange, ValveMove)


def check_schedule(network: PipeNetwork) -> None:
    schedule, facilities = network.schedule, {**network.compressors, **network.regulators}
    if shared := network.compressors.keys() & network.regulators.keys():
        raise InputError(f"A compressor and a regulator are both called {min(shared)}. Give one of them another id.")
    watched = [each.node for each in schedule.automatic.values()]
    parts: list[tuple[str, Mapping[str, object], list[str]]] = [
        ("node", network.nodes, [*schedule.demands_kg_s, *schedule.pressures_pa, *watched, *network.max_pressures_pa]),
        ("compressor", network.compressors, [*schedule.trips_s, *schedule.start_ramps_s, *schedule.automatic]),
        ("compressor or regulator", facilities, [*schedule.sequences]),
        ("valve", network.valves, [*schedule.valve_moves]),
    ]
    for kind, known, names in parts:
        for name in names:
            if name not in known:
                raise unknown(kind, name, known)
    for name, series in schedule.pressures_pa.items():
        if not 1e3 <= min(series.values_si) <= max(series.values_si) <= 70e6:
            raise InputError(f"The pressure of node {name} must be 1 kPa to 70 MPa.")
    for name, facility in facilities.items():
        for asked in (facility, *(_changed(facility, each) for each in schedule.sequences.get(name, ()))):
            check_setpoint(name, asked, name in network.regulators)
            if schedule.start_ramps_s.get(name) and Mode(asked.mode).kind and nominal_power_w(asked) is None:
                raise InputError(f"The start ramp of {name} needs the power that it rises to. Give a max_driver_power.")


class Operation:
    def __init__(
        self,
        network: PipeNetwork,
        stopped: frozenset[str],
        started_s: Mapping[str, float],
        capacities: Mapping[str, Capacity],
    ) -> None:
        self._network, self._schedule, self._capacities = network, network.schedule, capacities
        self._node_index = network._arrays.node_index
        self.stopped, self.started_s = stopped & frozenset(network.compressors), dict(started_s)
        self.compressors, self.regulators = dict(network.compressors), dict(network.regulators)
        """As they are to run now: a station that is stopped, but not `off`, is in `bypass`."""
        self.valves = dict(network.valves)
        self.events: list[Event] = []
        self.thresholds: tuple[Indices, Floats, Floats] = (np.zeros(0, np.intp), np.zeros(0), np.zeros(0))
        """The watched nodes, and the pressures below and above which a station would now start or stop."""
        timed = [each.time_s for changes in self._schedule.sequences.values() for each in changes]
        timed += [each.time_s for moves in self._schedule.valve_moves.values() for each in moves]
        self.times_s = sorted({*timed, *self._schedule.trips_s.values()})
        self._done = -1
        self._updated_s: float | None = None

    def update(self, time_s: float, pressure_pa: Floats) -> bool:
        """Makes the changes that are due, given the nodes' pressures. False if nothing is."""
        due = bisect_right(self.times_s, time_s + SAME_TIME_S)
        nodes, low_pa, high_pa = self.thresholds
        if due == self._done and not ((pressure_pa[nodes] < low_pa) | (pressure_pa[nodes] > high_pa)).any():
            return False
        network, watching = self._network, []
        self.regulators = {name: self._asked(name, each, time_s) for name, each in network.regulators.items()}
        for name, compressor in network.compressors.items():
            asked = self._asked(name, compressor, time_s)
            is_tripped = self._schedule.trips_s.get(name, math.inf) <= time_s + SAME_TIME_S
            is_wanted = runs = bool(Mode(asked.mode).kind) and not is_tripped
            if is_wanted and (automatic := self._schedule.automatic.get(name)):
                row = self._node_index[automatic.node]
                if name in self.stopped:
                    runs = bool(pressure_pa[row] < automatic.start_below_pa)
                else:
                    runs = bool(pressure_pa[row] <= automatic.stop_above_pa)
                watching.append(
                    (row, 0.0, automatic.stop_above_pa) if runs else (row, automatic.start_below_pa, math.inf)
                )
            if runs == (name in self.stopped):
                self.stopped ^= {name}
                self.started_s |= {name: time_s} if runs else {}
                self.events.append(Event(time_s, "start" if runs else "trip" if is_tripped else "stop", name))
            self.compressors[name] = asked if runs or asked.mode == Mode.OFF else asked._replace(mode=Mode.BYPASS)
        for name, moves in self._schedule.valve_moves.items():
            if move := _latest(moves, time_s):
                self.valves[name] = self.valves[name]._replace(is_open=move.is_open)
                self._log(move.time_s, time_s, "open" if move.is_open else "close", name)
        rows, low_pa, high_pa = np.array(watching, float).reshape(-1, 3).T
        self.thresholds, self._done, self._updated_s = (rows.astype(np.intp), low_pa, high_pa), due, time_s
        return True

    def ramp_end_s(self, time_s: float) -> float:
        """When the next start ramp ends."""
        ends_s = (self.started_s.get(name, -math.inf) + each for name, each in self._schedule.start_ramps_s.items())
        return min((each for each in ends_s if each > time_s + SAME_TIME_S), default=math.inf)

    def moving_limits(self, time_s: float, pressure_pa: Floats) -> dict[str, Limits]:
        """Of running compressors: the start ramp, P = nominal · (t - start)/ramp time, and their machines' capacity."""
        limits: dict[str, Limits] = {}
        for name in self._capacities.keys() - self.stopped:
            ends = rows_of(self._node_index, self.compressors[name][:2], "node")
            limits[name] = self._capacities[name](*pressure_pa[ends].tolist())
        for name, ramp_s in self._schedule.start_ramps_s.items():
            since_s = time_s - self.started_s.get(name, -math.inf)
            if name not in self.stopped and since_s < ramp_s - SAME_TIME_S:
                power_w = (nominal_power_w(self.compressors[name]) or 0.0) * since_s / ramp_s
                limits[name] = {**limits.get(name, {}), Limit.START_RAMP: power_w}
        return limits

    def _asked(self, name: str, facility: Facility, time_s: float) -> Facility:
        if change := _latest(self._schedule.sequences.get(name, ()), time_s):
            self._log(change.time_s, time_s, "setpoint", name, change)
            return _changed(facility, change)
        return facility

    def _log(self, due_s: float, time_s: float, kind: EventKind, name: str, change: ModeChange | None = None) -> None:
        """Once, and not for what was done before this run began."""
        if due_s > (time_s - SAME_TIME_S if self._updated_s is None else self._updated_s + SAME_TIME_S):
            mode, setpoint_si = (change.mode, change.setpoint_si) if change else (None, None)
            self.events.append(Event(time_s, kind, name, mode, setpoint_si=setpoint_si))


def _latest(changes: Sequence[_TimedT], time_s: float) -> _TimedT | None:
    due = bisect_right(changes, time_s + SAME_TIME_S, key=attrgetter("time_s"))
    return changes[due - 1] if due else None


def _changed(facility: Facility, change: ModeChange) -> Facility:
    return facility._replace(mode=change.mode, setpoint_si=change.setpoint_si)
