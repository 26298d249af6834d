"""Gas and inertia load on each throw through the revolution, and reversal at the crosshead pin.

The crank angle is 0 with the piston at the head end's dead centre. Compression of the rod is positive.

The idle side of a single-acting piston, and the shoulder of a tandem, see the lowest suction pressure on that throw,
unless the cylinder is vented. The atmosphere acts on the rod's section.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.engines.recip.cards import Cards, Curves
from app.engines.recip.layout import Array, Layout, circle_m2
from app.engines.recip.machine import Compressor
from app.engines.recip.stages.ends import EndStates

ANGLE_STEP_DEG = 3.0
CRANK_ANGLES_DEG = np.arange(0.0, 360.0, ANGLE_STEP_DEG)
DEFAULT_CONNECTING_ROD_STROKES = 2.5
_CARDS_AT_ONCE = 1000  # their curves then stay in the processor's cache


def slider_crank(stroke_m: float, connecting_rod_m: float) -> tuple[Array, Array]:
    """At each crank angle, the piston's travel in strokes, and its acceleration in m/s² towards the crank at 1 rad/s.

        travel = (1 - cos θ + (1 - w) / λ) / 2        acceleration = r (cos θ + λ (cos 2θ + λ² sin⁴θ) / w³)

    r is half the stroke, λ = r / connecting rod, below 1, and w = √(1 - λ² sin²θ). Source: exact geometry.

    >>> _, acceleration = slider_crank(0.2, 0.4)
    >>> acceleration[[0, 60]].round(6).tolist()  # r (1 + λ) and -r (1 - λ) at the dead centres
    [0.125, -0.075]
    """
    angle, radius_m = np.radians(CRANK_ANGLES_DEG), stroke_m / 2
    ratio, sin, cos = radius_m / connecting_rod_m, np.sin(angle), np.cos(angle)
    root = np.sqrt(1 - (ratio * sin) ** 2)
    travel = (1 - cos + (1 - root) / ratio) / 2
    return travel, radius_m * (cos + ratio * (np.cos(2 * angle) + ratio**2 * sin**4) / root**3)


def piston_speed(stroke_m: float, connecting_rod_m: float) -> Array:
    """At each crank angle, the piston's speed over its mean: u = π/2 sin θ (1 + λ cos θ / w), as in `slider_crank`."""
    angle, ratio = np.radians(CRANK_ANGLES_DEG), stroke_m / 2 / connecting_rod_m
    speed: Array = math.pi / 2 * np.sin(angle) * (1 + ratio * np.cos(angle) / np.sqrt(1 - (ratio * np.sin(angle)) ** 2))
    return speed


class RodLoads(NamedTuple):
    """[row, throw]. The last four mean nothing on a throw without a mass."""

    gas_compression_n: Array
    gas_tension_n: Array
    net_compression_n: Array
    net_tension_n: Array
    reversal_deg: Array
    reversal_fraction: Array


