"""A unit's curves as straight pieces of cost over flow, less those that can never be the best."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.engines.dispatch.costs import Costs
from app.engines.dispatch.duties import Candidate, Capability, DispatchDuty

Array = NDArray[np.float64]


class Segment(NamedTuple):
    """It lies between the duties `low` and `high`, and is the whole of that stretch unless a driver's knee cuts it."""

    low_kg_s: float
    high_kg_s: float
    low_rate: float
    high_rate: float
    low: DispatchDuty
    high: DispatchDuty

    @property
    def slope(self) -> float:
        width = self.high_kg_s - self.low_kg_s
        return (self.high_rate - self.low_rate) / width if width > 0 else 0.0


def segments_of(candidate: Candidate, capability: Capability, costs: Costs) -> list[Segment]:
    driver, start = candidate.driver, costs.start_rate(candidate)
    knees_w = costs.knees_w(driver)
    found = []
    for curve in capability.curves:
        for pair in pairwise(curve) if len(curve) > 1 else [curve * 2]:
            low, high = sorted(pair, key=lambda duty: duty.mass_flow_kg_s)
            per_w = (high.mass_flow_kg_s - low.mass_flow_kg_s) / (high.power_w - low.power_w or 1.0)
            inner = [
                (low.mass_flow_kg_s + (w - low.power_w) * per_w, w) for w in knees_w if low.power_w < w < high.power_w
            ]
            points = [(low.mass_flow_kg_s, low.power_w), *inner, (high.mass_flow_kg_s, high.power_w)]
            rated = [(flow, costs.rate(driver, power_w) + start) for flow, power_w in points]
            found += [Segment(a[0], b[0], a[1], b[1], low, high) for a, b in pairwise(rated)]
    return found


def rates_for(segments: list[Segment], flows_kg_s: Array) -> Array:
    """For each segment (rows) the least that it costs to move at least each flow; infinite beyond its reach."""
    low, high, low_rate, high_rate = np.array([segment[:4] for segment in segments]).T[:, :, None]
    share = np.clip((flows_kg_s - low) / np.where(high > low, high - low, 1.0), 0.0, 1.0)
    rates = np.minimum(low_rate + share * (high_rate - low_rate), high_rate)
    return np.where(flows_kg_s <= high, rates, np.inf)


def undominated(segments: list[Segment]) -> list[Segment]:
    """Between two neighbouring ends every segment is straight, so one that is beaten at both is not needed there."""
    if len(segments) < 2:
        return segments
    ends = np.unique([0.0, *(flow for segment in segments for flow in segment[:2])])
    right = rates_for(segments, ends[1:])
    left = np.where(np.isfinite(right), rates_for(segments, ends[:-1]), np.inf)
    columns = np.arange(len(ends) - 1)
    first, last = left.argmin(axis=0), right.argmin(axis=0)
    needed = ((left < left[last, columns]) & (right < right[first, columns])).any(axis=1)
    needed[first] = needed[last] = True
    return [segment for segment, keep in zip(segments, needed, strict=True) if keep]
