"""Whether the installation does its work: checked at the start, logged while it runs, and told to a monitor."""

import asyncio
import logging
import math
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from app.bus.live import publishing_marks
from app.bus.requirements import check_server
from app.errors import CrossheadError, UnavailableError
from app.operations.runtime.outages import OutageLog
from app.operations.runtime.site import Site
from app.store.people import installation

_log = logging.getLogger(__name__)

_LOOK_EVERY_S = 1.0
_SILENT_S = 20.0  # beyond the slowest scan: time enough for a start or a takeover
_DATABASE_WITHIN_S = 3.0


async def refuse_unfit_redis(site: Site) -> None:
    """One that is only down is waited for, since the services of a machine start in any order."""
    with suppress(UnavailableError):
        if not (await check_server(site.redis, site.stations)).identity and site.redis.can_fail_over:
            _log.warning("Redis does not allow INFO, so leases cannot be kept safe through a failover. Allow +info")


async def watch_scans(site: Site) -> None:
    """Log a station that no worker scans, whatever the cause. Looking also moves this process to a new primary."""
    redis = OutageLog(_log, "Using Redis")
    heard: dict[str, tuple[bytes | None, float]] = {}
    silent: set[str] = set()
    while True:
        await asyncio.sleep(_LOOK_EVERY_S)
        stations = site.stations
        try:
            if site.redis.can_fail_over:
                await check_server(site.redis, stations)
            marks = await publishing_marks(site.redis, list(stations))
        except CrossheadError as error:
            redis.failed(str(error))
            continue
        redis.recovered()
        now_s = time.monotonic()
        heard = {name: last for name, last in heard.items() if name in stations}  # a retired one starts afresh
        for name, mark in marks.items():
            slowest_s = max((link.scan_s for link in stations[name].links.values()), default=0.0)
            if name not in heard or mark not in (None, heard[name][0]):
                heard[name] = mark, now_s
                if name in silent:
                    silent.remove(name)
                    _log.info("Station %s is scanned again", name)
            elif now_s - heard[name][1] > _SILENT_S + slowest_s and name not in silent:
                silent.add(name)
                _log.error("No worker scans station %s. Check that one runs, with this station and this Redis", name)


class Readiness:
    """Anybody may ask. So the answer names no host or station, and callers share one look a second."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._looking = asyncio.Lock()
        self._looked_at_s = -math.inf
        self._faults: list[str] = []
        self._thread = ThreadPoolExecutor(1, "readiness")  # a database that hangs holds up nothing else

    async def faults(self) -> list[str]:
        async with self._looking:
            if time.monotonic() - self._looked_at_s > _LOOK_EVERY_S:
                found = await asyncio.gather(self._redis_fault(), self._database_fault(), self._scan_fault())
                self._faults, self._looked_at_s = [fault for fault in found if fault], time.monotonic()
        return self._faults

    async def _redis_fault(self) -> str:
        try:
            await check_server(self._site.redis, self._site.stations)
        except CrossheadError:
            return "Redis cannot be used; the log says why."
        return ""

    async def _database_fault(self) -> str:
        def read() -> None:
            with self._site.database.reading() as session:
                installation(session)

        try:
            async with asyncio.timeout(_DATABASE_WITHIN_S):
                await asyncio.wrap_future(self._thread.submit(read))
        except (UnavailableError, TimeoutError):
            return "The database is not available."
        return ""

    async def _scan_fault(self) -> str:
        stations = list(self._site.stations.values())
        stale = sum([bool((await self._site.live.as_scanned(station)).stale_cause) for station in stations])
        return f"Stations that are not being scanned: {stale} of {len(stations)}." if stale else ""
