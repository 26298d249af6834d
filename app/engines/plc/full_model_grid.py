"""The full model on a grid over the fallback's range, and the places between grid points where a margin runs out."""

from collections.abc import Collection, Sequence

import numpy as np

from app.engines.gas import Gas
from app.engines.plc.constants import FallbackConstants
from app.engines.plc.fallback import Terms, terms
from app.engines.recip import Compressor
from app.engines.recip.batch import Case, load_tables
from app.engines.recip.envelope import KEYS, NO_SOLUTION, margins_by_limit
from app.engines.recip.layout import Array
from app.errors import InputError, NoSolutionError

SHAPE = (7, 9, 2, 2)  # suction, discharge, temperature, speed; the last two act nearly linearly


class FullModelGrid:
    """Arrays have one row for each grid point, with the worst of the gases. Ratios too low to pass are left out."""

    def __init__(
        self, compressor: Compressor, gases: Sequence[Gas], atmospheric_pa: float, c: FallbackConstants
    ) -> None:
        span = c.range
        points = [
            (suction, discharge, temperature, speed)
            for suction in np.geomspace(*_suction_span(c), SHAPE[0]).tolist()
            for discharge in np.geomspace(*_discharge_span(c, suction), SHAPE[1]).tolist()
            for temperature in span.suction_temperature_k
            for speed in span.speed_rpm
        ]
        self.terms = np.array([terms(c, *point) for point in points])
        by_gas = [load_tables(compressor, [Case(gas, *at, atmospheric_pa) for at in points]) for gas in gases]
        for tables in by_gas:
            tables.raise_first_error()
        self._margins = np.min([margins_by_limit(tables) for tables in by_gas], axis=0)
        if (self._margins[..., KEYS.index(NO_SOLUTION)] < 0).any():
            raise NoSolutionError("The full model has no solution in part of the operating range. Narrow the range.")
        self.power_w: Array = np.max([tables.power_w for tables in by_gas], axis=0)
        self.flow_kg_s = by_gas[0].mass_flow_kg_s
        index = np.arange(len(points)).reshape(SHAPE)
        self._ends = [
            np.concatenate([np.delete(index, dropped, axis).ravel() for axis in range(len(SHAPE))])
            for dropped in (-1, 0)
        ]

    def term(self, name: str) -> Array:
        return self.terms[:, Terms._fields.index(name)]

    def margins(self, step: int, keys: Collection[str]) -> Array:
        """[point, limit] of the step with this index."""
        return np.asarray(self._margins[:, step, [KEYS.index(key) for key in keys]])

    def at_zero_margin(self, margin: Array, values: Array) -> Array:
        """`values` where `margin` passes zero between two neighbouring points."""
        a, b = self._ends
        crossed = (margin[a] < 0) != (margin[b] < 0)
        a, b = a[crossed], b[crossed]
        share = (margin[a] / (margin[a] - margin[b])).reshape(-1, *[1] * (values.ndim - 1))
        between: Array = values[a] + share * (values[b] - values[a])
        return between

    def ceiling(self, index: Array, margins: Array) -> float | None:
        """The value of `index` below which none of the margins runs out; None if none does anywhere."""
        failing = [part for margin in margins.T for part in (index[margin < 0], self.at_zero_margin(margin, index))]
        return min((float(part.min()) for part in failing if part.size), default=None)


def _suction_span(c: FallbackConstants) -> tuple[float, float]:
    low, high = c.range.suction_pressure_pa
    top_flange_pa = c.range.discharge_pressure_pa[1] * (1 + c.discharge_drop_fraction) + c.discharge_drop_pa
    highest = (top_flange_pa / c.min_pressure_ratio + c.suction_drop_pa) / (1 - c.suction_drop_fraction)
    if highest <= low:
        raise InputError("The operating range has no discharge pressure above its suction pressure. Check both.")
    return low, min(high, highest)


def _discharge_span(c: FallbackConstants, suction_pa: float) -> tuple[float, float]:
    low, high = c.range.discharge_pressure_pa
    flange_pa = (suction_pa * (1 - c.suction_drop_fraction) - c.suction_drop_pa) * c.min_pressure_ratio
    return min(max(low, (flange_pa - c.discharge_drop_pa) / (1 + c.discharge_drop_fraction)), high), high
