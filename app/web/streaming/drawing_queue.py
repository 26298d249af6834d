"""Live pages are drawn one at a time. All at once after a scan, they would keep commands and REST waiting."""

import asyncio

_PAUSE_S = 0.002


async def pause_for_requests() -> None:
    """Drawing blocks the event loop, so a page of many parts awaits this between them."""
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
