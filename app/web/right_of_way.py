"""Requests go before the drawing of live pages, so that open dashboards do not slow a command or a SCADA poll."""

import asyncio
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

_QUICK_S = 0.04  # a request that takes longer is waiting for something other than the processor
_MOST_DELAY_S = 0.12
_LOOK_EVERY_S = 0.002


class RightOfWay:
    def __init__(self) -> None:
        self._unanswered: dict[object, float] = {}
        self._queue = asyncio.Lock()

    async def give_way(self) -> None:
        """Await this before drawing. Pages pass one at a time, and after the quick requests."""
        until_s = time.monotonic() + _MOST_DELAY_S
        async with self._queue:
            await asyncio.sleep(0)
            while time.monotonic() < min(until_s, max(self._unanswered.values(), default=0.0)):
                await asyncio.sleep(_LOOK_EVERY_S)

    def around(self, app: ASGIApp) -> ASGIApp:
        async def watched(scope: Scope, receive: Receive, send: Send) -> None:
            async def answer(message: Message) -> None:
                self._unanswered.pop(answer, None)
                await send(message)

            self._unanswered[answer] = time.monotonic() + _QUICK_S
            try:
                await app(scope, receive, answer)
            finally:
                self._unanswered.pop(answer, None)

        return watched
