"""The border of the region in which several margins are all at least zero, by marching squares on the unit square."""

from functools import reduce
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

REFINEMENT = 4
TOLERANCE = 5e-4  # of the square's side: under a pixel
EDGE = -1
_CORNERS = (-1, -1), (0, -1), (0, 0), (-1, 0)  # of a cell, anticlockwise

Array = NDArray[np.float64]
Crossing = tuple[int, int, int, int]  # its inside node, then its outside node
Stretch = tuple[int, Array]  # the margin that is zero along it, or EDGE, and its [point, 2]


def refined(field: Array) -> Array:
    """[x, y, margin] on a finer grid, bilinearly. That keeps the corners where two margins meet sharp."""
    for axis in (0, 1):
        count = field.shape[axis]
        at = np.linspace(0, count - 1, (count - 1) * REFINEMENT + 1)
        low = np.minimum(at.astype(int), count - 2)
        share = (at - low).reshape((-1, 1, 1) if axis == 0 else (1, -1, 1))
        field = field.take(low, axis) * (1 - share) + field.take(low + 1, axis) * share
    return field


def _passages(corners: int) -> list[tuple[Crossing, Crossing]]:
    """Through the cell at the origin whose inside corners are these bits: where the border enters, and leaves."""
    within, found = [bool(corners >> bit & 1) for bit in range(4)], []
    for last in range(4):
        if within[last] and not within[(last + 1) % 4]:
            first = last
            while within[first - 1]:
                first -= 1
            found.append(((*_CORNERS[last], *_CORNERS[(last + 1) % 4]), (*_CORNERS[first], *_CORNERS[first - 1])))
    return found


_PASSAGES = [_passages(corners) for corners in range(16)]


def contour_rings(field: Array) -> list[list[Stretch]]:
    """Closed rings around where all of [x, y, margin] is at least zero, each split by the margin that sets it."""
    inside = np.zeros((field.shape[0] + 2, field.shape[1] + 2), dtype=np.uint8)
    inside[1:-1, 1:-1] = reduce(np.minimum, np.moveaxis(field, 2, 0)) >= 0
    cells = inside[:-1, :-1] + 2 * inside[1:, :-1] + 4 * inside[1:, 1:] + 8 * inside[:-1, 1:]
    crossed = np.nonzero((cells > 0) & (cells < 15))
    # In each cell, a crossing leads to the next one anticlockwise.
    following: dict[Crossing, Crossing] = {}
    for i, j, corners in zip(crossed[0].tolist(), crossed[1].tolist(), cells[crossed].tolist(), strict=True):
        for (a, b, c, d), (e, f, g, h) in _PASSAGES[corners]:
            following[i + a, j + b, i + c, j + d] = i + e, j + f, i + g, j + h
    rings = []
    while following:
        crossing, ring = next(iter(following)), []
        while crossing in following:
            ring.append(crossing)
            crossing = following.pop(crossing)
        rings.append(_stretches(*_located(field, np.array(ring))))
    return rings


def _located(field: Array, crossings: NDArray[np.intp]) -> tuple[NDArray[np.intp], Array]:
    """For each, the margin that runs out first, and where."""
    within, beyond, last = crossings[:, :2], crossings[:, 2:], np.array(field.shape[:2]) - 1
    on_field = np.clip(beyond, 0, last)  # past the edge this is the inside node, where no margin has run out
    good, bad = field[within[:, 0], within[:, 1]], field[on_field[:, 0], on_field[:, 1]]
    shares = np.divide(good, good - bad, out=np.full(good.shape, np.inf), where=bad < 0)
    columns = np.where((on_field == beyond).all(axis=1), shares.argmin(axis=1), EDGE)
    share = np.where(columns == EDGE, 0.0, shares.min(axis=1))
    return columns, (within + share[:, None] * (beyond - within)) / last


def _stretches(columns: NDArray[np.intp], points: Array) -> list[Stretch]:
    """Each ends on the first point of the next."""
    starts = np.flatnonzero(columns != np.roll(columns, 1)).tolist() or [0]
    twice = np.concatenate([points, points])
    spans = pairwise([*starts, starts[0] + len(points)])
    return [(int(columns[start]), _simplified(twice[start : end + 1])) for start, end in spans]


def _simplified(points: Array) -> Array:
    """Ramer, Douglas and Peucker: drop the points that lie on the line between their neighbours."""
    if len(points) < 3:
        return points
    chord, offsets = points[-1] - points[0], points - points[0]
    along = np.clip(offsets @ chord / (chord @ chord + 1e-300), 0, 1)
    distance = np.hypot(*(offsets - along[:, None] * chord).T)
    furthest = int(distance.argmax())
    if distance[furthest] <= TOLERANCE:
        return points[[0, -1]]
    return np.concatenate([_simplified(points[: furthest + 1])[:-1], _simplified(points[furthest:])])
