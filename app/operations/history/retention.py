"""Settle finished periods and delete what is past its retention, a little at a time."""

import asyncio
import time
from collections import deque
from contextlib import suppress

from app.errors import UnavailableError
from app.operations.alarms.journal import expire_events
from app.operations.callouts.outbox import expire_messages
from app.operations.history.archive import MINUTES, SAMPLES, TEN_MINUTES, expire, settle, unsettled
from app.operations.history.value_arrays import from_ms
from app.operations.reports.shift_notes import expire_notes
from app.operations.runtime.site import Site
from app.operations.trips.samples import expire_trips, keep_trip_samples
from app.station import Station
from app.station.sections.history import history_of

_LOOK_EVERY_S = 30.0
_EXPIRE_EVERY_S = 3600.0
_BELIEVED_AFTER_S = 86_400.0
_LAST_PIECES_MS = 15_000  # a period's last pieces are written this soon after its end
_PAUSE_S = 0.1  # between transactions, so that a command that waits for SQLite gets its turn


def kept_since_ms(station: Station, now_ms: int) -> dict[int, int]:
    """How far back each tier reaches."""
    spans_s = zip((SAMPLES, MINUTES, TEN_MINUTES), history_of(station).spans_s, strict=True)
    return {tier: now_ms - round(1000 * span_s) for tier, span_s in spans_s}


class RetentionClock:
    """Believes a step forward only once it has lasted a day: a time server's slip must not delete the history."""

    def __init__(self) -> None:
        self._offsets_ms: deque[tuple[float, int]] = deque()

    def now_ms(self, wall_ms: int, monotonic_s: float) -> int:
        elapsed_ms = round(1000 * monotonic_s)
        self._offsets_ms.append((monotonic_s, wall_ms - elapsed_ms))
        while monotonic_s - self._offsets_ms[0][0] > _BELIEVED_AFTER_S:
            self._offsets_ms.popleft()
        return elapsed_ms + min(offset_ms for _, offset_ms in self._offsets_ms)


async def keep_tidy(site: Site) -> None:
    expire_at_s, clock = 0.0, RetentionClock()
    while True:
        await asyncio.sleep(_LOOK_EVERY_S)
        now_ms = time.time_ns() // 10**6
        with suppress(UnavailableError):  # the historian reports a lost database
            await settle_all(site, now_ms - _LAST_PIECES_MS)
            if time.monotonic() >= expire_at_s:
                await expire_all(site, clock.now_ms(time.time_ns() // 10**6, time.monotonic()))
                expire_at_s = time.monotonic() + _EXPIRE_EVERY_S


async def settle_all(site: Site, now_ms: int) -> None:
    while sources := await asyncio.to_thread(unsettled, site.database, now_ms):
        for source in sources:
            await asyncio.to_thread(settle, site.database, source, now_ms)
            await asyncio.sleep(_PAUSE_S)


async def expire_all(site: Site, now_ms: int) -> None:
    await asyncio.to_thread(expire_messages, site.database, from_ms(now_ms))
    for station in site.stations.values():
        await asyncio.to_thread(keep_trip_samples, site.database, station.id, from_ms(now_ms))
        for tier, before_ms in kept_since_ms(station, now_ms).items():
            while await asyncio.to_thread(expire, site.database, station.id, tier, before_ms):
                await asyncio.sleep(_PAUSE_S)
        before = from_ms(now_ms - round(1000 * history_of(station).keep_alarms_s))
        await asyncio.to_thread(expire_trips, site.database, station.id, before)
        await asyncio.to_thread(expire_notes, site.database, station.id, before)
        while await asyncio.to_thread(expire_events, site.database, station.id, before):
            await asyncio.sleep(_PAUSE_S)
