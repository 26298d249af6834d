"""One watchdog counter: its next value, its age, whether it is read back, and whether somebody else writes it."""

import math
import random
from collections import deque

from app.operations.live.snapshots import Watchdog

PLC_TIMEOUT_S = 5.0
LISTENING = "Starting: checking that no other program writes this watchdog."
# Time for a gateway to pass a write on and show it. With a scan's wait added, it stays within the PLC's 5 s.
READ_BACK_WITHIN_S = 2.5
_ASK_AFTER_S = 1.5


def next_count(count: int, limits: tuple[int, int]) -> int:
    """Count up from 1 and wrap within the tag's type. A PLC starts at 0, so only a Boolean goes back there."""
    high = limits[1]
    return 1 - count % 2 if high == 1 else count % high + 1


class WatchdogCounter:
    """Leases keep apart the processes that share a Redis. Watching the PLC's own counter keeps apart the rest."""

    def __init__(self, scan_s: float, *, listen_first: bool) -> None:
        self._quiet_s = 1.3 * scan_s + 0.2
        self._is_slow = scan_s > _ASK_AFTER_S
        self._listen_first = listen_first
        self._count: int | None = None
        self._sent: deque[int] = deque(maxlen=64)
        self._seen: float | None = None
        self._rival_at = -math.inf
        self._wait_until = -math.inf
        self._accepted: deque[tuple[int, float]] = deque(maxlen=64)
        self._held: float | None = None
        self._advanced: tuple[int, float] | None = None  # the latest count that was read back, and when it was written

    def observe(self, value: float | None, now_s: float, *, has_echo: bool = False) -> str:
        """Note the counter as the PLC holds it. Returns why we must not write now, or ""."""
        if self._listen_first:
            self._listen_first = False
            self._wait_until = now_s + self._quiet_s
        if value is not None:
            if value != self._seen and not has_echo:
                self.read_back(value)
            if self._seen not in (None, value) and value != 0 and value not in self._sent:
                # One strange value may be a PLC download. A second is a writer, perhaps on a slower scan than ours;
                # the random part keeps two that both stood back from returning together.
                again = now_s - self._rival_at < 2 * PLC_TIMEOUT_S
                self._wait_until = now_s + (
                    PLC_TIMEOUT_S + random.uniform(0, 2 * self._quiet_s) if again else self._quiet_s
                )
                self._rival_at = now_s
            self._seen = value
        if now_s >= self._wait_until:
            return ""
        if self._rival_at == -math.inf:
            return LISTENING
        return "Another program is writing this watchdog, so Crosshead has stopped writing until that program stops."

    def next(self, limits: tuple[int, int]) -> int:
        if self._count is None:
            # Two writers that both went on from the PLC's value would send the same numbers and never notice.
            self._count = max(int(self._seen or 0), 0) + 2 * random.randrange(500)
        self._count = next_count(self._count, limits)
        self._sent.append(self._count)
        return self._count

    def accepted(self, now_s: float) -> None:
        self._accepted.append((self._sent[-1], now_s))

    def read_back(self, value: float) -> None:
        """Only a change counts: a Boolean that stands still equals every other count."""
        if value != self._held:
            written = next((each for each in reversed(self._accepted) if each[0] == value), None)
            if written and (self._advanced is None or written[1] >= self._advanced[1]):
                self._advanced = written
        self._held = value

    def needs_reading(self, now_s: float) -> bool:
        """Whether the PLC must be asked, because the link's samples have not shown a recent count."""
        return self._advanced is None or now_s - self._advanced[1] > _ASK_AFTER_S

    def is_read_back(self, now_s: float) -> bool:
        return self._advanced is not None and now_s - self._advanced[1] <= READ_BACK_WITHIN_S

    @property
    def awaits_gateway(self) -> bool:
        """Only the newest count is missing, and the scan is too slow to leave it to the next one."""
        return self._is_slow and len(self._accepted) > 1 and self._advanced == self._accepted[-2]

    def status(self, now_s: float, cause: str, *, idle: bool) -> Watchdog:
        value, at = self._advanced or (None, None)
        return Watchdog(
            state="lost" if cause else "live",
            idle=idle,
            cause=cause,
            age_s=None if at is None else now_s - at,
            value=value,
        )
