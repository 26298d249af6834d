"""A machine as arrays, built once: rows are the steps of one table after another, and columns are cylinder ends in
stage order."""

import copy
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from app.engines.recip.machine import Compressor, Cylinder, End, Step

Array = np.ndarray[Any, Any]  # of float64; NumPy's stubs lose the element type in most arithmetic

DEFAULT_VALVE_VELOCITY_M_S = 30.0

# Slip is the swept volume lost to leaks and warm walls, for each unit of ln(ratio). Rings leak along the
# circumference while the piston sweeps an area, which alone would give 1/bore. But a piston of half the bore is built
# for four times the pressure, with about twice the rings, and their leak falls as 1/√rings: that leaves 1/√bore.
SLIP = 0.039
RING_SLIP_M = 8e-5
SMALLEST_FITTED_BORE_M = 0.05

_BY_ROW = (
    "swept_m3", "slip", "clearance", "held_open", "trapped", "active", "idle", "unloaded", "stage_active",
    "ln_volume_ratio", "capacity_m3", "_per_rpm", "_fixed",
)  # fmt: skip


def circle_m2(diameter_m: float) -> float:
    return math.pi / 4 * diameter_m**2


class PlacedEnd(NamedTuple):
    """An end, and where it is on the machine. `stage` counts from 0."""

    stage: int
    cylinder: Cylinder
    side: str
    end: End

    @property
    def area_m2(self) -> float:
        rod_m = self.cylinder.tail_rod_m if self.side == "head_end" else self.cylinder.rod_m
        return circle_m2(self.cylinder.bore_m) - circle_m2(rod_m)

    def clearance(self, step: Step, stroke_m: float) -> float:
        opened_m3 = sum(
            pocket.volume_m3
            * (1.0 if pocket.name in step.open else step.positions.get(pocket.name, pocket.position or 0))
            for pocket in self.end.pockets
        )
        return self.end.clearance_fraction + opened_m3 / (self.area_m2 * stroke_m)

    def held_open(self, step: Step) -> float:
        """The share of the compression stroke with the suction valves open: all of it for a deactivated end."""
        names = self.cylinder.end_names(self.side)
        if any(name in step.deactivate for name in names):
            return 1.0
        return max(step.suction_valve_closing.get(name, 0.0) for name in names)

    def valve_areas_m2(self) -> tuple[float | None, float | None, float | None]:
        """Suction, discharge and unloader. One that is not given is taken to be like its neighbour."""
        suction = self.end.suction_valve_area_m2 or self.cylinder.suction_valve_area_m2
        discharge = self.end.discharge_valve_area_m2 or self.cylinder.discharge_valve_area_m2
        return suction or discharge, discharge or suction, self.end.unloader_area_m2 or suction or discharge


