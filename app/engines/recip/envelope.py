"""Where each step may run: its region over suction and discharge pressure, and its room from one operating point."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import compress, product
from typing import NamedTuple

import numpy as np

from app.engines.marching_squares import contour_rings, refined
from app.engines.recip.checks import KINDS, OVERLOAD
from app.engines.recip.compact import LoadTables
from app.engines.recip.layout import Array
from app.errors import NoSolutionError

NO_SOLUTION = "no_solution"
MAP_EDGE = "map_edge"
KEYS = (*KINDS, NO_SOLUTION)
LABELS = {key: kind.label for key, kind in KINDS.items()} | {NO_SOLUTION: "No solution", MAP_EDGE: "Edge of the map"}
MAP_POINTS = 21
_SAFETY = np.array([key != OVERLOAD for key in KEYS])
_STRIDE = 1.04  # of the walk away from an operating point; a limit that comes and goes within one is missed
_STRIDES_AT_ONCE = 8
_BISECTIONS = 4

Span = tuple[float, float]


class Edge(NamedTuple):
    """A stretch of a region's border along which one limit ends it."""

    limit: str  # a check's key, NO_SOLUTION or MAP_EDGE
    suction_pressure_pa: tuple[float, ...]
    discharge_pressure_pa: tuple[float, ...]


Ring = tuple[Edge, ...]  # closed: each edge starts where the last one ended. A ring within a ring is a hole.


class StepRegion(NamedTuple):
    step: int
    safe: tuple[Ring, ...]
    usable: tuple[Ring, ...]  # safe, and within the allowed power


class OperatingMap(NamedTuple):
    suction_pressure_pa: Span
    discharge_pressure_pa: Span
    steps: tuple[StepRegion, ...]
    any_step: tuple[Ring, ...]  # where at least one step is usable
    not_checked: tuple[str, ...]


class Stop(NamedTuple):
    value: float
    limit: str


class Room(NamedTuple):
    """How far one quantity may move one way. Without a stop, nothing ends the step as far as `searched_to`."""

    unsafe: Stop | None
    overload: Stop | None  # only where it comes before the step turns unsafe
    searched_to: float


def margins_by_limit(tables: LoadTables) -> Array:
    """[table, step, key of KEYS]: the least margin at any stage or throw. A limit not checked has all of it left."""
    found, margins = np.ones((*tables.solved.shape, len(KEYS))), tables.margins
    keys = [check.key for check in tables.checks]
    for key in set(keys):
        of_places = [margins[..., column] for column, each in enumerate(keys) if each == key]
        found[..., KEYS.index(key)] = reduce(np.minimum, of_places)
    # Nothing is known between a solved point and an unsolved one, so the border is put at the solved one.
    found[~tables.solved] = [0.0] * len(KINDS) + [-1e3]
    return found


def operating_map(
    tables_at: Callable[[Sequence[tuple[float, float]]], LoadTables], suction_pa: Span, discharge_pa: Span
) -> OperatingMap:
    """Every step's region, from the load tables that `tables_at` gives for a grid of suction and discharge pressures.

    Each limit's margin is interpolated on its own, so borders are smooth and meet in corners.
    """
    suctions_pa, discharges_pa = (np.linspace(*span, MAP_POINTS).tolist() for span in (suction_pa, discharge_pa))
    tables = tables_at(list(product(suctions_pa, discharges_pa)))
    if all(tables.errors):
        raise NoSolutionError(str(tables.errors[-1]))
    grid = margins_by_limit(tables).reshape(MAP_POINTS, MAP_POINTS, -1, len(KEYS))
    # Only a limit that is passed somewhere can be a border.
    passed = (grid.reshape(-1, len(KEYS)).min(axis=0) < 0) | [key == NO_SOLUTION for key in KEYS]
    grid, met, safety = grid[..., passed], list(compress(KEYS, passed)), _SAFETY[passed]

    def rings(field: Array, keys: Sequence[str]) -> tuple[Ring, ...]:
        names = [*keys, MAP_EDGE]
        return tuple(
            tuple(
                Edge(names[column], _scaled(points[:, 0], suction_pa), _scaled(points[:, 1], discharge_pa))
                for column, points in ring
            )
            for ring in contour_rings(field)
        )

    regions, fields = [], []
    safety_keys = [key for key in met if key != OVERLOAD]
    for index in range(grid.shape[2]):
        fine = refined(grid[:, :, index])
        safe = rings(fine[..., safety], safety_keys)
        overloads = (fine[..., ~safety] < 0).any()
        regions.append(StepRegion(index + 1, safe, rings(fine, met) if overloads else safe))
        fields.append(fine.astype(np.float32))
    by_step = np.array(fields)
    best = reduce(np.minimum, np.moveaxis(by_step, 3, 0)).argmax(axis=0)
    of_best = np.take_along_axis(by_step, best[None, :, :, None], axis=0)[0]
    return OperatingMap(suction_pa, discharge_pa, tuple(regions), rings(of_best, met), tables.not_checked[0])


def _scaled(shares: Array, span: Span) -> tuple[float, ...]:
    return tuple((span[0] + shares * (span[1] - span[0])).tolist())


def room(tables_at: Callable[[Sequence[float]], LoadTables], step: int, start: float, end: float) -> Room:
    """Walk one quantity from `start` towards `end`, and find where `step` is first overloaded and first unsafe."""

    def margins_at(values: Sequence[float]) -> Iterator[Array]:
        """A few at a time, since most walks end early."""
        for first in range(0, len(values), _STRIDES_AT_ONCE):
            yield from margins_by_limit(tables_at(values[first : first + _STRIDES_AT_ONCE]))[:, step - 1]

    def stop(watched: Array, good: float, before: Array, bad: float, after: Array) -> Stop:
        for _ in range(_BISECTIONS):
            (middle,) = margins_at([(good + bad) / 2])
            if (middle[watched] < 0).any():
                bad, after = (good + bad) / 2, middle
            else:
                good, before = (good + bad) / 2, middle
        failing = np.flatnonzero(watched & (after < 0))
        shares = before[failing] / (before[failing] - after[failing])
        return Stop(good + float(shares.min()) * (bad - good), KEYS[failing[shares.argmin()]])

    strides = int(np.ceil(abs(np.log(end / start)) / np.log(_STRIDE)))
    values = [start, *np.geomspace(start, end, strides + 1)[1:].tolist()]
    walk = zip(values, margins_at(values), strict=True)
    here, before = next(walk)
    if (before[_SAFETY] < 0).any():
        return Room(Stop(start, KEYS[int(np.where(_SAFETY, before, 1).argmin())]), None, start)
    overload = Stop(start, OVERLOAD) if before.min() < 0 else None
    for there, after in walk:
        if overload is None and (after[~_SAFETY] < 0).any():
            overload = stop(~_SAFETY, here, before, there, after)
        if (after[_SAFETY] < 0).any():
            unsafe = stop(_SAFETY, here, before, there, after)
            comes_first = overload is not None and abs(overload.value - start) < abs(unsafe.value - start)
            return Room(unsafe, overload if comes_first else None, there)
        here, before = there, after
    return Room(None, overload, end)
