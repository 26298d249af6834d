"""Dynamic programming on a fine grid of flow: the few segments worth giving to the solver, and a floor on the cost.

Units that are alike give branch and bound very many plans of nearly equal cost to tell apart, and take it minutes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.engines.dispatch.segments import Array

# Rounding each unit's flow down to a bin then loses at most 0.05 % of the station's.
_BINS_PER_UNIT = 2000
_PLANS = 4


class Preselection(NamedTuple):
    rows: list[int]
    floor: float
    """No plan is cheaper."""


class _Piece(NamedTuple):
    row: int
    first: int
    last: int
    slope: float
    intercept: float


def preselect_segments(segments: Array, owners: Sequence[int], must_run: Sequence[bool]) -> Preselection:
    """Each row of `segments` holds two flows, as shares of the flow asked for, and then their two costs."""
    count = len(must_run)
    bins = _BINS_PER_UNIT * count
    pieces: list[list[_Piece]] = [[] if must else [_Piece(-1, 0, 0, 0.0, 0.0)] for must in must_run]
    for row, (low, high, low_rate, high_rate) in enumerate(segments.tolist()):
        first, last = int(low * bins), int(high * bins)
        if first == last or high_rate <= low_rate:
            pieces[owners[row]].append(_Piece(row, last, last, 0.0, min(low_rate, high_rate)))
        else:
            slope = (high_rate - low_rate) / (high - low) / bins
            pieces[owners[row]].append(_Piece(row, first, last, slope, low_rate - slope * low * bins))
    reaches = [max(piece.last for piece in own) for own in pieces]
    tables = [np.concatenate([[0.0], np.full(bins, np.inf)])]
    for unit, own in enumerate(pieces):
        # Less than `start` is too little for the units still to come to make up.
        start, stop = max(bins - count - sum(reaches[unit + 1 :]), 0), min(sum(reaches[: unit + 1]), bins) + 1
        tables.append(_extended(tables[-1], own, start, stop))
    targets = {round(target) for target in np.linspace(bins - count, bins, _PLANS)}
    rows = {row for target in targets if np.isfinite(tables[-1][target]) for row in _traced(tables, pieces, target)}
    return Preselection(sorted(rows - {-1}), float(tables[-1][bins - count]))


def _extended(table: Array, pieces: list[_Piece], start: int, stop: int) -> Array:
    """The least cost of at least each number of bins, with one more unit. Along a piece that is a sliding minimum."""
    from scipy.ndimage import minimum_filter1d

    reach = max(piece.last for piece in pieces)
    padded = np.concatenate([np.full(reach, table[0]), table])
    positions = np.arange(len(padded), dtype=float) - reach
    extended = np.full(len(table), np.inf)
    best, here = extended[start:stop], positions[reach + start : reach + stop]
    for _, first, last, slope, intercept in pieces:
        window = slice(reach + start - last, reach + stop - first)
        rest, width = padded[window], last - first + 1
        if width > 1:
            rest = minimum_filter1d(rest - slope * positions[window], width, origin=-(width // 2))
            rest = rest[: len(best)] + slope * here
        np.minimum(best, rest + intercept, out=best)
    return extended


def _traced(tables: list[Array], pieces: list[list[_Piece]], target: int) -> list[int]:
    rows = []
    for table, own in zip(tables[-2::-1], reversed(pieces), strict=True):
        choices = []
        for row, first, last, slope, intercept in own:
            taken = np.arange(first, last + 1)
            costs = table[np.maximum(target - taken, 0)] + slope * taken + intercept
            choices.append((costs.min(), row, int(taken[costs.argmin()])))
        _, row, used = min(choices)
        rows.append(row)
        target = max(target - used, 0)
    return rows
