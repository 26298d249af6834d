"""Run one station for as long as this process holds its lease."""

import asyncio
import logging
from contextlib import suppress

from pydantic import ValidationError

from app.bus.leases import LEASE_S, Claim, Lease
from app.bus.live import StationBus
from app.errors import UnavailableError
from app.operations.live.snapshots import Snapshot
from app.operations.registry.loops import station_loops
from app.operations.runtime.outages import OutageLog
from app.operations.runtime.station_quota import StationQuota
from app.operations.runtime.station_scans import StationScans, WorkerServices
from app.operations.scan.loop import Loop
from app.station import Station

_log = logging.getLogger(__name__)
_CLAIM_EVERY_S = LEASE_S / 8
_RESTART_AFTER_S = 1.0


class StationRunner:
    def __init__(self, worker: WorkerServices, station_id: str, quota: StationQuota) -> None:
        self._worker = worker
        self._site = worker.site
        self._id = station_id
        self._bus = StationBus(worker.site.redis, station_id)
        self._lease = Lease(worker.site.redis, station_id, worker.clock)
        self._quota = quota
        self._outage = OutageLog(_log, f"The lease of station {station_id}")

    async def run(self) -> None:
        """Wait for the lease, scan while it is ours, and start over when it or the station's file changes.

        Ends when the station is retired.
        """
        try:
            while self._id in self._site.stations:
                claim = await self._claim() if self._quota.has_room_for(self._id) or self._lease.is_held() else None
                if claim in (None, Claim.DENIED) or self._id not in self._site.stations:
                    await asyncio.sleep(_CLAIM_EVERY_S)
                    continue
                self._quota.take(self._id)
                try:
                    await self._hold(listen_first=claim is Claim.FIRST)
                except Exception:
                    _log.exception("Station %s failed and starts again", self._id)
                    await asyncio.sleep(_RESTART_AFTER_S)
                _log.info("Left station %s", self._id)
                if self._quota.is_surplus(self._id):
                    await self._release()
                self._quota.give_up(self._id)
        finally:
            await self._release()

    async def _release(self) -> None:
        with suppress(UnavailableError):
            await self._lease.release()

    async def _claim(self) -> Claim | None:
        try:
            claim = await self._lease.claim()
        except UnavailableError as error:
            self._outage.failed(str(error))
            return None
        self._outage.recovered()
        return claim

    async def _hold(self, *, listen_first: bool) -> None:
        station, term = self._site.station(self._id), self._lease.term
        _log.info("Scanning station %s", self._id)
        async with asyncio.TaskGroup() as group:
            scans = group.create_task(self._scan(station, listen_first))
            while self._lease.term == term and self._site.stations.get(self._id) is station:
                if self._quota.is_surplus(self._id):
                    break
                await asyncio.sleep(_CLAIM_EVERY_S)
                await self._claim()
            scans.cancel()

    async def _scan(self, station: Station, listen_first: bool) -> None:
        loops = station_loops(station)
        scans = StationScans(self._worker, station, loops, self._lease, listen_first=listen_first)
        await self._resume(loops, scans)
        await scans.run()

    async def _resume(self, loops: list[Loop], scans: StationScans) -> None:
        for loop in loops:
            try:
                found = await self._bus.detail(loop.subject)
            except UnavailableError:
                return
            if found is not None:
                published, detail = found
                # Another release may have written it in another shape; the loop then starts afresh.
                with suppress(ValidationError):
                    snapshot = Snapshot.model_validate_json(published.snapshot).aged(published.age_s, None)
                    scans.runner.resume(snapshot)
                    loop.resume(snapshot, detail)
