"""Wait for something to become true, instead of sleeping for a guessed time."""

import asyncio
import inspect
import os
import random
import socket
import time
from collections import deque
from contextlib import suppress

# Only a failure waits this long. A crowded machine can take a minute to draw a page; `make mutate` expects failures.
PATIENCE_S = 4 if "MUTANT_UNDER_TEST" in os.environ else 90
_CLAIMS = deque()


def free_port():
    """A port that stays free until it is used, and while its server restarts.

    It lies below those that the system hands out. A UDP socket of the same number keeps other test processes off it.
    """
    while True:
        address = ("127.0.0.1", random.SystemRandom().randrange(15_000, 32_000))
        with suppress(OSError), socket.socket() as probe, socket.socket(type=socket.SOCK_DGRAM) as claim:
            claim.bind(address)
            probe.bind(address)
            _CLAIMS.append(claim.dup())
            if len(_CLAIMS) > 100:
                _CLAIMS.popleft().close()
            return address[1]


def wait_until(check, what="the condition", timeout_s=PATIENCE_S):
    """Return `check()`'s first true value."""
    deadline = time.monotonic() + timeout_s
    while True:
        asked_at = time.monotonic()
        if value := check():
            return value
        assert time.monotonic() < deadline, f"waited {timeout_s} s for {what}"
        # A check that asks a server or a browser is made less often, or waiting would take a third of a core.
        time.sleep(min(max(20 * (time.monotonic() - asked_at), 0.05), 0.3))


async def eventually(check, what="the condition", timeout_s=PATIENCE_S):
    """`wait_until` for async tests; `check` may be a plain or an async function."""
    deadline = time.monotonic() + timeout_s
    while True:
        value = check()
        if inspect.isawaitable(value):
            value = await value
        if value:
            return value
        assert time.monotonic() < deadline, f"waited {timeout_s} s for {what}"
        await asyncio.sleep(0.02)