class Throws:
    """The running gear of a machine, built once."""

    def __init__(self, compressor: Compressor, layout: Layout) -> None:
        self.layout, ends = layout, layout.ends
        self.numbers = sorted({end.cylinder.throw for end in ends})
        self.members = [[i for i, end in enumerate(ends) if end.cylinder.throw == number] for number in self.numbers]
        self.is_head = np.array([end.side == "head_end" for end in ends])
        self.area_m2 = np.zeros((len(ends), len(self.numbers)))  # [end, throw], negative for a crank end
        for throw, members in enumerate(self.members):
            self.area_m2[members, throw] = [ends[i].area_m2 * (1 if self.is_head[i] else -1) for i in members]
        self._head_m2, self._crank_m2 = np.maximum(self.area_m2, 0.0), np.maximum(-self.area_m2, 0.0)

        # The atmosphere bears on the rod. Piston faces that no end accounts for (the idle side of a single-acting
        # piston, the step of a tandem) see the lowest suction pressure on the throw, or the atmosphere.
        self.mass_kg = np.zeros(len(self.numbers))
        self._atmosphere_m2 = np.zeros(len(self.numbers))
        self._suction_m2 = np.zeros((layout.stage_count, len(self.numbers)))
        self.without_rod = []
        for throw, number in enumerate(self.numbers):
            cylinders = [cylinder for cylinder in compressor.cylinders if cylinder.throw == number]
            self.mass_kg[throw] = sum(cylinder.reciprocating_mass_kg or 0.0 for cylinder in cylinders)
            rod_m2 = circle_m2(max(c.rod_m for c in cylinders)) - circle_m2(max(c.tail_rod_m for c in cylinders))
            idle_m2 = rod_m2 - self.area_m2[:, throw].sum()
            if any(cylinder.vented_to_atmosphere for cylinder in cylinders):
                self._atmosphere_m2[throw] = idle_m2 - rod_m2
            else:
                self._atmosphere_m2[throw] = -rod_m2
                self._suction_m2[ends[self.members[throw][0]].stage, throw] = idle_m2
            if not any(cylinder.rod_m for cylinder in cylinders):
                self.without_rod.append(number)
        self.without_mass = np.flatnonzero(self.mass_kg == 0).tolist()  # places in `numbers`

        connecting_rod_m = compressor.connecting_rod_m or DEFAULT_CONNECTING_ROD_STROKES * compressor.stroke_m
        travel, self._acceleration_m = slider_crank(compressor.stroke_m, connecting_rod_m)
        self.filled = np.where(self.is_head[:, None], travel, 1 - travel)  # [end, angle], in swept volumes
        self._piston_speed = piston_speed(compressor.stroke_m, connecting_rod_m)
        self._find_cases()

    def _find_cases(self) -> None:
        """Throws that are alike and see the same pressures go through the angles once between them."""
        layout = self.layout
        width = max(map(len, self.members))
        builds = [
            (
                tuple((e.stage, e.side, e.area_m2, e.valve_areas_m2()) for e in (layout.ends[i] for i in members)),
                (self.mass_kg[throw], self._atmosphere_m2[throw], *self._suction_m2[:, throw]),
            )
            for throw, members in enumerate(self.members)
        ]
        cases: dict[object, int] = {}
        first: list[tuple[int, int]] = []
        self._case_of = np.zeros((layout.step_count, len(self.numbers)), dtype=np.intp)
        for step, throw in np.ndindex(layout.step_count, len(self.numbers)):
            members = self.members[throw]
            setting = (*layout.clearance[step, members], *layout.held_open[step, members])
            case = cases.setdefault((builds[throw], setting, step if layout.stage_count > 1 else 0), len(cases))
            self._case_of[step, throw] = case
            if case == len(first):
                first.append((step, throw))
        steps, throws = np.array(first).T
        # A throw with fewer ends than the widest repeats its first one, with no area.
        padded = np.array([members + members[:1] * (width - len(members)) for members in self.members])[throws]
        real = np.array([np.arange(width) < len(members) for members in self.members])[throws]
        self._cards = self.cards(steps[:, None], padded)
        # [case, stroke, (stroke, end)]: each stroke's load takes that stroke's pressures, with their signs put back.
        area_m2 = (self.area_m2[padded, throws[:, None]] * real)[:, None, :] * self._cards.sign
        self._case_area_m2 = (area_m2[:, None] * np.eye(2)[:, :, None]).reshape(len(first), 2, -1).astype(np.float32)
        self._case_mass_kg = self.mass_kg[throws]
        self._beside_gas = np.array([np.ones_like(self._acceleration_m), -self._acceleration_m], dtype=np.float32)
        self._case_cell = steps * len(self.numbers) + throws

    def cards(self, steps: NDArray[np.intp], ends: NDArray[np.intp]) -> Cards:
        """Of `ends` ([..., end]) in `steps`, which broadcasts against it."""
        cell = steps * len(self.layout.ends) + ends
        return Cards(self.layout, cell, self.is_head[ends], self.filled[ends], self._piston_speed)

    def steady_n(self, stage_suction_pa: Array, atmospheric_pa: Array | float) -> Array:
        """[row, throw]: the part of the gas load that does not change with the angle."""
        load_n: Array = stage_suction_pa.dot(self._suction_m2) + atmospheric_pa * self._atmosphere_m2
        return load_n

    def inertia_n(self, speed_rpm: float) -> Array:
        """[throw, angle]: -m ω² a, with the reciprocating mass m and the acceleration a of `slider_crank`."""
        return -_angular_speed_squared(speed_rpm) * self.mass_kg[:, None] * self._acceleration_m

    def loads(self, states: EndStates, steady_n: Array, speed_rpm: Array) -> RodLoads:
        """The peaks in N, and the reversal, of each throw's load, with a speed for each table.

            gas = Σ p A of head ends - Σ p A of crank ends + steady        net = gas + inertia
            reversal fraction = smaller peak of net / larger peak

        Pressures are absolute and inside the cylinder. The gas load's peaks are on the mean pressures of intake and
        delivery, as makers rate them. The net load is found every 3° on the `Cards`, whose valve losses peak with the
        piston's speed. Source: a balance of forces on the piston, without friction. Hickman and Milum's Appendix A has
        the gas load at the flanges, without inertia.
        """
        top, intake = states.top_pa, states.intake_pa
        compression = np.maximum(top.dot(self._head_m2) - intake.dot(self._crank_m2) + steady_n, 0.0)
        tension = np.maximum(top.dot(self._crank_m2) - intake.dot(self._head_m2) - steady_n, 0.0)
        if len(self.without_mass) == len(self.numbers):
            return RodLoads(compression, tension, *np.zeros((4, *compression.shape)))
        tables, cases = len(speed_rpm), len(self._case_cell)
        beside_gas = np.empty((tables, cases, 2), dtype=np.float32)
        beside_gas[..., 0] = steady_n.reshape(tables, -1).take(self._case_cell, axis=1)
        beside_gas[..., 1] = _angular_speed_squared(speed_rpm[:, None]) * self._case_mass_kg
        figures, of_cases = self._cards.figures(states), np.empty((4, tables, cases))
        at_once = max(_CARDS_AT_ONCE // figures.shape[2], 1)
        for first in range(0, tables, at_once):
            some = slice(first, first + at_once)
            of_cases[:3, some] = self._through_the_angles(figures[:, some], beside_gas[some])
        pushed, pulled = np.maximum(of_cases[:2], 0.0, out=of_cases[:2])
        of_cases[3] = np.minimum(pushed, pulled) / (np.maximum(pushed, pulled) + 1e-300)
        return RodLoads(compression, tension, *of_cases.take(self._case_of, axis=2).reshape(4, *compression.shape))

    def _through_the_angles(self, figures: Curves, beside_gas: Curves) -> Array:
        """[peak compression, peak tension or reversal, table, case] of the net load."""
        tables, cases, _ = beside_gas.shape
        signed_pa = self._cards.signed_pa(figures).reshape(tables, cases, self._case_area_m2.shape[2], -1)
        net = (self._case_area_m2 @ signed_pa).reshape(tables * cases, -1)
        net += beside_gas.reshape(-1, 2).dot(self._beside_gas)
        # One pass each: on short rows, `reduceat` is several times as fast as `max` along an axis.
        flat, starts = net.ravel(), np.arange(0, net.size, net.shape[1])
        found = [np.maximum.reduceat(flat, starts), -np.minimum.reduceat(flat, starts), reversal_deg(net)]
        return np.array(found).reshape(3, tables, cases)


def _angular_speed_squared(speed_rpm: Array | float) -> Array:
    squared: Array = np.square(speed_rpm * (math.pi / 30))
    return squared


def reversal_deg(load_n: Curves) -> Array:
    """For each row, the longest unbroken span in compression or in tension, whichever is shorter.

    Separate short spans are not added up, because oil needs one long enough to reach the unloaded side of the pin.
    """
    count, angles = load_n.shape
    following_n = np.concatenate([load_n[:, 1:], load_n[:, :1]], axis=1)
    changes = ((load_n > 0) != (following_n > 0)).ravel().nonzero()[0]
    row = changes // angles
    here, there = load_n.take(changes), following_n.take(changes)
    crossing = changes + here / (here - there)
    # As nearly always, every load crosses zero just twice.
    if len(row) == 2 * count and not np.count_nonzero(row[::2] - np.arange(count)):
        span = crossing[1::2] - crossing[::2]
        once: Array = np.minimum(span, angles - span) * (360 / angles)
        return once
    # The crossing that follows the last one of a row is that row's first, one revolution on.
    following = np.arange(1, len(row) + 1)
    following = np.where(following == row.searchsorted(row, "right"), row.searchsorted(row), following)
    longest = np.zeros(2 * count)
    np.maximum.at(longest, row + count * (there > 0), (crossing[following] - crossing) % angles)
    shorter: Array = np.minimum(longest[:count], longest[count:]) * (360 / angles)
    return shorter
