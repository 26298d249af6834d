"""Flange pressures of every stage in every step: the interstage pressures at which all stages pass the same mass."""

import math
from typing import NamedTuple

import numpy as np

from app.engines.gas import Gas, GasState, GasStateError
from app.engines.recip.ends import Ends, EndStates, Filling, mixed_temperature_k
from app.engines.recip.isentrope import Isentrope, StageGas, first_guess
from app.engines.recip.layout import Array, Layout

BALANCED = 1e-8  # the largest mismatch between stages, as a share of the first stage's displacement
ROUGHLY_BALANCED = 2e-2
SETTLED = 4e-3  # gas properties are looked up again until no ln(pressure) or ln(temperature) moves by more
LONGEST_MOVE = 0.7  # in ln(pressure), for one Newton step
MAX_ITERATIONS = 80
MAX_LOOKUPS = 12


class Failure(NamedTuple):
    """Why a step has no numbers."""

    key: str
    reason: str


NO_BALANCE = Failure("no_solution", "No interstage pressure balances the flow through the stages")


def _not_gas(stage: int) -> Failure:
    return Failure("gas_state", f"The gas in stage {stage + 1} would be liquid or outside the range of its equation")


class Solution(NamedTuple):
    """Stage arrays are [step, stage], or one row for all steps. The rows of failed steps mean nothing."""

    suction_pa: Array
    discharge_pa: Array
    suction_k: Array
    ends: EndStates
    failures: dict[int, Failure]


def solve(layout: Layout, gas: Gas, suction: GasState, discharge_pa: float, speed_rpm: float) -> Solution:
    """Solve all steps between the first suction flange and the last discharge flange."""
    if layout.stage_count > 1:
        return _Balance(layout, gas, suction, discharge_pa, speed_rpm).solve()
    ln_ratio = math.log(discharge_pa) - math.log(suction.pressure_pa)
    failures = {}
    try:
        compression = Isentrope(gas, suction, ln_ratio).exact
    except (GasStateError, OverflowError):
        compression, failures = first_guess(suction), dict.fromkeys(range(layout.step_count), _not_gas(0))
    ps, pd, ts, x = np.array([suction.pressure_pa, discharge_pa, suction.temperature_k, ln_ratio]).reshape(4, 1, 1)
    ends = Ends(layout, speed_rpm, np.array(compression).reshape(-1, 1, 1))
    filling = ends.filling(x)
    return Solution(ps, pd, ts, ends.states(ps, ts, x, filling, ends.preheat(filling)), failures)


