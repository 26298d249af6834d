"""Gas and inertia load on each throw through the revolution, and reversal at the crosshead pin.

The crank angle is 0 with the piston at the head end's dead centre. Compression of the rod is positive.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.engines.recip.ends import EndStates
from app.engines.recip.layout import Array, Layout, circle_m2
from app.engines.recip.machine import Compressor

ANGLE_STEP_DEG = 3.0
CRANK_ANGLES_DEG = np.arange(0.0, 360.0, ANGLE_STEP_DEG)
DEFAULT_CONNECTING_ROD_STROKES = 2.5

Curves = NDArray[np.float32]  # single precision halves the time through the angles, and is good to a newton or so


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


class RodLoads(NamedTuple):
    """[step, throw]. The last four mean nothing on a throw without a mass."""

    gas_compression_n: Array
    gas_tension_n: Array
    net_compression_n: Array
    net_tension_n: Array
    reversal_deg: Array
    reversal_fraction: Array


class Cards(NamedTuple):
    """The fixed part of some ends' pressure-volume cards."""

    cell: NDArray[np.intp]  # of each end, in a flattened [step, end] array
    corner: NDArray[np.intp]  # [..., stroke]: where in the flattened (start, top) pressures each stroke begins
    ln_squeeze: Curves  # [..., stroke, angle]: ln(volume where the stroke's curve begins / volume)

    def pressures_pa(self, states: EndStates) -> Curves:
        """[..., angle]: p = p0 (V0/V)^k from each dead centre, or from where the suction valves close.

        It stays between the intake and top pressures, at which a valve opens. Source: the textbook ideal card.
        """
        corners = np.array([states.start_pa, states.top_pa, states.intake_pa, states.top_pa], dtype=np.float32)
        corners[3] = states.k
        _, top, intake, k = corners.reshape(4, -1).take(self.cell, axis=1)[..., None, None]
        pressure: Curves = self.ln_squeeze * k
        np.exp(pressure, out=pressure)
        pressure *= corners.take(self.corner)[..., None]
        np.minimum(pressure, top, out=pressure)
        np.maximum(pressure, intake, out=pressure)
        return pressure.reshape(*self.cell.shape, -1)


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
        self._case_area_m2 = (self.area_m2[padded, throws[:, None]] * real).astype(np.float32)[:, None, :]
        self._case_inertia = (self.mass_kg[throws, None] * self._acceleration_m).astype(np.float32)
        self._case_cell = steps * len(self.numbers) + throws

    def cards(self, steps: NDArray[np.intp], ends: NDArray[np.intp]) -> Cards:
        layout = self.layout
        clearance, trapped = (
            layout.clearance[steps, ends][..., None, None],
            layout.trapped[steps, ends][..., None, None],
        )
        volume = clearance + self.filled[ends].reshape(*ends.shape, 2, -1)
        expanding = np.stack([self.is_head[ends], ~self.is_head[ends]], axis=-1)
        squeeze = np.where(expanding[..., None], clearance / volume, np.maximum((clearance + trapped) / volume, 1.0))
        index = steps * len(layout.ends) + ends
        return Cards(index, index[..., None] + expanding * layout.clearance.size, np.log(squeeze).astype(np.float32))

    def steady_n(self, stage_suction_pa: Array, atmospheric_pa: float) -> Array:
        """[step, throw]: the part of the gas load that does not change with the angle."""
        load_n: Array = stage_suction_pa.dot(self._suction_m2) + atmospheric_pa * self._atmosphere_m2
        return load_n

    def inertia_n(self, speed_rpm: float) -> Array:
        """[throw, angle]: -m ω² a, with the reciprocating mass m and the acceleration a of `slider_crank`."""
        return -_angular_speed_squared(speed_rpm) * self.mass_kg[:, None] * self._acceleration_m

    def loads(self, states: EndStates, steady_n: Array, speed_rpm: float) -> RodLoads:
        """The peaks in N, and the reversal, of each throw's load.

            gas = Σ p A of head ends - Σ p A of crank ends + steady        net = gas + inertia
            reversal fraction = smaller peak of net / larger peak

        Pressures are absolute and inside the cylinder. The net load is found every 3°. Source: a balance of forces on
        the piston, without friction. Hickman and Milum's Appendix A has the gas load at the flanges, without inertia.
        """
        # Gas load only rises through one stroke and only falls through the other, so it peaks at the dead centres.
        top, intake = states.top_pa, states.intake_pa
        compression = np.maximum(top.dot(self._head_m2) - intake.dot(self._crank_m2) + steady_n, 0.0)
        tension = np.maximum(top.dot(self._crank_m2) - intake.dot(self._head_m2) - steady_n, 0.0)
        if len(self.without_mass) == len(self.numbers):
            return RodLoads(compression, tension, *np.zeros((4, *compression.shape)))
        net = (self._case_area_m2 @ self._cards.pressures_pa(states))[:, 0]
        net += steady_n.take(self._case_cell).astype(np.float32)[:, None]
        net -= self._case_inertia * np.float32(_angular_speed_squared(speed_rpm))
        pushed = np.maximum(net.max(axis=1).astype(float), 0.0)
        pulled = np.maximum(-net.min(axis=1).astype(float), 0.0)
        fraction = np.minimum(pushed, pulled) / (np.maximum(pushed, pulled) + 1e-300)
        of_cases = np.array([pushed, pulled, reversal_deg(net), fraction])
        return RodLoads(compression, tension, *of_cases.take(self._case_of, axis=1))


def _angular_speed_squared(speed_rpm: float) -> float:
    radians_s = speed_rpm * math.pi / 30
    return radians_s * radians_s


def reversal_deg(load_n: Curves) -> Array:
    """For each row, the longest unbroken span in compression or in tension, whichever is shorter.

    Separate short spans are not added up, because oil needs one long enough to reach the unloaded side of the pin.
    """
    count, angles = load_n.shape
    positive = load_n > 0
    changes = (positive != np.concatenate([positive[:, 1:], positive[:, :1]], axis=1)).ravel().nonzero()[0]
    row = changes // angles
    here, there = load_n.take(changes), load_n.take(row * angles + (changes + 1) % angles)
    crossing = changes + here / (here - there)
    if row.tolist()[::2] == list(range(count)):  # as nearly always, every load crosses zero just twice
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
