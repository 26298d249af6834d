"""Newton's method on the logarithms of the interstage pressures, with the gas's properties held."""

from collections.abc import Callable

import numpy as np

from app.engines.recip.layout import Array, Layout
from app.engines.recip.stages.ends import Ends, Filling
from app.engines.recip.stages.scrubbers import Scrubbers

BALANCED = 1e-9  # the largest mismatch between stages, as a share of the first stage's displacement
LONGEST_MOVE = 0.7  # in ln(pressure), for one Newton step
PLAIN_ITERATIONS = 3  # enough for a smooth balance, which is thus spared the cost of the safeguard
MAX_ITERATIONS = 60


class Interstage:
    """The pressures of every [row, stage]. On arrays as small as one table's, `count_nonzero` takes a quarter of the
    time of `any`."""

    layout: Layout
    ends: Ends
    scrubbers: Scrubbers | None
    suction_pa: Array
    discharge_pa: Array
    compression: Array
    preheat: Array
    scale_kg: Array  # [row, 1]: what the first stage displaces in a revolution
    flow: Array  # over the scale

    def _place(self) -> None:
        """Bring all that follows from the suction pressures up to date."""
        layout = self.layout
        self.discharge_pa[:, :-1] = self.suction_pa[:, 1:] * layout.interstage_gain + layout.interstage_offset_pa
        self.ln_ratio: Array = np.log(self.discharge_pa / self.suction_pa)
        self.filling: Filling = self.ends.filling(self.ln_ratio)

    def _flows(self) -> tuple[Array, Callable[[], Array]]:
        """Each stage's flow over the scale, and a function for its slope by ln(ratio), which a balanced flow spares."""
        layout, by_stage = self.layout, self.layout.swept_by_stage_m3
        _, density_ratio, efficiency, delivered = self.filling
        passed, blown_slope = delivered / self.preheat, None
        if np.count_nonzero(self.ln_ratio < 0):
            blown, blown_slope = self.ends.blow_through(self.ln_ratio)
            passed += blown
        per_volume = self.suction_pa / (self.compression[0] * self.scale_kg)
        flow = passed.dot(by_stage)

        def slopes() -> tuple[Array, Array]:
            falling = layout.clearance * density_ratio * self.ends.inverse_k + layout.slip
            slope = falling * (efficiency > 0) / self.preheat
            return -(slope if blown_slope is None else np.where(blown_slope, -blown_slope, slope)).dot(
                by_stage
            ), falling

        if np.count_nonzero(flow[:, :-1]) == flow[:, :-1].size:
            return flow * per_volume, lambda: slopes()[0] * per_volume
        slope, falling = slopes()
        self._continue_past_blank_off(flow, slope, falling)
        return flow * per_volume, lambda: slope * per_volume

    def _continue_past_blank_off(self, flow: Array, slope: Array, falling: Array) -> None:
        """Let the flow of a stage that passes nothing go on falling below zero, so that Newton finds its way back.

        The last stage is left at zero. With no flow, each earlier stage then stands at the ratio where it blanks
        off, and the last one holds what remains, as on a real machine. So is a stage before a sidestream that
        joins, which the later stages pump by itself.
        """
        layout, by_stage = self.layout, self.layout.swept_by_stage_m3
        shut = flow == 0
        shut[:, -1] = False
        if self.scrubbers:
            shut[:, :-1] &= self.scrubbers.joining <= 0
        volume = by_stage.sum(axis=0)
        efficiency = np.where(layout.idle, -np.inf, self.filling.efficiency)
        best = layout.stage_max(efficiency)
        best_falling = layout.stage_max(falling * (efficiency == layout.for_ends(best)))
        ease = self.ends.blow_through_ease() @ by_stage
        np.copyto(flow, np.where(layout.stage_active, best * volume, -ease * self.ln_ratio), where=shut)
        np.copyto(slope, np.where(layout.stage_active, -best_falling * volume, -ease), where=shut)

    def _newton(self, tolerance: float) -> Array:
        """Balance the flows, and say which rows did not. A table that is balanced waits, unmoved, for the others."""
        layout = self.layout
        going = np.ones((layout.row_count, 1), dtype=bool)
        reach: Array | float = LONGEST_MOVE
        last_move = None
        for iteration in range(MAX_ITERATIONS):
            flow, slope_of_flow = self._flows()
            self.flow, leaving, by_scrubber = flow, flow[:, :-1], None
            if self.scrubbers:
                leaving, kept, by_scrubber = self.scrubbers.passed_on(self.suction_pa, leaving)
            surplus = leaving - flow[:, 1:]
            # A step that is not a number compares as balanced here, and is caught with all other such results.
            unsolved = np.abs(surplus) > tolerance
            if not np.count_nonzero(unsolved):
                return np.zeros(len(flow), dtype=bool)
            slope = slope_of_flow()
            by_suction = np.maximum(flow[:, 1:], 0.0) - slope[:, 1:]
            by_discharge = slope[:, :-1] * (1 - layout.interstage_offset_pa / self.discharge_pa[:, :-1])
            if by_scrubber is None:
                diagonal, feeding = by_suction - by_discharge, by_suction[:, :-1]
            else:
                diagonal, feeding = by_suction - by_discharge * kept + by_scrubber, by_suction[:, :-1] * kept[:, 1:]
            move = _tridiagonal(diagonal, feeding, by_discharge, surplus)
            if last_move is not None and iteration >= PLAIN_ITERATIONS:
                # Blank-off and blow-through are kinks, across which plain Newton can swing for ever.
                swung = (move * last_move).sum(axis=1, keepdims=True) < 0
                last_length = np.abs(last_move).max(axis=1, keepdims=True)
                reach = np.where(swung, last_length / 2, np.minimum(reach * 1.3, LONGEST_MOVE))
            if iteration >= PLAIN_ITERATIONS or np.count_nonzero(np.abs(move) < LONGEST_MOVE) < move.size:
                move *= np.minimum(1.0, reach / (np.abs(move).max(axis=1, keepdims=True) + 1e-300))
            if layout.table_count > 1:
                going &= layout.any_in_table(unsolved)
                move = np.where(going, move, 0.0)
            self.suction_pa[:, 1:] *= np.exp(move)
            self._place()
            last_move = move
            # A step squares the mismatch. That is trusted for a solve that only leads up to the last one.
            if tolerance > BALANCED and not self.scrubbers:
                rough = (surplus * surplus > tolerance) & going
                if not np.count_nonzero(rough):
                    break
                going = layout.any_in_table(rough)
        return np.asarray(unsolved.any(axis=1))


def _tridiagonal(diagonal: Array, feeding: Array, by_discharge: Array, surplus: Array) -> Array:
    """The Newton move, by the Thomas algorithm. Raising a junction feeds the next stage and holds back the last."""
    diagonal += 1e-12
    move = surplus.copy()
    for junction in range(1, move.shape[1]):
        share = feeding[:, junction - 1] / diagonal[:, junction - 1]
        diagonal[:, junction] += share * by_discharge[:, junction]
        move[:, junction] += share * move[:, junction - 1]
    move /= diagonal
    for junction in range(move.shape[1] - 2, -1, -1):
        move[:, junction] -= by_discharge[:, junction + 1] * move[:, junction + 1] / diagonal[:, junction]
    return move
