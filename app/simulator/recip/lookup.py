"""A fallback for a unit of several stages: the PLC interpolates in a coarse table made from the full model."""

from itertools import product

import numpy as np

from app.engines.plc import FallbackStep
from app.engines.recip.checks import OVERLOAD
from app.engines.recip.envelope import KEYS, LABELS, margins_by_limit
from app.errors import NoSolutionError
from app.operations.envelope.ranges import fallback_range
from app.station.recip.unit import ReciprocatingUnit

NODES = (4, 3, 2, 2)  # suction, discharge, temperature, speed
POWER_MARGIN = 0.04
# The share of each limit kept in hand for the space between nodes. Limits left out are covered by the table's range.
KEPT = {key: 0.03 for key in KEYS if key not in (OVERLOAD, "min_speed", "max_speed")} | {
    "discharge_temperature": 0.008,
    "suction_volumetric_efficiency": 0.15,
    "discharge_volumetric_efficiency": 0.15,
    "reversal_angle": 0.3,
    "reversal_load": 0.15,
}


class Lookup:
    """Called as `fallback_table` is, without its constants."""

    def __init__(self, unit: ReciprocatingUnit) -> None:
        self.range = fallback_range(unit)
        self._axes = [np.linspace(*span, count) for span, count in zip(self.range, NODES, strict=True)]
        columns, kept = [KEYS.index(key) for key in KEPT], np.array([*KEPT.values()])
        rows = []
        for point in product(*(axis.tolist() for axis in self._axes)):
            table = unit.load_table(**dict(zip(self.range._fields, point, strict=True)))
            loads = [(step.power_w or 0.0, step.mass_flow_kg_s or 0.0) for step in table.steps]
            rows.append(np.column_stack([loads, margins_by_limit(table)[:, columns] - kept]))
        self._table = np.array(rows).reshape(*NODES, *rows[0].shape)

    def __call__(self, **conditions: float) -> list[FallbackStep]:
        found = self._table
        for name, axis in zip(self.range._fields, self._axes, strict=True):
            value = conditions[name]
            if not axis[0] <= value <= axis[-1]:
                raise NoSolutionError("The conditions are outside the PLC's table.")
            low = min(int(axis.searchsorted(value, "right")) - 1, len(axis) - 2)
            found = found[low] + (found[low + 1] - found[low]) * (value - axis[low]) / (axis[low + 1] - axis[low])
        return [
            FallbackStep(
                power_w * (1 + POWER_MARGIN),
                flow_kg_s,
                tuple(LABELS[key] for key, margin in zip(KEPT, margins, strict=True) if margin < 0),
            )
            for power_w, flow_kg_s, *margins in found.tolist()
        ]
