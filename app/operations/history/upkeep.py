"""Settle finished periods and delete what is past its retention, a little at a time."""

import asyncio
import time
from contextlib import suppress

from app.errors import UnavailableError
from app.operations.history.archive import MINUTES, SAMPLES, TEN_MINUTES, expire, settle, unsettled
from app.operations.site import Site
from app.station import Station
from app.station.history import history_of

_LOOK_EVERY_S = 30.0
_EXPIRE_EVERY_S = 3600.0
_LAST_PIECES_MS = 15_000  # a period's last pieces are written this soon after its end
_PAUSE_S = 0.1  # between transactions, so that a command that waits for SQLite gets its turn


def kept_since_ms(station: Station, now_ms: int) -> dict[int, int]:
    """How far back each tier reaches."""
    spans_s = zip((SAMPLES, MINUTES, TEN_MINUTES), history_of(station).spans_s, strict=True)
    return {tier: now_ms - round(1000 * span_s) for tier, span_s in spans_s}


async def keep_tidy(site: Site) -> None:
    expire_at_s = 0.0
    while True:
        await asyncio.sleep(_LOOK_EVERY_S)
        now_ms = time.time_ns() // 10**6
        with suppress(UnavailableError):  # the historian reports a lost database
            await settle_all(site, now_ms - _LAST_PIECES_MS)
            if time.monotonic() >= expire_at_s:
                await expire_all(site, now_ms)
                expire_at_s = time.monotonic() + _EXPIRE_EVERY_S


async def settle_all(site: Site, now_ms: int) -> None:
    while sources := await asyncio.to_thread(unsettled, site.database, now_ms):
        for source in sources:
            await asyncio.to_thread(settle, site.database, source, now_ms)
            await asyncio.sleep(_PAUSE_S)


async def expire_all(site: Site, now_ms: int) -> None:
    for station in site.stations.values():
        for tier, before_ms in kept_since_ms(station, now_ms).items():
            while await asyncio.to_thread(expire, site.database, station.id, tier, before_ms):
                await asyncio.sleep(_PAUSE_S)
