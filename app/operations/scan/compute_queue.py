"""Scans take turns at computing. Side by side on a busy machine, they would all finish late and none could write."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

_WORK_S = 0.008
_LOOP_ROUNDS = 8  # what it takes the event loop to pass a PLC's answer to its scan, and that scan's next write out


class ComputeQueue:
    """The scan that is due to end first goes first, so a fast link overtakes a slow one and none waits for ever."""

    def __init__(self) -> None:
        self._due_s: dict[asyncio.Event, float] = {}
        self._paused_at_s = 0.0

    @contextmanager
    def place(self, scan_s: float) -> Iterator[Callable[[], Awaitable[None]]]:
        """Gives a function to await before each piece of work. Every few milliseconds, it lets all else run."""
        called = asyncio.Event()

        async def turn() -> None:
            if time.monotonic() - self._paused_at_s > _WORK_S:
                for _ in range(_LOOP_ROUNDS):
                    await asyncio.sleep(0)
                self._paused_at_s = time.monotonic()
            while self._first() is not called:
                called.clear()
                await called.wait()

        self._due_s[called] = time.monotonic() + scan_s
        try:
            yield turn
        finally:
            del self._due_s[called]
            if self._due_s:
                self._first().set()

    def _first(self) -> asyncio.Event:
        return min(self._due_s, key=self._due_s.__getitem__)
