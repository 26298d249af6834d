"""A lease gives one process the right to scan and write for a station."""

import secrets
from collections.abc import Callable
from enum import IntEnum

from redis.asyncio import Redis

from app.bus.connection import key, outages_named
from app.clock import SYSTEM_CLOCK, Clock

# Short enough that another worker takes over, connects and writes inside the PLC's 5 s.
LEASE_S = 2.0
# The holder stops this long before Redis would let another in, for clock drift and a write on its way.
_MARGIN_S = 0.2

_CLAIM = """
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
local last = redis.call('GETSET', KEYS[2], ARGV[1])
if last == ARGV[1] then return 1 elseif last then return 2 else return 3 end
"""
_RELEASE = "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end"


class Claim(IntEnum):
    DENIED = 0  # another process holds it
    KEPT = 1  # nobody else has held it since we last did
    TAKEN_OVER = 2  # its last holder let go or died
    FIRST = 3  # Redis knows of no earlier holder: it is new, or was flushed


class Lease:
    def __init__(self, redis: Redis, station: str, clock: Clock = SYSTEM_CLOCK) -> None:
        self._clock = clock
        self._redis = redis
        self._keys = (key("lease", station), key("last-holder", station))
        self._token = secrets.token_hex(8)
        self._until = 0.0
        self.term = 0
        """Grows whenever another process has held the lease, so that work begun before then can tell."""

    def is_held(self) -> bool:
        """Judged on our monotonic clock, so a process that was frozen knows without asking."""
        return self._clock.monotonic_s() < self._until

    def permit(self) -> Callable[[], bool]:
        """For work that begins now: true while the lease is held, and never again once another process has had it."""
        term = self.term
        return lambda: self.is_held() and self.term == term

    async def claim(self) -> Claim:
        """Take the lease if it is free, or renew it if it is ours."""
        asked = self._clock.monotonic_s()
        with outages_named():
            claim = Claim(await self._redis.eval(_CLAIM, 2, *self._keys, self._token, int(LEASE_S * 1000)))
        self._until = 0.0 if claim is Claim.DENIED else asked + LEASE_S - _MARGIN_S
        if claim in (Claim.DENIED, Claim.TAKEN_OVER):
            self.term += 1
        return claim

    async def release(self) -> None:
        self._until = 0.0
        with outages_named():
            await self._redis.eval(_RELEASE, 1, self._keys[0], self._token)
