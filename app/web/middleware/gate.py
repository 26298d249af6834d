"""What every request passes before it is routed, and the headers on every answer."""

import logging
from collections.abc import Collection

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.errors import CrossheadError, UnavailableError
from app.operations.people.credentials import digest
from app.web.auth.access import bearer_token, identify, is_under, signed_in_actor
from app.web.auth.origins import ALLOWED_HOSTS_VARIABLE, host_is_expected, is_cross_origin
from app.web.middleware.rate_limit import RateLimit
from app.web.routing.problems import answer_error, problem_response

_log = logging.getLogger(__name__)

CONTENT_SECURITY_POLICY = "; ".join(
    [
        "default-src 'self'",
        "script-src 'self'",
        "style-src 'self' 'unsafe-inline'",  # Plotly styles its plots inline
        "img-src 'self' data: blob:",
        "object-src 'none'",
        "base-uri 'none'",
        "form-action 'self'",
        "frame-ancestors 'none'",
    ]
)
_HEADERS = {
    "Content-Security-Policy": CONTENT_SECURITY_POLICY,
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Permissions-Policy": "camera=(), microphone=(), geolocation=()",
    "Cache-Control": "no-store",  # a page from the cache would show old values as live
}
_TLS_HEADERS = {"Strict-Transport-Security": "max-age=31536000", "Cross-Origin-Opener-Policy": "same-origin"}
_PLAIN_TEXT = "text/plain; charset=utf-8"
_ANONYMOUS = ("/static", "/healthz", "/readyz", "/openapi.json")


class Gate:
    """Checks Host and rate, finds the actor, and turns strangers away from /api and /ui before routing."""

    def __init__(self, app: ASGIApp, allowed_hosts: Collection[str], rate_limit: RateLimit) -> None:
        self._app = app
        self._allowed_hosts = allowed_hosts
        self._rate_limit = rate_limit
        self._warned_of_proxy = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        request = Request(scope)
        request.state.actor = request.state.access_outage = None
        too_large = False

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in (_HEADERS | _TLS_HEADERS if scope["scheme"] == "https" else _HEADERS).items():
                    headers.setdefault(name, value)
            await send(message)

        async def send_answer(message: Message) -> None:
            # Starlette's body limit answers in plain text, past every exception handler.
            nonlocal too_large
            if message.get("status") == 413 and MutableHeaders(scope=message).get("content-type") == _PLAIN_TEXT:
                too_large = True
                await (await answer_error(request, HTTPException(413)))(scope, receive, send_with_headers)
            elif not too_large:
                await send_with_headers(message)

        self._warn_of_hidden_tls(request)
        answer = await self._refusal(request) or self._app
        return await answer(scope, receive, send_answer)

    def _warn_of_hidden_tls(self, request: Request) -> None:
        """Everything works behind such a proxy, so nothing else would show it."""
        if self._warned_of_proxy or request.scope["scheme"] == "https":
            return
        if request.headers.get("origin", "").startswith("https://") and not is_cross_origin(request):
            self._warned_of_proxy = True
            _log.warning(
                "A browser uses HTTPS, but no trusted proxy says so, and cookies lack Secure. "
                "Have the proxy send X-Forwarded-Proto, and put its address in FORWARDED_ALLOW_IPS"
            )

    async def _refusal(self, request: Request) -> ASGIApp | None:
        if not host_is_expected(request, self._allowed_hosts):
            mend = f"If it is yours, add it to {ALLOWED_HOSTS_VARIABLE}."
            return problem_response(request, 400, f"Crosshead does not answer to this host name. {mend}")
        if any(is_under(request, prefix) for prefix in _ANONYMOUS):
            return None
        token = bearer_token(request) if is_under(request, "/api") else None
        if token and (wait_s := self._rate_limit.wait_s(digest(token))):
            detail = f"A token may make {self._rate_limit.per_s:g} requests a second. /values reads many in one call."
            return problem_response(request, 429, detail, {"Retry-After": str(wait_s)})
        try:
            request.state.actor = await identify(request)
        except UnavailableError as outage:
            request.state.access_outage = outage  # a public page is still served
        if is_under(request, "/api") or is_under(request, "/ui"):
            try:
                signed_in_actor(request)
            except CrossheadError as error:
                return await answer_error(request, error)
        return None
