"""The fallback against the full model, on points that the fit did not use."""

import random
from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter
from statistics import fmean
from typing import NamedTuple

import numpy as np

from app.engines.plc.constants import FallbackConstants, FallbackRange
from app.engines.plc.fallback import FallbackStep, fallback_table
from app.engines.recip import LoadTable
from app.engines.recip.compact import CompactTable, LoadTables

POINTS = 2000
_ON_A_FACE = 0.2  # the share of draws put at an end of their range, where a fit is weakest
POINTS_AT_ONCE = 500

Lines = tuple[float, float, float, float]  # in the order of `FallbackRange`
FullModel = Callable[..., LoadTable]  # takes the four conditions by keyword, as `ReciprocatingUnit.load_table` does


class FallbackReport(NamedTuple):
    """A case is one step at one point. Shares are fractions of one, and None where there was nothing to compare."""

    conservative: bool  # it passed cases, none of them unsafe or under-predicted
    points: int
    unsafe_cases: int  # by the full model
    passed_cases: int
    unsafe_passed: int
    under_predicted: int
    least_excess_power: float | None  # fallback over full model, less one, in the passed cases
    mean_excess_power: float | None
    most_excess_power: float | None
    safe_refused: float | None  # of the safe cases
    # Where the full model has a usable step: the real flow of the best step that each model allows.
    running_points: int
    stranded_points: int  # the fallback has no step there
    mean_capacity_lost: float | None  # a stranded point counts as all lost
    mean_capacity_lost_running: float | None  # among the points that are not stranded


def _point(span: FallbackRange, rng: random.Random) -> dict[str, float]:
    """Off the fit's grid: at least one of the two pressures is drawn from inside its range."""
    free = rng.choice(span._fields[:2])
    return {
        name: rng.choice(ends) if name != free and rng.random() < _ON_A_FACE else rng.uniform(*ends)
        for name, ends in span._asdict().items()
    }


def verify_fallback(
    constants: FallbackConstants, full_model: FullModel, points: int = POINTS, seed: int = 0
) -> FallbackReport:
    """Compare at random points over the whole range. `full_model` takes the four conditions and gives a load table."""
    drawn = _points(constants, points, seed)
    return compare((full_model(**point), fallback_table(constants, **point)) for point in drawn)


def verify_in_batches(
    constants: FallbackConstants, full_model: Callable[[Sequence[Lines]], LoadTables], points: int = POINTS
) -> FallbackReport:
    """As `verify_fallback`, with a model that takes many points at once."""
    drawn = _points(constants, points, 0)
    batches = (drawn[first : first + POINTS_AT_ONCE] for first in range(0, points, POINTS_AT_ONCE))
    lines = itemgetter(*FallbackRange._fields)
    pairs = (pair for some in batches for pair in zip(full_model([*map(lines, some)]), some, strict=True))
    return compare((table, fallback_table(constants, **point)) for table, point in pairs)


def _points(constants: FallbackConstants, count: int, seed: int) -> list[dict[str, float]]:
    rng = random.Random(seed)
    return [_point(constants.range, rng) for _ in range(count)]


def _steps(table: LoadTable | CompactTable) -> Iterable[tuple[bool, bool, float, float]]:
    """Whether each is safe and overloaded, and its power and flow, which are 0 where it is not solved."""
    if isinstance(table, LoadTable):
        return [(step.safe, step.overloaded, step.power_w or 0.0, step.mass_flow_kg_s or 0.0) for step in table.steps]
    power_w, flow_kg_s = np.where(table.solved, [table.power_w, table.mass_flow_kg_s], 0.0).tolist()
    return zip(table.safe.tolist(), table.overloaded.tolist(), power_w, flow_kg_s, strict=True)


def compare(tables: Iterable[tuple[LoadTable | CompactTable, Sequence[FallbackStep]]]) -> FallbackReport:
    """The report on the full model's table and the fallback's, at each of some points."""
    excess: list[float] = []
    lost: list[float] = []
    unsafe = passed = unsafe_passed = safe_refused = stranded = 0
    points = cases = 0
    for table, own_table in tables:
        points, cases = points + 1, cases + len(own_table)
        best_kg_s = own_best_kg_s = 0.0
        for (is_safe, overloaded, power_w, flow_kg_s), own in zip(_steps(table), own_table, strict=True):
            unsafe += not is_safe
            passed += not own.reasons
            unsafe_passed += not is_safe and not own.reasons
            safe_refused += is_safe and bool(own.reasons)
            if is_safe and not overloaded:
                best_kg_s = max(best_kg_s, flow_kg_s)
            if not own.reasons and power_w:
                excess.append(own.power_w / power_w - 1)
                if table.allowed_power_w is None or own.power_w <= table.allowed_power_w:
                    own_best_kg_s = max(own_best_kg_s, flow_kg_s)
        if best_kg_s and own_best_kg_s:
            lost.append(1 - own_best_kg_s / best_kg_s)
        elif best_kg_s:
            stranded += 1
    under, safe = sum(share < 0 for share in excess), cases - unsafe
    return FallbackReport(
        conservative=bool(passed) and not unsafe_passed and not under,
        points=points,
        unsafe_cases=unsafe,
        passed_cases=passed,
        unsafe_passed=unsafe_passed,
        under_predicted=under,
        least_excess_power=min(excess, default=None),
        mean_excess_power=fmean(excess) if excess else None,
        most_excess_power=max(excess, default=None),
        safe_refused=safe_refused / safe if safe else None,
        running_points=len(lost) + stranded,
        stranded_points=stranded,
        mean_capacity_lost=fmean(lost + [1.0] * stranded) if lost or stranded else None,
        mean_capacity_lost_running=fmean(lost) if lost else None,
    )
