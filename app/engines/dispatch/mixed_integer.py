"""The mixed-integer programme: at most one segment for each unit, so that the flows add up at the least cost."""

import math
from collections.abc import Sequence

import numpy as np

from app.engines.dispatch.preselection import preselect_segments
from app.engines.dispatch.segments import Array, Segment
from app.errors import NoSolutionError

_GAP = 2e-4
_CLOSE_TO_FLOOR = 7e-4
_TIME_LIMIT_S = 10.0
_SCALE = 1000.0  # the solver's tolerances are absolute


def choose(options: Sequence[Sequence[Segment]], must_run: Sequence[bool], flow_kg_s: float) -> list[Segment | None]:
    """Each unit's segment, or None for one that stands. The flow must be above zero and within reach.

    The programme is solved over a preselection, and again over all if that is not provably close to the best.
    """
    owners = [unit for unit, segments in enumerate(options) for _ in segments]
    flat = [segment for segments in options for segment in segments]
    table = np.array([_as_share(segment, flow_kg_s) for segment in flat])
    table[:, 2:] *= _SCALE / (table[:, 2:].max() or 1.0)
    rows, floor = preselect_segments(table, owners, must_run)
    cost, picked = _solve(table, owners, rows, must_run)
    if cost > floor * (1 + _CLOSE_TO_FLOOR):
        cost, picked = min((cost, picked), _solve(table, owners, list(range(len(flat))), must_run))
    if not picked:
        raise NoSolutionError(f"The optimiser found no plan within {_TIME_LIMIT_S:g} s.")
    chosen: list[Segment | None] = [None] * len(options)
    for row in picked:
        chosen[owners[row]] = flat[row]
    return chosen


def _as_share(segment: Segment, flow_kg_s: float) -> tuple[float, float, float, float]:
    """Flow beyond the whole of what is asked counts for nothing."""
    low_kg_s, high_kg_s = min(segment.low_kg_s, flow_kg_s), min(segment.high_kg_s, flow_kg_s)
    high_rate = min(segment.low_rate + max(segment.slope, 0.0) * (high_kg_s - low_kg_s), segment.high_rate)
    return low_kg_s / flow_kg_s, high_kg_s / flow_kg_s, segment.low_rate, high_rate


def _solve(table: Array, owners: Sequence[int], rows: list[int], must_run: Sequence[bool]) -> tuple[float, list[int]]:
    """A binary picks each segment, and a fraction no larger than it says how far along the unit runs."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    low, high, low_rate, high_rate = table[rows].T
    count = len(rows)
    identity = sparse.eye_array(count)
    places = [owners[row] for row in rows], np.arange(count)
    membership = sparse.csr_array((np.ones(count), places), shape=(len(must_run), 2 * count))
    result = milp(
        np.concatenate([low_rate, high_rate - low_rate]),
        integrality=np.repeat([1, 0], count),
        bounds=Bounds(0, 1),
        constraints=[
            LinearConstraint(_SCALE * np.concatenate([low, high - low])[None], lb=_SCALE),
            LinearConstraint(membership, lb=np.array(must_run, dtype=float), ub=1),
            LinearConstraint(sparse.hstack([-identity, identity]), ub=0),
        ],
        options={"mip_rel_gap": _GAP, "time_limit": _TIME_LIMIT_S},
    )
    if result.x is None:
        return math.inf, []
    return float(result.fun), [row for row, taken in zip(rows, result.x[:count], strict=True) if taken > 0.5]
