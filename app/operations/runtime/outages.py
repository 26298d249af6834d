"""Log a failure once and its recovery once, however often the work is retried in between."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import Any

_RESTART_AFTER_S = 5.0


class OutageLog:
    def __init__(self, logger: logging.Logger, what: str) -> None:
        self._logger = logger
        self._what = what
        self.cause = ""

    def failed(self, cause: str, *, unexpected: bool = False) -> None:
        """`unexpected` adds the traceback of the exception being handled."""
        if not self.cause:
            self._logger.warning("%s failed: %s", self._what, cause, exc_info=unexpected)
        self.cause = cause

    def recovered(self) -> None:
        if self.cause:
            self._logger.info("%s works again", self._what)
        self.cause = ""


async def keep_running(task: Callable[..., Awaitable[None]], *arguments: Any) -> None:
    """Run background work until it returns. A failure is logged and the work starts again; nothing else stops."""
    while True:
        try:
            return await task(*arguments)
        except Exception:
            logging.getLogger(task.__module__).exception("%s failed and starts again", task.__name__)
        await asyncio.sleep(_RESTART_AFTER_S)
