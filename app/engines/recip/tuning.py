"""A bounded correction of predicted power and flow over speed and pressure ratio, valid only where it was measured.

The polynomial is used only inside the convex hull of the runs. Its value at the edge holds for a further 1 % of speed
or 2 % of ratio, which is as far as a steady run may wander, and is gone at 2.5 times that distance. It fades so that a
unit at the edge does not hunt between steps.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

LARGEST_CORRECTION = 0.10

# One unit of distance is 1 % of speed or 2 % of ratio, which is as far as a steady run may wander.
_SPEED_UNIT, _RATIO_UNIT = 0.01, 0.02
# The correction fades rather than ends, so that a unit at the edge of the tested range does not hunt between steps.
_WHOLE_WITHIN, _GONE_AT = 1.0, 2.5
_TERM_SCALE = 10.0  # units of distance for which a slope's coefficient is given

Place = tuple[float, float]


def place(speed_rpm: float, ratio: float) -> Place:
    return math.log(speed_rpm) / _SPEED_UNIT, math.log(ratio) / _RATIO_UNIT


def terms(at: Place, centre: Place) -> tuple[float, ...]:
    """Offset, two slopes, then the three terms of second order."""
    x, y = (at[0] - centre[0]) / _TERM_SCALE, (at[1] - centre[1]) / _TERM_SCALE
    return 1.0, x, y, x * x, x * y, y * y


@dataclass(frozen=True)
class Patch:
    """A polynomial over the convex hull of the points that it was fitted to."""

    step: int | None  # None for the part that all steps share
    corners: tuple[tuple[float, float], ...]  # speed in rpm and pressure ratio, anticlockwise
    coefficients: tuple[float, ...]  # of the first so many `terms`, about the mean of the corners

    def at(self, speed_rpm: float, ratio: float) -> tuple[float, float]:
        """Its value at the nearest tested place, and the share of that which applies here."""
        outline, here = [place(*corner) for corner in self.corners], place(speed_rpm, ratio)
        nearest = _nearest(outline, here)
        value = sum(c * term for c, term in zip(self.coefficients, terms(nearest, middle(outline)), strict=False))
        share = (_GONE_AT - math.dist(here, nearest)) / (_GONE_AT - _WHOLE_WITHIN)
        return value, min(max(share, 0.0), 1.0)


@dataclass(frozen=True)
class Correction:
    """Measured over predicted, for one quantity."""

    shared: Patch
    by_step: tuple[Patch, ...]
    lowest: float  # of measured over predicted, less one; no correction goes beyond what a run has shown
    highest: float

    def factors(self, steps: Iterable[int], speed_rpm: float, ratio: float) -> list[float]:
        """What to multiply each step's prediction by: exactly 1 away from the tested speeds and ratios.

        It is 1 + fade · (shared patch + the step's own faded patch), with that sum kept from `lowest` to `highest`.
        Source: our own empirical form (docs/methods/tuning.md).
        """
        shared, share = self.shared.at(speed_rpm, ratio)
        own = {patch.step: math.prod(patch.at(speed_rpm, ratio)) for patch in self.by_step}
        return [1 + share * min(max(shared + own.get(step, 0.0), self.lowest), self.highest) for step in steps]


@dataclass(frozen=True)
class Tuning:
    power: Correction | None = None
    flow: Correction | None = None

    def factors(self, steps: Sequence[int], speed_rpm: float, ratio: float) -> tuple[list[float], list[float]]:
        """For power, then for flow."""
        power, flow = (
            each.factors(steps, speed_rpm, ratio) if each else [1.0] * len(steps) for each in (self.power, self.flow)
        )
        return power, flow

    def share(self, speed_rpm: float, ratio: float) -> float:
        """How much of the tuning applies here, from 0 to 1."""
        return max((each.shared.at(speed_rpm, ratio)[1] for each in (self.power, self.flow) if each), default=0.0)


def middle(outline: Sequence[Place]) -> Place:
    return sum(x for x, _ in outline) / len(outline), sum(y for _, y in outline) / len(outline)


def hull(conditions: Iterable[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    """By the monotone chain, which unlike Qhull also takes one point, or points in a line: a fixed-speed unit's."""
    ordered = sorted(set(conditions))
    corners: list[tuple[float, float]] = []
    for side in (ordered, ordered[::-1]):
        chain: list[tuple[float, float]] = []
        for point in side:
            while len(chain) > 1 and _turn(place(*chain[-2]), place(*chain[-1]), place(*point)) <= 1e-6:
                chain.pop()
            chain.append(point)
        corners += chain[:-1]
    return tuple(corners or ordered)


def _turn(a: Place, b: Place, c: Place) -> float:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _nearest(outline: Sequence[Place], here: Place) -> Place:
    edges = list(zip(outline, [*outline[1:], outline[0]], strict=True))
    if len(edges) > 2 and all(_turn(a, b, here) > 0 for a, b in edges):
        return here
    return min((_on_edge(a, b, here) for a, b in edges), key=lambda point: math.dist(point, here))


def _on_edge(a: Place, b: Place, here: Place) -> Place:
    dx, dy = b[0] - a[0], b[1] - a[1]
    along = ((here[0] - a[0]) * dx + (here[1] - a[1]) * dy) / (dx * dx + dy * dy or 1.0)
    along = min(max(along, 0.0), 1.0)
    return a[0] + along * dx, a[1] + along * dy
