"""Clocks that a test controls."""

import asyncio
import selectors
from contextlib import contextmanager
from datetime import timedelta

from app.clock import Clock
from tests.support.scans import START


class SetClock:
    """A `Clock` that stands still until the test moves it."""

    def __init__(self):
        self.seconds = 1000.0

    def advance(self, seconds):
        self.seconds += seconds

    def monotonic_s(self):
        return self.seconds

    def now(self):
        return START + timedelta(seconds=self.seconds)


class _SkippingSelector(selectors.DefaultSelector):
    seconds = 0.0
    stops = 0

    def select(self, timeout=None):
        if self.stops:
            return super().select(0 if timeout == 0 else 1)
        assert timeout is not None, "every task waits for something that will never happen"
        self.seconds += timeout
        assert self.seconds < 1e6, "the test does not end"
        return super().select(0)


class _VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self.skipping = _SkippingSelector()
        super().__init__(self.skipping)

    def time(self):
        return self.skipping.seconds


def in_virtual_time(main):
    """Run `main(clock)` on an event loop that starts at 0 s and skips every wait. Sockets need `clock_stopped`."""
    with asyncio.Runner(loop_factory=_VirtualLoop) as runner:
        loop = runner.get_loop()
        return runner.run(main(Clock(loop.time, lambda: START + timedelta(seconds=loop.time()))))


def compute_for(seconds):
    """In virtual time, work that blocks the event loop."""
    asyncio.get_running_loop().skipping.seconds += seconds


@contextmanager
def clock_stopped():
    """In virtual time, wait for something real, which then takes no time."""
    selector = asyncio.get_running_loop().skipping
    selector.stops += 1
    try:
        yield
    finally:
        selector.stops -= 1
