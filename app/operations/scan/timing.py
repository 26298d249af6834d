"""When a scan starts."""

import asyncio
import math
from contextlib import suppress

from app.clock import Clock
from app.links.interface import LinkStatus

_EARLY_OR_LATE = 0.2  # of a scan
_LATEST_S = 0.2


class ScanTimer:
    """A scan may start up to 20 % early or late, so that it runs just after the PLC's values arrive.

    Where they come only once a scan, it may start up to half a scan early for that. Any other scan that has a slot
    moves to it instead, within the same 20 %.
    """

    def __init__(self, scan_s: float, clock: Clock) -> None:
        self.scan_s = scan_s
        self._clock = clock
        self._started_s = clock.monotonic_s()
        self._arrived = asyncio.Event()
        self._in_phase = False
        self.latest_s = self._started_s
        """When the last wait was to end at the latest."""

    def samples_arrived(self) -> None:
        self._arrived.set()

    def scan_starts(self) -> None:
        self._started_s = self._clock.monotonic_s()
        self._arrived.clear()

    async def wait_for_next(self, status: LinkStatus | None, slot: float | None = None) -> None:
        """`status` is the link's as the last scan began. `slot` is a share of the period, from `ScanSlots`."""
        due_s = self.latest_s = self._started_s + self.scan_s
        if status and not status.connected:
            await self._samples_by(due_s)  # the PLC's 5 s may be running: write as soon as it is back
            return
        once_a_scan = status is not None and status.update_interval_s == self.scan_s
        window_s = _EARLY_OR_LATE * self.scan_s
        late_s = min(window_s, _LATEST_S)
        if slot is not None and not once_a_scan:
            off_s = math.remainder(slot * self.scan_s - due_s, self.scan_s)
            self.latest_s = due_s + min(max(off_s, -window_s), late_s / 2)
            await asyncio.sleep(self.latest_s - self._clock.monotonic_s())
            return
        early_s = self.scan_s / 2 if once_a_scan else window_s
        await asyncio.sleep(due_s - early_s - self._clock.monotonic_s())
        if once_a_scan and self._arrived.is_set():
            self._in_phase = True
            return
        if self._arrived.is_set() or self._in_phase:
            self.latest_s += late_s
        self._arrived.clear()
        self._in_phase = await self._samples_by(self.latest_s)

    async def _samples_by(self, latest_s: float) -> bool:
        with suppress(TimeoutError):
            async with asyncio.timeout(latest_s - self._clock.monotonic_s()):
                return await self._arrived.wait()
        return False