class _Balance:
    """Newton's method on the logarithms of the interstage pressures, for all steps at once.

    Gas properties, temperatures and preheat are held during each solve and renewed between solves. The last solve
    uses the very values that are reported, so the reported flows balance.
    """

    def __init__(self, layout: Layout, gas: Gas, suction: GasState, discharge_pa: float, speed_rpm: float) -> None:
        self.layout, self.speed_rpm = layout, speed_rpm
        shape = (layout.step_count, layout.stage_count)
        self.gases = [StageGas(gas) for _ in range(layout.stage_count)]
        self.failures: dict[int, Failure] = {}

        temperatures_k = [suction.temperature_k]
        for cooler_k in layout.cooler_outlet_k:
            temperatures_k.append(cooler_k or temperatures_k[-1] * 1.15)
        self.suction_k = np.full(shape, temperatures_k)
        self.compression = np.full((*shape, 5), first_guess(suction)).transpose(2, 0, 1)
        self.compression[0] *= self.suction_k / suction.temperature_k
        self.ends = Ends(layout, speed_rpm, self.compression)
        self.preheat = np.ones_like(layout.clearance)

        # Start where the stages would balance if they all filled equally well.
        capacity = (
            layout.trapped * layout.swept_m3 / (1 + layout.clearance)
        ) @ layout.by_stage / self.suction_k + 1e-30
        rise = np.minimum(capacity[:, :1] / capacity, discharge_pa / suction.pressure_pa)
        self.suction_pa = suction.pressure_pa * np.maximum(rise, 1.0)
        self.discharge_pa = np.full(shape, discharge_pa)
        self.scale_kg_s = suction.density_kg_m3 * float(self.ends.swept_m3_s @ layout.by_stage[:, 0])
        self._place()

    def solve(self) -> Solution:
        layout = self.layout
        uncooled = [stage for stage, cooler_k in enumerate(layout.cooler_outlet_k) if cooler_k is None]
        self._newton(ROUGHLY_BALANCED)
        for _ in range(MAX_LOOKUPS):
            before_pa, before_k = self.suction_pa.copy(), self.suction_k.copy()
            self.preheat = self.ends.preheat(self.filling)
            for stage in uncooled:
                self.suction_k[:, stage + 1] = mixed_temperature_k(self._states(), layout.by_stage)[:, stage]
            self._look_up_gas()
            self._newton(SETTLED / 4)
            moved = np.abs(np.log(self.suction_pa / before_pa)) + np.abs(np.log(self.suction_k / before_k))
            moved[list(self.failures)] = 0.0
            if not (moved > SETTLED).any():
                break
        unsolved = self._newton(BALANCED) | (moved > 5 * SETTLED).any(axis=1)
        failures = dict.fromkeys(np.flatnonzero(unsolved).tolist(), NO_BALANCE) | self.failures
        return Solution(self.suction_pa, self.discharge_pa, self.suction_k, self._states(), failures)

    def _states(self) -> EndStates:
        return self.ends.states(self.suction_pa, self.suction_k, self.ln_ratio, self.filling, self.preheat)

    def _place(self) -> None:
        """Bring all that follows from the suction pressures up to date."""
        layout = self.layout
        self.discharge_pa[:, :-1] = self.suction_pa[:, 1:] * layout.interstage_gain + layout.interstage_offset_pa
        self.ln_ratio: Array = np.log(self.discharge_pa / self.suction_pa)
        self.filling: Filling = self.ends.filling(self.ln_ratio)

    def _look_up_gas(self) -> None:
        self.failures = {}
        points = zip(
            np.log(self.suction_pa).tolist(), np.log(self.suction_k).tolist(), self.ln_ratio.tolist(), strict=True
        )
        found: list[float] = []
        for step, (pressures, temperatures, ratios) in enumerate(points):
            for stage, gas in enumerate(self.gases):
                try:
                    found += gas.compression(pressures[stage], temperatures[stage], ratios[stage])
                except (GasStateError, OverflowError):
                    # The step keeps its last properties, and may yet move to where the gas is sound.
                    self.failures.setdefault(step, _not_gas(stage))
                    found += self.compression[:, step, stage].tolist()
        self.compression = np.array(found).reshape(*self.suction_pa.shape, -1).transpose(2, 0, 1)
        self.ends = Ends(self.layout, self.speed_rpm, self.compression)
        self.filling = self.ends.filling(self.ln_ratio)

    def _flows(self) -> tuple[Array, Array]:
        """Each stage's flow over the scale, and its slope by ln(ratio)."""
        layout, ends = self.layout, self.ends
        _, density_ratio, efficiency = self.filling
        pumping = (efficiency > 0) / self.preheat
        falling = layout.clearance * density_ratio * ends.inverse_k + layout.slip
        passed, slope = efficiency * pumping, -falling * pumping
        if self.ln_ratio.min() < 0:
            blown, blown_slope = ends.blow_through(self.ln_ratio)
            passed, slope = passed + blown, np.where(blown_slope, blown_slope, slope)
        per_volume = self.suction_pa / (self.compression[0] * self.scale_kg_s)
        by_stage = layout.by_stage * ends.swept_m3_s[:, None]
        flow, slope = passed @ by_stage, slope @ by_stage
        if not flow[:, :-1].all():
            self._continue_past_blank_off(flow, slope, falling, by_stage)
        return flow * per_volume, slope * per_volume

    def _continue_past_blank_off(self, flow: Array, slope: Array, falling: Array, by_stage: Array) -> None:
        """Let the flow of a stage that passes nothing go on falling below zero, so that Newton finds its way back.

        The last stage is left at zero. With no flow, each earlier stage then stands at the ratio where it blanks
        off, and the last one holds what remains, as on a real machine.
        """
        layout = self.layout
        shut = flow == 0
        shut[:, -1] = False
        volume = by_stage.sum(axis=0)
        efficiency = np.where(layout.idle, -np.inf, self.filling.efficiency)
        best = layout.stage_max(efficiency)
        best_falling = layout.stage_max(falling * (efficiency == layout.for_ends(best)))
        ease = self.ends.blow_through_ease() @ by_stage
        np.copyto(flow, np.where(layout.stage_active, best * volume, -ease * self.ln_ratio), where=shut)
        np.copyto(slope, np.where(layout.stage_active, -best_falling * volume, -ease), where=shut)

    def _newton(self, tolerance: float) -> Array:
        """Balance the flows, and say which steps did not."""
        reach, last_move = np.full((self.layout.step_count, 1), LONGEST_MOVE), None
        for _ in range(MAX_ITERATIONS):
            flow, slope = self._flows()
            surplus = flow[:, :-1] - flow[:, 1:]
            # A step that is not a number compares as balanced here, and is caught with all other such results.
            unsolved: Array = np.abs(surplus).max(axis=1) > tolerance
            if not unsolved.any():
                break
            by_suction = np.maximum(flow[:, 1:], 0.0) - slope[:, 1:]
            by_discharge = slope[:, :-1] * (1 - self.layout.interstage_offset_pa / self.discharge_pa[:, :-1])
            move = _tridiagonal(by_suction, by_discharge, surplus)
            if last_move is not None:
                # Blank-off and blow-through are kinks, across which plain Newton can swing for ever.
                swung = (move * last_move).sum(axis=1, keepdims=True) < 0
                last_length = np.abs(last_move).max(axis=1, keepdims=True)
                reach = np.where(swung, last_length / 2, np.minimum(reach * 1.3, LONGEST_MOVE))
            last_move = move * np.minimum(1.0, reach / (np.abs(move).max(axis=1, keepdims=True) + 1e-300))
            self.suction_pa[:, 1:] *= np.exp(last_move)
            self._place()
        return unsolved


def _tridiagonal(by_suction: Array, by_discharge: Array, surplus: Array) -> Array:
    """The Newton move, by the Thomas algorithm. Raising a junction feeds the next stage and holds back the last."""
    diagonal = by_suction - by_discharge + 1e-12
    move = surplus.copy()
    for junction in range(1, move.shape[1]):
        share = by_suction[:, junction - 1] / diagonal[:, junction - 1]
        diagonal[:, junction] += share * by_discharge[:, junction]
        move[:, junction] += share * move[:, junction - 1]
    move /= diagonal
    for junction in range(move.shape[1] - 2, -1, -1):
        move[:, junction] -= by_discharge[:, junction + 1] * move[:, junction + 1] / diagonal[:, junction]
    return move
