"""Log a failure once and its recovery once, however often the work is retried in between."""

import logging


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
