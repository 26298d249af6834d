"""The response that carries server-sent events."""

from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress

from sse_starlette import EventSourceResponse
from sse_starlette.sse import SendTimeoutError
from starlette.types import Receive, Scope, Send


class EventStream(EventSourceResponse):
    """Sends `events` as they are, and closes the generator as soon as its reader is gone."""

    def __init__(self, events: AsyncGenerator[bytes, None], send_timeout_s: float) -> None:
        super().__init__(events, ping=0, send_timeout=send_timeout_s)
        self._events = events

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # A reader that has stopped reading is dropped; that is no fault of the server's.
        with suppress(SendTimeoutError):
            async with aclosing(self._events):
                await super().__call__(scope, receive, send)
