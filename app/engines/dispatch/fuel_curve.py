"""The least-cost plan's fuel and power over every flow, by dynamic programming on a grid: for a plot, not a plan."""

from typing import NamedTuple

import numpy as np

from app.engines.dispatch.optimiser import Fleet
from app.engines.dispatch.segments import rates_for, undominated

_BINS = 480
_EVERY = 4


class CurvePoint(NamedTuple):
    mass_flow_kg_s: float
    power_w: float
    fuel_kg_s: float | None


def fuel_curve(fleet: Fleet) -> list[CurvePoint]:
    """Each unit's flow is a whole number of bins, so a change of units may show up to a bin a unit too early."""
    options = {unit: undominated(segments) for unit, segments in fleet.segments.items() if segments}
    if not options:
        return []
    flows = np.linspace(0.0, sum(max(each.high_kg_s for each in found) for found in options.values()), _BINS + 1)
    bins = np.arange(_BINS + 1)
    totals = np.zeros((3, _BINS + 1))  # cost, power and fuel for at least each flow
    totals[0, 1:] = np.inf
    for unit, segments in options.items():
        candidate, rates = fleet.candidates[unit], rates_for(segments, flows)
        own = []
        for flow_kg_s, rate, row in zip(
            *(each.tolist() for each in (flows, rates.min(0), rates.argmin(0))), strict=True
        ):
            if rate == np.inf:
                break
            low, high = segments[row].low, segments[row].high
            along_kg_s = max(flow_kg_s, segments[row].low_kg_s) - low.mass_flow_kg_s
            power_w = low.power_w + (high.power_w - low.power_w) * along_kg_s / (
                high.mass_flow_kg_s - low.mass_flow_kg_s or 1.0
            )
            own.append((rate, power_w, fleet.costs.fuel_kg_s(candidate.driver, power_w) or 0.0))
        if not candidate.must_run:
            own[0] = (0.0, 0.0, 0.0)
        shares = np.array(own).T
        rest = np.maximum(bins[:, None] - np.arange(len(own)), 0)
        taken = (totals[0][rest] + shares[0]).argmin(axis=1)
        totals = totals[:, rest[bins, taken]] + shares[:, taken]
    fuel_known = fleet.total({}, 0.0).fuel_kg_s is not None
    points = [
        CurvePoint(float(flows[index]), float(totals[1, index]), float(totals[2, index]) if fuel_known else None)
        for index in bins[1::_EVERY]
        if np.isfinite(totals[0, index])
    ]
    full = fleet.total({unit: duty for unit, each in fleet.capabilities.items() if (duty := each.fullest)}, 0.0)
    return [*points, CurvePoint(full.mass_flow_kg_s, full.power_w, full.fuel_kg_s)]
