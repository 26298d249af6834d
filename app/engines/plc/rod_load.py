"""The fallback's rod load checks for one throw, on pressures inside the cylinder. Compression is positive."""

import math
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from app.engines.plc.constants import FallbackConstants, ThrowConstants

CRANK_STEP_DEG = 10


class Card(NamedTuple):
    """An end's idealised pressure-volume card. An idle end has no clearance."""

    low_pa: float
    high_pa: float
    clearance: float | None

    def pressure_pa(self, volume: float, compressing: bool, exponent: float) -> float:
        """The pressure when `volume` of the swept volume is open."""
        if self.clearance is None:
            return self.high_pa if compressing else self.low_pa
        if compressing:
            return min(self.low_pa * math.pow((1 + self.clearance) / (volume + self.clearance), exponent), self.high_pa)
        return max(self.high_pa * math.pow(self.clearance / (volume + self.clearance), exponent), self.low_pa)


@lru_cache(maxsize=16)
def _slider_crank(crank_to_rod: float) -> list[tuple[float, float, bool]]:
    """From head-end dead centre: share of the stroke, acceleration over r w^2, and whether the head end compresses."""
    angles = [math.radians(degrees) for degrees in range(0, 360, CRANK_STEP_DEG)]
    return [
        (
            (1 - math.cos(angle) + crank_to_rod / 2 * math.sin(angle) ** 2) / 2,
            math.cos(angle) + crank_to_rod * math.cos(2 * angle),
            angle >= math.pi,
        )
        for angle in angles
    ]


def gas_load_n(c: FallbackConstants, throw: ThrowConstants, head_pa: float, crank_pa: float) -> float:
    """The load from absolute pressures, of which the atmosphere's on the end of the rod is one."""
    head_m2, crank_m2 = throw.head.area_m2, throw.crank.area_m2
    return head_pa * head_m2 - crank_pa * crank_m2 - c.atmospheric_pressure_pa * (head_m2 - crank_m2)


def rod_load_reasons(c: FallbackConstants, throw: ThrowConstants, head: Card, crank: Card, rpm: float) -> list[str]:
    """Why this throw may not run like this: gas load, and where its mass is known, net load and pin reversal."""
    compression_n = max(gas_load_n(c, throw, head.high_pa, crank.low_pa), 0.0)
    tension_n = max(-gas_load_n(c, throw, head.low_pa, crank.high_pa), 0.0)
    checks = [
        (compression_n, c.max_rod_compression_n),
        (tension_n, c.max_rod_tension_n),
        (compression_n + tension_n, c.max_rod_total_n),
    ]
    reasons = []
    if throw.mass_kg is not None:
        inertia_n = throw.mass_kg * c.stroke_m / 2 * (rpm * math.tau / 60) ** 2
        k = c.heat_capacity_ratio
        net_n = [
            gas_load_n(c, throw, head.pressure_pa(travel, outward, k), crank.pressure_pa(1 - travel, not outward, k))
            - inertia_n * acceleration
            for travel, acceleration, outward in _slider_crank(c.crank_to_rod_ratio)
        ]
        checks += [(max(net_n), c.max_net_rod_compression_n), (-min(net_n), c.max_net_rod_tension_n)]
        if not _reverses(c, net_n):
            reasons.append("Crosshead pin does not reverse enough")
    if any(limit is not None and load > limit for load, limit in checks):
        reasons.append("Rod load too high")
    return reasons


def _reverses(c: FallbackConstants, net_n: list[float]) -> bool:
    smaller_n, larger_n = sorted((max(net_n), -min(net_n)))
    if smaller_n < c.min_reversal_fraction * larger_n:
        return False
    # Two turns, so that a stretch which spans dead centre is counted whole.
    stretches = [(pushes, len(list(run))) for pushes, run in groupby(load > 0 for load in net_n * 2)]
    longest = [max((count for pushes, count in stretches if pushes == way), default=0) for way in (True, False)]
    return (min(longest) - 1) * CRANK_STEP_DEG >= c.min_reversal_deg
