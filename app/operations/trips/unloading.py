"""The signs that a unit's load was taken off while it was still at speed, as it is before a normal stop.

Any one is enough:
- for two scans and about a second, it is on bypass, blowing off, below a pressure ratio of 1.03, or below 35 % of the
  last hour's highest flow or power;
- its recycle valve has just opened by 30 points, or stands 90 % open;
- it is on its lightest enabled step, while heavier ones are usable.

None counts within 10 s of a surge.
"""

import math

from app.operations.recip.loop import RecipDetail
from app.operations.recip.offered_steps import usable
from app.operations.scan.loop import Outcome, Scan

WITNESSES = ("flow", "power")
"""The measurements that show a unit at work."""

_LITTLE = 0.35  # of the most that it gave lately
_LATELY_S = 3600.0
_NO_RATIO = 1.03
_WIDE_OPEN = 0.9
_OPENED_BY, _OPENING_FORGOTTEN_PER_S = 0.3, 0.02
# A trip also opens the bypass and ends the flow, and those tags may come a scan ahead of the speed's.
_HELD_S = 0.9
_SURGE_COUNTS_S = 10.0
_AS_LIGHT = 1.05


def bypassed(scan: Scan, outcome: Outcome) -> bool:
    """Whether its gas goes round it or is blown off, by this scan alone."""
    suction_pa, discharge_pa = scan.optional("suction_pressure"), scan.optional("discharge_pressure")
    no_ratio = bool(suction_pa and discharge_pa and discharge_pa < _NO_RATIO * suction_pa)
    return no_ratio or bool(outcome.plc.on_bypass) or (scan.optional("blow_off") or 0.0) >= _WIDE_OPEN


class UnloadingWatch:
    def __init__(self) -> None:
        self._most: dict[str, float] = {}
        self._unloaded_since_s: float | None = None
        self._now_s = 0.0
        self._recycle_from = 1.0
        self._recycle_opened = False
        self._surged_at_s = -math.inf
        self._step: float | None = None
        self._recip: RecipDetail | None = None

    def follow(self, scan: Scan, outcome: Outcome, dt_s: float) -> None:
        """For each scan in which the unit is driven."""
        self._now_s, self._step = scan.monotonic_s, scan.optional("current_step")
        if not self._reads_unloaded(scan, outcome, dt_s):
            self._unloaded_since_s = None
        elif self._unloaded_since_s is None:
            self._unloaded_since_s = self._now_s
        recycle = scan.optional("recycle_position") or 0.0
        self._recycle_from = min(recycle, self._recycle_from + _OPENING_FORGOTTEN_PER_S * dt_s)
        self._recycle_opened = recycle >= min(_WIDE_OPEN, self._recycle_from + _OPENED_BY)
        if any(condition.key == "surge" for condition in outcome.conditions):
            self._surged_at_s = self._now_s
        if isinstance(outcome.detail, RecipDetail):
            self._recip = outcome.detail

    @property
    def unloaded(self) -> bool:
        if self._now_s - self._surged_at_s < _SURGE_COUNTS_S:
            return False  # a surge ends the flow and opens the recycle valve too
        held = self._unloaded_since_s is not None and self._now_s - self._unloaded_since_s >= _HELD_S
        return held or self._recycle_opened or self._on_lightest_step()

    def _reads_unloaded(self, scan: Scan, outcome: Outcome, dt_s: float) -> bool:
        little = False
        for role in WITNESSES:
            if (value := scan.optional(role)) is None:
                continue
            most = self._most.get(role, 0.0)
            if value < _LITTLE * most:
                little = True
            else:
                self._most[role] = max(value, most * math.exp(-dt_s / _LATELY_S))
        return little or bypassed(scan, outcome)

    def _on_lightest_step(self) -> bool:
        """Only where it could carry more: a unit driven down to its last usable step is not being stopped."""
        if self._recip is None:
            return False
        loads_w = {step.step: step.power_w or 0.0 for step in self._recip.table.steps if usable(step)}
        if self._step not in loads_w:
            return False
        enabled_w = [load_w for step, load_w in loads_w.items() if self._recip.availability[step - 1] != "disabled"]
        return loads_w[int(self._step)] <= _AS_LIGHT * min(enabled_w, default=0.0) < max(loads_w.values())
