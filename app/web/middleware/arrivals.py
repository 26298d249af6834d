"""What the pages need to know of arriving requests: when the first browser comes, and which requests to give way to."""

import asyncio

from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from app.web.auth.access import is_under
from app.web.streaming.drawing_queue import ahead_of_drawings


class Arrivals:
    def __init__(self, app: ASGIApp, browser_came: asyncio.Event) -> None:
        self._app = app
        self._browser_came = browser_came

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            request = Request(scope)
            if is_under(request, "/api") or is_under(request, "/ui"):
                with ahead_of_drawings():
                    return await self._app(scope, receive, send)
            if "text/html" in request.headers.get("accept", ""):
                self._browser_came.set()
        return await self._app(scope, receive, send)
