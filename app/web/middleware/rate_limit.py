"""The limit on each token's requests, so that one program in a loop cannot crowd out the control room."""

import math
import time
from collections import OrderedDict
from collections.abc import Callable

DEFAULT_PER_S = 200
BURST_S = 10  # a caller that has been quiet may spend this many seconds' worth at once
_MOST_CALLERS = 10_000


class RateLimit:
    """A token bucket for each caller. It asks no database, so a refusal costs next to nothing."""

    def __init__(self, per_s: float, clock: Callable[[], float] = time.monotonic) -> None:
        self.per_s = per_s
        self._clock = clock
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def wait_s(self, caller: str) -> int:
        """0 admits and counts a request. Otherwise, how soon the next would be admitted."""
        if not self.per_s:
            return 0
        now_s, full = self._clock(), self.per_s * BURST_S
        left, then_s = self._buckets.pop(caller, (full, now_s))
        left = min(full, left + (now_s - then_s) * self.per_s)
        self._buckets[caller] = (left - 1 if left >= 1 else left, now_s)
        if len(self._buckets) > _MOST_CALLERS:
            self._buckets.popitem(last=False)
        return 0 if left >= 1 else math.ceil((1 - left) / self.per_s)
