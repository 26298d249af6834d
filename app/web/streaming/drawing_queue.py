"""Live pages are drawn one at a time. All at once after a scan, they would keep commands and REST waiting."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager

_PAUSE_S = 0.002
_HEAD_START_S = 0.04  # a request that takes longer, such as an upload or a stream, is not waited for

_ahead_until_s: dict[object, float] = {}


@contextmanager
def ahead_of_drawings() -> Iterator[None]:
    """Around a request. It waits for Redis and SQL several times, and a drawing would else slip into each wait."""
    request = object()
    _ahead_until_s[request] = time.monotonic() + _HEAD_START_S
    try:
        yield
    finally:
        del _ahead_until_s[request]


async def pause_for_requests() -> None:
    """Drawing blocks the event loop, so a page of many parts awaits this between them."""
    await asyncio.sleep(_PAUSE_S)
    # Only those that are here now, so that a steady flow of requests cannot keep a page from being drawn.
    for request in list(_ahead_until_s):
        while time.monotonic() < _ahead_until_s.get(request, 0.0):
            await asyncio.sleep(_PAUSE_S)


class DrawingQueue:
    def __init__(self) -> None:
        self._pausing = asyncio.Lock()

    async def wait_to_draw(self) -> None:
        """Callers go on in the order they came, each after a pause of its own.

        Nothing is held afterwards, so a page that hangs holds up no other.
        """
        async with self._pausing:
            await pause_for_requests()
