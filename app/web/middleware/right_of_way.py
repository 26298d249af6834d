"""Requests go before the drawing of live pages, so that open dashboards do not slow a command or a SCADA poll."""

import asyncio
import time
from contextlib import suppress

from starlette.types import ASGIApp, Message, Receive, Scope, Send

_QUICK_S = 0.06  # a request that takes longer is waiting for something other than the processor
_MOST_DELAY_S = 0.06
_TURN_S = 0.003
_LOOP_ROUNDS = 3  # what it takes the event loop to read a request that has arrived, and to begin it


class RightOfWay:
    def __init__(self) -> None:
        self._unanswered: dict[object, float] = {}
        self._answered = asyncio.Event()
        self._queue = asyncio.Lock()
        self._pages_go_until_s = 0.0
        self._turn: tuple[object, float] = (None, 0.0)  # whose it is, and until when

    async def give_way(self) -> None:
        """Await this before each piece of drawing. Pages take turns of a few milliseconds, after the quick requests."""
        page = asyncio.current_task()
        if self._turn[0] is page and time.monotonic() < self._turn[1]:
            return
        async with self._queue:
            for _ in range(_LOOP_ROUNDS):
                await asyncio.sleep(0)
            await self.after_requests()
            self._turn = (page, time.monotonic() + _TURN_S)

    async def after_requests(self) -> None:
        """Wait for the quick requests under way. However many come, the pages keep half of the time."""
        since_s = time.monotonic()
        if since_s < self._pages_go_until_s:
            return
        while (
            left_s := min(since_s + _MOST_DELAY_S, max(self._unanswered.values(), default=0)) - time.monotonic()
        ) > 0:
            self._answered.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(left_s):
                    await self._answered.wait()
        self._pages_go_until_s = max(self._pages_go_until_s, 2 * time.monotonic() - since_s)

    def around(self, app: ASGIApp) -> ASGIApp:
        async def watched(scope: Scope, receive: Receive, send: Send) -> None:
            async def answer(message: Message) -> None:
                self._done(answer)
                await send(message)

            self._unanswered[answer] = time.monotonic() + _QUICK_S
            try:
                await app(scope, receive, answer)
            finally:
                self._done(answer)

        return watched

    def _done(self, request: object) -> None:
        if self._unanswered.pop(request, None):
            self._answered.set()
