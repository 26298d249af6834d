"""Count and time this process's requests, and log each command."""

import logging
import time

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE")
_BUCKETS_S = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)

_log = logging.getLogger(__name__)


class RequestMetrics:
    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        ProcessCollector(registry=registry)
        self._requests = Counter(
            "crosshead_http_requests", "Requests answered.", ["method", "route", "status"], registry=registry
        )
        self._waits = Histogram(
            "crosshead_http_wait_seconds", "Until an answer starts.", ["route"], buckets=_BUCKETS_S, registry=registry
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started_s = time.monotonic()

        async def metered(message: Message) -> None:
            if message["type"] == "http.response.start":
                self._note(scope, message["status"], time.monotonic() - started_s)
            await send(message)

        await self._app(scope, receive, metered)

    def _note(self, scope: Scope, status: int, wait_s: float) -> None:
        # No label takes what a caller typed, so their number is bounded.
        method = scope["method"] if scope["method"] in _METHODS else "other"
        route = getattr(scope.get("route"), "name", None) or "none"
        self._requests.labels(method, route, status).inc()
        self._waits.labels(route).observe(wait_s)
        actor = scope.get("state", {}).get("actor")
        if actor and method not in ("GET", "HEAD"):
            path = scope["path"][:300]
            fields = {"actor": actor.name, "via": actor.via, "method": method, "path": path, "status": status}
            _log.info("%s %s by %s: %d", method, path, actor.name, status, extra={"fields": fields})
