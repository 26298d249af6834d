"""From one instant to the next: the choice of step and cells, and the stops at events.

The formula is of order 2. Orders 3 to 5 are used only where friction keeps them from feeding waves, and order 1 for two
short steps after a jump. A step's error at any point is kept below a millionth of the pressure, down to the shortest
step. Steps end at every corner of a series, change in a sequence, valve move, trip and end of a ramp. A step that does
not converge is cut to a quarter, down to a thousandth of the shortest; then the run stops, with its time and place.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from app.engines.facility import Mode
from app.engines.network.model import PipeNetwork
from app.engines.network.schedule import time_text
from app.engines.network.transient.boundaries import NodeValues
from app.engines.network.transient.gas_balance import GasBalance, UnsettledError
from app.engines.network.transient.grid import Grid, finest_cells
from app.engines.network.transient.history import History
from app.engines.network.transient.instant import FULL, Instant
from app.engines.network.transient.junctions import Junctions, delivered_share
from app.engines.network.transient.operation import SAME_TIME_S, Capacity, Operation
from app.engines.network.transient.results import Event, StepError
from app.engines.network.transient.state import NetworkState
from app.engines.network.transient.watch import crossings_s
from app.errors import InputError

# In shortest steps: how closely a limit's taking over, or a node's running dry, is timed.
_SWITCH_WITHIN = 10
_DEEPEST_CUT = 1e-3
# In tolerances: an error after a corner of a series at which a fresh start is cheaper than more cuts.
_SHARP_CORNER = 10
_NO_FLOW = 1e-7


class Stepper:
    """Error control cuts no step below `shortest_s`, and no cell below the way that sound travels in that time."""

    def __init__(
        self,
        network: PipeNetwork,
        state: NetworkState,
        shortest_s: float,
        capacities: Mapping[str, Capacity],
        coarseness: float,
    ) -> None:
        arrays, schedule = network._arrays, network.schedule
        self._network, self._state = network, state
        self._demands = NodeValues(arrays.demand_kg_s, schedule.demands_kg_s, arrays.node_index)
        self._pressures = NodeValues(arrays.pressure_pa, schedule.pressures_pa, arrays.node_index)
        known_pa = {name: each.at(state.time_s) for name, each in schedule.pressures_pa.items()}
        self.arrays = arrays.changed(known_pa, None, None, None)
        self.operation = Operation(network, state.stopped, state.started_s, capacities)
        self.stops_s = sorted({*self._demands.corners_s(), *self._pressures.corners_s(), *self.operation.times_s})
        self._facilities = [*network.compressors, *network.regulators]
        grid = Grid(arrays, state.cells, math.sqrt(network.fluid.table.rt_j_kg))
        self._finest = finest_cells(arrays, grid.sound_m_s * shortest_s)
        self._shortest_s = self._step_s = shortest_s
        self._history, self._coarseness = History(self._first(grid), coarseness), coarseness
        self._balance: GasBalance
        self.attempts = self.work = 0

    @property
    def now(self) -> Instant:
        return self._history.now

    @property
    def junctions(self) -> Junctions:
        return self._balance.junctions

    def advance(self, end_s: float, report_s: float) -> list[Instant]:
        """Takes one step towards `end_s`. Gives the instants, newest first, whose polynomial holds within that step.

        No polynomial holds across a jump, so such a step ends at `report_s` rather than pass it.
        """
        history, operation = self._history, self.operation
        if operation.update(self.now.time_s, self.now.node_pressure_pa):
            self._rebuild(self.now)
        time_s, shortest_s = self.now.time_s, self._shortest_s
        later = bisect_right(self.stops_s, time_s + SAME_TIME_S)
        stop_s = min([operation.ramp_end_s(time_s), *self.stops_s[later : later + 1]])
        stop_s = end_s if stop_s > end_s - SAME_TIME_S else stop_s
        was_cut, is_at_corner = False, later > 0 and self.stops_s[later - 1] >= time_s - SAME_TIME_S
        while True:
            left_s = stop_s - time_s
            step_s = left_s if left_s <= self._step_s * 1.001 else min(self._step_s, left_s / 2)
            try:
                new = self._attempt(stop_s if step_s == left_s else time_s + step_s)
            except UnsettledError as failure:
                if step_s < shortest_s * _DEEPEST_CUT:
                    raise self._explained(failure) from None
                if step_s <= shortest_s:
                    history.restart(self.now)
                self._step_s, was_cut = step_s / 4, True
                continue
            verdict, has_switched = history.judge(new, self._balance.calm_s), self._has_switched(new)
            instants = [new, *history.instants[: 1 if has_switched else history.order]]
            # An error that one cut has not cured is not of the smooth kind, and falls only with the step itself.
            for_error = (
                1.0 if verdict.error <= 1 else max(0.7 / verdict.error, 0.1) if was_cut else min(verdict.growth, 0.8)
            )
            if (shorter_s := self._shorter_s(instants, for_error, has_switched)) < step_s:
                if is_at_corner and was_cut and verdict.error > _SHARP_CORNER:
                    history.restart(self.now)
                    shorter_s = shortest_s
                self._step_s, was_cut = shorter_s, True
            elif (has_switched or history.has_jumped) and report_s < new.time_s - SAME_TIME_S:
                stop_s = report_s
            elif not self._refine(new):
                break
        if has_switched:
            self._log(new)
        # What came before a switch, a sliver of a step or a corner too sharp to follow would mislead the formulas.
        is_sharp = step_s == left_s and step_s <= 2 * shortest_s and verdict.error > 0.5
        is_fresh = has_switched or is_sharp or step_s < shortest_s / 4
        history.push(new, verdict.order, alone=is_fresh)
        growth = min(verdict.growth, 1.0) if was_cut else verdict.growth
        self._step_s = shortest_s if is_fresh else max(step_s * growth, shortest_s)
        return instants

    def _attempt(self, time_s: float) -> Instant:
        before, count = self.now, len(self._facilities)
        self.attempts += 1
        self.work += before.grid.size
        span_s, base, guess = self._history.formula(time_s)
        new = Instant(before.grid, count, time_s, guess)
        new.demand_kg_s = self._demands.at(time_s)
        new.asked_kg[:] = before.asked_kg + (time_s - before.time_s) / 2 * (before.demand_kg_s + new.demand_kg_s)
        if count:
            self.junctions.limit(self.operation.moving_limits(time_s, before.node_pressure_pa))
        self._balance.step(new, before, Instant(before.grid, count, time_s, base), span_s, self._pressures.at(time_s))
        return new

    def _shorter_s(self, instants: list[Instant], for_error: float, has_switched: bool) -> float:
        """The step to take in place of this one; infinite if this one will do."""
        step_s, shortest_s = instants[0].time_s - instants[1].time_s, self._shortest_s
        if step_s <= shortest_s * 1.01:
            return math.inf
        wanted_s = step_s * for_error if for_error < 1 else math.inf
        if has_switched and step_s > _SWITCH_WITHIN * shortest_s:
            wanted_s = min(wanted_s, step_s / 3)
        if (found_s := crossings_s(instants, *self.operation.thresholds)) is not None:
            until_s = float(found_s.min()) - instants[1].time_s
            if step_s > until_s * 1.002 + shortest_s:
                wanted_s = min(wanted_s, until_s + shortest_s / 2)
        return max(wanted_s, shortest_s)

    def _has_switched(self, new: Instant) -> bool:
        return bool(self._taken_over(new) or (new.delivery != self.now.delivery).any())

    def _taken_over(self, new: Instant) -> list[int]:
        """The facilities at which something else now governs. Without any flow, it does not matter what."""
        before = self.now
        if new.governing == before.governing:
            return []
        is_flowing = np.maximum(new.facility_kg_s, before.facility_kg_s) > _NO_FLOW * self.junctions.typical_kg_s
        return [n for n in np.flatnonzero(is_flowing).tolist() if new.governing[n] != before.governing[n]]

    def _log(self, new: Instant) -> None:
        events = self.operation.events
        events += [Event(new.time_s, "governs", self._facilities[n], *new.governing[n]) for n in self._taken_over(new)]
        for row in np.flatnonzero((new.delivery == FULL) != (self.now.delivery == FULL)):
            events.append(Event(new.time_s, "dry" if new.delivery[row] else "restored", self._state.node_ids[row]))

    def _refine(self, new: Instant) -> bool:
        """If this step shows that cells are too long, divides them as they were before it."""
        cells = new.grid.cells_needed(self._balance.density_kg_m3, new.density_kg_m3, self._finest, self._coarseness)
        if cells is not None:
            self._rebuild(self.now.on(Grid(new.grid.arrays, cells, new.grid.sound_m_s)), self.junctions)
        return cells is not None

    def _rebuild(self, now: Instant, junctions: Junctions | None = None) -> None:
        try:
            junctions = junctions or Junctions(self._network, self.arrays, self.operation, self._state.dry_pa, now)
        except InputError as error:
            raise InputError(f"At {time_text(now.time_s)}: {error}") from None
        self._balance = GasBalance(self._network, now.grid, junctions, self._state.friction_scale)
        self._history.restart(now)
        self._step_s = self._shortest_s

    def _explained(self, failure: UnsettledError) -> StepError:
        grid, state, time_s = self.now.grid, self._state, self.now.time_s
        if len(joint := np.flatnonzero(grid.joints == failure.point)):
            place = state.node_ids[grid.node_of_joint[joint[0]]]
            where = f"at node {place}"
        else:
            place = state.pipe_ids[grid.pipe_of_point[failure.point]]
            where = f"{grid.along[failure.point]:.0%} of the way along pipe {place}"
        cause = (
            f"the pressure {where} would rise above 70 MPa. Give the compressor that feeds it a max_outlet_pressure, "
            "or lower the inflow"
            if failure.is_too_high
            else f"the flow {where} does not settle, even in a step of {self._step_s:.1g} s. Look there for facilities "
            "that work against each other, or whose flow nothing bounds"
        )
        return StepError(f"The run stops at {time_text(time_s)}: {cause}.", time_s, place)

    def _first(self, grid: Grid) -> Instant:
        state, stopped = self._state, self.operation.stopped
        first = Instant(grid, len(self._facilities), state.time_s)
        first.squared_pa2[:], first.density_kg_m3[:] = state.pressure_pa**2, state.density_kg_m3
        first.flow_kg_s[:] = state.flow_kg_s
        first.facility_kg_s[:] = [state.facility_flows_kg_s.get(name, 0.0) for name in self._facilities]
        first.governing = [state.governing.get(name, (Mode.OFF, None)) for name in self._facilities]
        first.running = [name not in stopped for name in self._network.compressors]
        first.running += [state.governing.get(name) != (Mode.OFF, None) for name in self._network.regulators]
        first.demand_kg_s = self._demands.at(state.time_s)
        share = delivered_share(first.node_pressure_pa**2, state.dry_pa)
        can_dry = (first.demand_kg_s > 0) & np.isnan(self.arrays.pressure_pa)
        first.delivery = np.where(can_dry, (share < 1).astype(np.intp) + (share < 0), FULL)
        return first

    def state(self) -> NetworkState:
        now = self.now
        return replace(
            self._state,
            time_s=now.time_s,
            cells=now.grid.cells,
            pressure_pa=np.sqrt(now.squared_pa2),
            density_kg_m3=now.density_kg_m3.copy(),
            flow_kg_s=now.flow_kg_s.copy(),
            facility_flows_kg_s=dict(zip(self._facilities, now.facility_kg_s.tolist(), strict=True)),
            governing=dict(zip(self._facilities, now.governing, strict=True)),
            stopped=self.operation.stopped,
            started_s=dict(self.operation.started_s),
        )