class Layout:
    """Everything about the ends that does not depend on the operating conditions: of a frame, or of some stages."""

    def __init__(self, compressor: Compressor, of_stages: slice = slice(None)) -> None:
        stages, steps, stroke_m = compressor.stages[of_stages], compressor.steps, compressor.stroke_m
        self.ends = ends = [
            PlacedEnd(index, cylinder, side, end)
            for index, stage in enumerate(stages)
            for cylinder in stage.cylinders
            for side, end in cylinder.ends()
        ]
        self.step_count, self.stage_count = len(steps), len(stages)
        self.table_count, self.row_count = 1, len(steps)
        self.stage_of_end = np.array([end.stage for end in ends])
        first_ends = np.searchsorted(self.stage_of_end, np.arange(len(stages)))
        self._stage_starts = (np.arange(len(steps))[:, None] * len(ends) + first_ends).ravel()
        # Multiplying by these sums the ends of each stage, or gives each end the sum over its cylinder.
        self.by_stage = np.eye(len(stages))[self.stage_of_end]
        self.each_stage = np.ones(len(stages))
        self.by_cylinder = np.array([[float(a.cylinder is b.cylinder) for a in ends] for b in ends])
        self.by_cylinder_and_stage = np.hstack([self.by_cylinder, self.by_stage])

        # What all steps share is repeated for each: on small arrays, broadcasting costs more than the arithmetic.
        rows = (len(steps), 1)
        self.swept_m3 = np.tile([end.area_m2 * stroke_m for end in ends], rows)
        bore_m = np.maximum([end.cylinder.bore_m for end in ends], SMALLEST_FITTED_BORE_M)
        self.slip = np.tile(SLIP + np.sqrt(RING_SLIP_M / bore_m), rows)
        self.swept_by_stage_m3 = self.by_stage * self.swept_m3[0, :, None]
        self.first_stage_swept_m3 = float(self.swept_by_stage_m3[:, 0].sum())
        self.swept_by_cylinder_m3 = self.by_cylinder * self.swept_m3[0, :, None]
        self.clearance = np.array([[end.clearance(step, stroke_m) for end in ends] for step in steps])
        self.held_open = np.array([[end.held_open(step) for end in ends] for step in steps])
        self.trapped = 1 - self.held_open
        self.active = (self.held_open < 1).astype(float)
        self.idle = 1 - self.active
        self.unloaded: Array = np.minimum(self.held_open @ self.by_cylinder, 1.0)
        self.stage_active = (self.active @ self.by_stage > 0).astype(float)
        self.ln_volume_ratio = np.log1p(self.trapped / self.clearance)
        self.capacity_m3 = (self.trapped / (1 + self.clearance)) @ self.swept_by_stage_m3 + 1e-30

        # The squared gas velocity in suction valves, discharge valves and unloaders is `per_rpm` x speed² + `fixed`.
        self._per_rpm, self._fixed = np.zeros((2, 3, len(steps), len(ends)))
        for column, end in enumerate(ends):
            for valve, area_m2 in enumerate(end.valve_areas_m2()):
                if area_m2:
                    self._per_rpm[valve, :, column] = np.square(end.area_m2 / area_m2 * stroke_m / 30)
                elif compressor.rated_speed_rpm:
                    self._per_rpm[valve, :, column] = np.square(DEFAULT_VALVE_VELOCITY_M_S / compressor.rated_speed_rpm)
                else:
                    self._fixed[valve, :, column] = DEFAULT_VALVE_VELOCITY_M_S**2
        for squares in (self._per_rpm, self._fixed):  # a deactivated end breathes in through its unloader
            squares[0] = np.where(self.idle, squares[2], squares[0])

        # A stage's discharge flange is at `gain` x the next stage's suction flange + `offset`.
        before, after = [stage.discharge_drop for stage in stages[:-1]], [stage.suction_drop for stage in stages[1:]]
        self.interstage_gain = np.array(
            [(1 + a.fraction) / (1 - b.fraction) for a, b in zip(before, after, strict=True)]
        )
        self.interstage_offset_pa = self.interstage_gain * [b.fixed_pa for b in after] + [a.fixed_pa for a in before]

    def for_tables(self, count: int) -> "Layout":
        """With the rows of this many tables."""
        if count == self.table_count:
            return self
        other = copy.copy(self)
        other.table_count, other.row_count = count, count * self.step_count
        for name in _BY_ROW:
            first = getattr(self, name)[..., None, : self.step_count, :]
            setattr(other, name, first.repeat(count, axis=-3).reshape(*first.shape[:-3], other.row_count, -1))
        first_ends = self._stage_starts[: self.stage_count]
        other._stage_starts = (np.arange(other.row_count)[:, None] * len(self.ends) + first_ends).ravel()
        return other

    def for_rows(self, of_tables: ArrayLike) -> Array:
        """Give each row the value of its table, along the first axis."""
        return np.asarray(of_tables).repeat(self.step_count, axis=0)

    def any_in_table(self, of_rows: Array) -> Array:
        """[row, 1]: whether anything is true in the rows of that row's table."""
        return self.for_rows(of_rows.reshape(self.table_count, -1).any(axis=1, keepdims=True))

    def valve_velocity_squared(self, speed_rpm: Array) -> Array:
        """Of piston area x mean piston speed / lift area in m/s, for suction, discharge and unloader in turn."""
        squared: Array = self._per_rpm * (speed_rpm * speed_rpm) + self._fixed
        return squared

    def for_ends(self, of_stages: Array) -> Array:
        """Give each end the value of its stage, along the last axis."""
        return of_stages.take(self.stage_of_end, axis=-1)

    def stage_max(self, of_ends: Array) -> Array:
        """Of [row, end]. In one row, `reduceat` takes half the time that it does along an axis."""
        return np.maximum.reduceat(of_ends.ravel(), self._stage_starts).reshape(self.row_count, -1)

    def stage_min(self, of_ends: Array) -> Array:
        return np.minimum.reduceat(of_ends.ravel(), self._stage_starts).reshape(self.row_count, -1)
