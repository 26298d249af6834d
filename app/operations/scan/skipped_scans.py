"""Count the scans that a link went without, and say what took their time."""

import logging
import math
from collections import Counter
from typing import Literal

from app.clock import Clock

Cause = Literal["computing", "plc", "redis", "stalled"]

SKIPPED_AFTER = 1.5  # scans from one table to the next
_LOG_EVERY_S = 60.0
_WORDS: dict[Cause, str] = {
    "computing": "this process has more to compute than fits in a scan",
    "plc": "the PLC was slow to answer",
    "redis": "Redis was slow to answer",
    "stalled": "this process was held up, as on a busy or paused computer",
}

_log = logging.getLogger(__name__)


class SkippedScans:
    """The scan says what it has waited for. A gap is put down to the cause that took most of it."""

    def __init__(self, name: str, scan_s: float, clock: Clock) -> None:
        self._name = name
        self._scan_s = scan_s
        self._clock = clock
        self._marked_s = clock.monotonic_s()
        self._written_s: float | None = None
        self._spent_s: dict[Cause, float] = dict.fromkeys(_WORDS, 0.0)
        self._logged_s = -math.inf
        self.unreported: Counter[str] = Counter()

    def spent_on(self, cause: Cause, *, not_before_s: float = -math.inf) -> None:
        """The time since the last call."""
        now_s = self._clock.monotonic_s()
        self._spent_s[cause] += max(now_s - max(self._marked_s, not_before_s), 0.0)
        self._marked_s = now_s

    def writes_ended(self, *, in_time: bool) -> None:
        """A scan whose tables missed their deadline is skipped too."""
        now_s = self._clock.monotonic_s()
        scans = 0.0 if self._written_s is None else (now_s - self._written_s) / self._scan_s
        skipped = round(scans) - 1 if scans > SKIPPED_AFTER else 0
        if skipped := max(skipped, int(not in_time)):
            cause = max(self._spent_s, key=self._spent_s.__getitem__)
            self.unreported[cause] += skipped
            if now_s - self._logged_s >= _LOG_EVERY_S:
                self._logged_s = now_s
                _log.warning("%s skipped %d scan%s: %s", self._name, skipped, "s" * (skipped > 1), _WORDS[cause])
        self._written_s, self._spent_s = now_s, dict.fromkeys(_WORDS, 0.0)
