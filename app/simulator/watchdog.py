"""The PLC's side of the watchdog."""

import math
from collections.abc import Hashable

TIMEOUT_S = 5.0


class WatchdogTimer:
    """Alive while the counter changes at least every 5 s.

    It takes two changes within that time to come alive, because a single one may be an old write that a mended
    network delivered late.
    """

    def __init__(self) -> None:
        self.alive = False
        self._value: Hashable = None
        self._moved_at_s = -math.inf

    def scan(self, now_s: float, value: Hashable) -> bool:
        """Look at the counter. True when it has just moved: the moment to copy what it vouches for."""
        moved = value is not None and self._value is not None and value != self._value
        if value is not None:
            self._value = value
        recent = now_s - self._moved_at_s < TIMEOUT_S
        self.alive = recent and (moved or self.alive)
        if moved:
            self._moved_at_s = now_s
        return moved
