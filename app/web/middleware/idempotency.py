"""`Idempotency-Key` for every command under /api: a repeated request gets the first one's answer and does not run.

The key is claimed in SQL before the command starts. If the process dies before the answer is stored, the claim stays,
so the command may have run once or not at all, but never runs twice.
"""

import asyncio
import hmac
import json
import logging
import os
import re
import time
import zlib
from contextlib import suppress
from contextvars import ContextVar
from tempfile import SpooledTemporaryFile
from typing import IO

import sqlalchemy as sa
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from fastapi.routing import RouteContext
from python_multipart.multipart import parse_options_header
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.errors import CrossheadError, InputError, RefusedError, UnavailableError
from app.store import answers
from app.store.database import Database
from app.web.auth.access import api_routes, bearer_token, is_under, route_path, rule_of
from app.web.routing.problems import answer_error

HEADER = "Idempotency-Key"
KEY_PATTERN = r"^[!-~]{1,255}$"
WAIT_S = 10.0  # for the first request with the same key to end
_LOOK_EVERY_S = 0.2
_CHUNK_BYTES = 1 << 16
_IN_MEMORY_BYTES = 1 << 20
_NONCE_BYTES = 12

_log = logging.getLogger(__name__)
# The commits that the running command has tried. `asyncio.to_thread` carries it into the command's threads.
_commits: ContextVar[list[None]] = ContextVar("commits")


class _Secret:
    """Hashes and ciphers keyed by the caller's token, which is not stored: a body may hold a password, and an answer
    a new token."""

    def __init__(self, token: str, key: str) -> None:
        self._root = hmac.digest(token.encode(), key.encode(), "sha256")
        self.row = hmac.digest(self._root, b"row", "sha256").hex()
        self._cipher = AESGCM(hmac.digest(self._root, b"answer", "sha256"))

    def fingerprint(self, request: Request, body: IO[bytes]) -> str:
        """Blind to what a client may change between attempts: the order of JSON keys and a form's boundary."""
        address = [request.method, route_path(request), request.scope["query_string"].decode("latin-1")]
        mac = hmac.new(self._root, json.dumps(address).encode(), "sha256")
        media_type, options = parse_options_header(request.headers.get("content-type"))
        body.seek(0)
        if media_type == b"application/json":
            with suppress(ValueError, RecursionError):
                mac.update(json.dumps(json.load(body), sort_keys=True).encode())
                return mac.hexdigest()
            body.seek(0)
        boundary = options.get(b"boundary")
        for line in body:
            mac.update(line.replace(boundary, b"") if boundary else line)
        return mac.hexdigest()

    def seal(self, answer: Response) -> bytes:
        head = json.dumps([answer.status_code, dict(answer.headers)]).encode()
        nonce = os.urandom(_NONCE_BYTES)
        return nonce + self._cipher.encrypt(nonce, zlib.compress(head + b"\n" + bytes(answer.body)), None)

    def replay(self, sealed: bytes) -> Response:
        plain = zlib.decompress(self._cipher.decrypt(sealed[:_NONCE_BYTES], sealed[_NONCE_BYTES:], None))
        head, _, body = plain.partition(b"\n")
        status, headers = json.loads(head)
        return Response(body, status, headers | {"Idempotent-Replayed": "true"})


class Idempotency:
    """Stands inside the gate, so the token is known to be valid."""

    def __init__(self, app: ASGIApp, database: Database, max_body_bytes: int) -> None:
        self._app = app
        self._database = database
        self._max_body_bytes = max_body_bytes
        sa.event.listen(database.engine, "commit", lambda _: _commits.get([]).append(None))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive) if scope["type"] == "http" else None
        if request is None or (route := _keyed_route(request)) is None:
            return await self._app(scope, receive, send)
        try:
            answer = await self._answer(request, route.max_body_size or self._max_body_bytes)
        except (CrossheadError, HTTPException) as error:
            answer = await answer_error(request, error)
        except ClientDisconnect:
            return None
        return await answer(scope, receive, send)

    async def _answer(self, request: Request, max_body_bytes: int) -> Response:
        key = request.headers[HEADER]
        if not re.fullmatch(KEY_PATTERN, key):
            raise InputError(f"An {HEADER} has 1 to 255 printable ASCII characters and no space. A UUID does well.")
        secret = _Secret(bearer_token(request) or "", key)
        with SpooledTemporaryFile(_IN_MEMORY_BYTES) as body:
            async for chunk in request.stream():
                body.write(chunk)
                if body.tell() > max_body_bytes:
                    raise HTTPException(413, f"The request's body is larger than {max_body_bytes:,} bytes.")
            fingerprint = await asyncio.to_thread(secret.fingerprint, request, body)
            if (sealed := await self._claim(secret.row, fingerprint)) is not None:
                return secret.replay(sealed)
            commits: list[None] = []
            outer = _commits.set(commits)
            try:
                answer = await self._run(request, body)
            finally:
                _commits.reset(outer)
        try:
            if answer.status_code == 503 and not commits:  # nothing happened, and the caller is told to try again
                await asyncio.to_thread(answers.release, self._database, secret.row)
            else:
                await asyncio.to_thread(lambda: answers.keep(self._database, secret.row, secret.seal(answer)))
        except UnavailableError as error:
            _log.warning("The answer to %s %s could not be kept: %s", request.method, route_path(request), error)
        return answer

    async def _claim(self, row: str, fingerprint: str) -> bytes | None:
        """The earlier answer, or None if this request is the one to run."""
        give_up_s = time.monotonic() + WAIT_S
        while standing := await asyncio.to_thread(answers.claim, self._database, row, fingerprint):
            if standing.request != fingerprint:
                raise InputError(f"This {HEADER} was used for another request. Give each command its own key.")
            if standing.answer is not None:
                return standing.answer
            if time.monotonic() > give_up_s:
                raise RefusedError(
                    f"The first request with this {HEADER} is still running, or was cut off before its answer was "
                    "kept. It does not run again. Ask again later, or see in the audit trail whether it was done."
                )
            await asyncio.sleep(_LOOK_EVERY_S)
        return None

    async def _run(self, request: Request, body: IO[bytes]) -> Response:
        """Run the route to its end whether or not the caller still listens."""
        sent: list[Message] = []
        body.seek(0)
        ended = False

        async def receive() -> Message:
            nonlocal ended
            if ended:
                await asyncio.Future()
            chunk = body.read(_CHUNK_BYTES)
            ended = len(chunk) < _CHUNK_BYTES
            return {"type": "http.request", "body": chunk, "more_body": not ended}

        async def send(message: Message) -> None:
            sent.append(message)

        # The next attempt may not take a compressed answer.
        request.scope["headers"] = [pair for pair in request.scope["headers"] if pair[0] != b"accept-encoding"]
        try:
            await self._app(request.scope, receive, send)
        except Exception as error:
            _log.exception("%s %s failed", request.method, route_path(request))
            return await answer_error(request, error)
        headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in sent[0]["headers"]}
        return Response(b"".join(message.get("body", b"") for message in sent[1:]), sent[0]["status"], headers)


def _keyed_route(request: Request) -> RouteContext | None:
    """The route of a command that has a key. What the role forbids takes no key, and goes on to be refused."""
    if request.method in ("GET", "HEAD") or HEADER not in request.headers or not is_under(request, "/api"):
        return None
    for route in api_routes(request.app):
        if request.method in (route.methods or ()) and route.path_regex.match(route_path(request)):
            return route if request.state.actor.role in rule_of(route).roles else None
    return None
