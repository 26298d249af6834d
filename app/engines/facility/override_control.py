"""Which of the asked mode and the limits gets its way, and what the operator is told about it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from app.engines.facility.limits import Limit

_PRIORITY = {limit: rank for rank, limit in enumerate(Limit)}
# In shares of speed. The demand passes between mode and limit smoothly; these only steady the announcement.
_DEADBAND = 4e-4
TAKE_OVER_S = 2.0
RELEASE_S = 5.0


class Bid(NamedTuple):
    """The most that a cap allows, or the least that a floor needs, on a scale that rises with throughput."""

    limit: Limit
    level: float
    unit: str | None = None


def select(asked: float, bids: Iterable[Bid]) -> tuple[float, Bid | None]:
    """The level nearest to `asked` that keeps the limits, and the bid that stopped it there.

    Each limit narrows the range that those of higher priority have left, and is passed over where it cannot.

    >>> select(5, [Bid(Limit.SURGE, 3), Bid(Limit.MAX_FLOW, 1), Bid(Limit.MAX_SPEED, 4)])[0]
    3
    """
    low, high = -math.inf, math.inf
    floor: Bid | None = None
    cap: Bid | None = None
    for bid in sorted(bids, key=lambda bid: _PRIORITY[bid.limit]):
        if bid.limit.caps_throughput():
            if bid.level < high:
                high, cap = (bid.level, bid) if bid.level >= low else (low, floor)
        elif bid.level > low:
            low, floor = (bid.level, bid) if bid.level <= high else (high, cap)
    if asked > high:
        return high, cap
    return (low, floor) if asked < low else (asked, None)


@dataclass
class Override:
    """The limit that is said to govern. It changes only for a clear difference that has lasted."""

    limit: Limit | None = None
    rival: Limit | None = None
    rival_for_s: float = 0.0

    def update(self, dt_s: float, asked: float, chosen: float, binding: Bid | None, bids: Sequence[Bid]) -> None:
        # The sitting limit keeps its place while it is within the deadband of what was chosen.
        sitting = any(bid.limit is self.limit and abs(bid.level - chosen) <= _DEADBAND for bid in bids)
        if sitting:
            rival = self.limit
        elif binding and abs(asked - chosen) > _DEADBAND:
            rival = binding.limit
        else:
            rival = None
        self.rival_for_s = self.rival_for_s + dt_s if rival is self.rival else 0.0
        self.rival = rival
        if self.rival_for_s >= (RELEASE_S if rival is None else TAKE_OVER_S):
            self.limit = rival
