"""Scans compute one at a time. Side by side on a busy machine, they would all finish late and none could write."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

from app.clock import SYSTEM_CLOCK, Clock
from app.operations.scan.scan_slots import ScanSlots

# Computing blocks the event loop, so it pauses now and then for the PLCs' answers and the writes that follow them.
WORK_S = 0.008
PAUSE_S = 0.001


class ComputeQueue:
    """The scan that is due to end first goes first, so a fast link overtakes a slow one and none waits for ever."""

    def __init__(self, clock: Clock = SYSTEM_CLOCK) -> None:
        self._clock = clock
        self._due_s: dict[asyncio.Event, float] = {}
        self._working_since_s = 0.0
        self.slots = ScanSlots()

    @contextmanager
    def join(self, scan_s: float) -> Iterator[Callable[[], Awaitable[None]]]:
        """Gives a function to await before each piece of work."""
        called = asyncio.Event()

        async def wait_to_compute() -> None:
            if self._clock.monotonic_s() - self._working_since_s > WORK_S:
                await asyncio.sleep(PAUSE_S)
                self._working_since_s = self._clock.monotonic_s()
            while self._first() is not called:
                called.clear()
                await called.wait()

        self._due_s[called] = self._clock.monotonic_s() + scan_s
        try:
            yield wait_to_compute
        finally:
            del self._due_s[called]
            if self._due_s:
                self._first().set()

    def _first(self) -> asyncio.Event:
        return min(self._due_s, key=self._due_s.__getitem__)
