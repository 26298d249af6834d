"""Run one station for as long as this process holds its lease."""

import asyncio
import logging
import math
from contextlib import suppress

from pydantic import ValidationError
from redis.asyncio import Redis

from app.bus.leases import LEASE_S, Claim, Lease
from app.bus.live import STREAM_DEPTH_S, StationBus
from app.errors import UnavailableError
from app.links.opcua import PlcLink
from app.operations.live.snapshots import Snapshot, link_subject
from app.operations.registry.loops import station_loops
from app.operations.runtime.outages import OutageLog
from app.operations.runtime.site import Site
from app.operations.runtime.station_quota import StationQuota
from app.operations.scan.compute_queue import ComputeQueue
from app.operations.scan.loop import Loop
from app.operations.scan.recorder import Recorder
from app.operations.scan.scanner import UNLINKED_SCAN_S, Running, Scanner
from app.station import Station

_log = logging.getLogger(__name__)
_CLAIM_EVERY_S = LEASE_S / 8
_RESTART_AFTER_S = 1.0


class StationRunner:
    def __init__(
        self, site: Site, station_id: str, redis: Redis, recorder: Recorder, quota: StationQuota, turns: ComputeQueue
    ) -> None:
        self._site = site
        self._id = station_id
        self._bus = StationBus(redis, station_id)
        self._lease = Lease(redis, station_id)
        self._recorder = recorder
        self._quota = quota
        self._turns = turns
        self._outage = OutageLog(_log, f"The lease of station {station_id}")

    async def run(self) -> None:
        """Wait for the lease, scan while it is ours, and start over when it or the station's file changes."""
        try:
            while True:
                claim = await self._claim() if self._quota.has_room or self._lease.held else None
                if claim in (None, Claim.DENIED):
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
            scans = group.create_task(self._scan(station, term, listen_first))
            while self._lease.term == term and self._site.stations.get(self._id) is station:
                if self._quota.is_surplus(self._id):
                    break
                await asyncio.sleep(_CLAIM_EVERY_S)
                await self._claim()
            scans.cancel()

    async def _scan(self, station: Station, term: int, listen_first: bool) -> None:
        loops = station_loops(station)
        await self._resume(loops)
        scans_per_s = sum(1 / link.scan_s for link in station.links.values()) or 1 / UNLINKED_SCAN_S
        running = Running(
            station=station,
            subjects=[*map(link_subject, station.links), *(loop.subject for loop in loops)],
            bus=self._bus,
            lease=self._lease,
            permit=lambda: self._lease.held and self._lease.term == term,
            decisions=self._site.decisions,
            recorder=self._recorder,
            pool=self._site.pool,
            turns=self._turns,
            stream_depth=math.ceil(1.25 * STREAM_DEPTH_S * scans_per_s),
            listen_first=listen_first,
        )
        scanners = [] if station.links else [Scanner(running, None, loops)]
        # A loop without tags of its own rides on the fastest link's scan.
        fastest = min(station.links, key=lambda name: station.links[name].scan_s, default=None)
        for link in station.links.values():
            own = [loop for loop in loops if (loop.tags.link or fastest) == link.id]
            scanner = Scanner(running, link, own)
            scanners.append(scanner)
            watchdogs = [node for loop in own if "watchdog" in loop.tags for node in loop.tags["watchdog"].nodes]
            running.links[link.id] = PlcLink(
                link,
                reads=[node for loop in own for node in loop.tags.input_nodes] + (watchdogs if link.write else []),
                writes=[node for loop in own for node in loop.tags.output_nodes],
                pki_dir=self._site.data_dir / "pki",
                on_samples=scanner.on_samples,
            )
        async with asyncio.TaskGroup() as group:
            for plc in running.links.values():
                group.create_task(plc.run())
            for scanner in scanners:
                group.create_task(scanner.run())

    async def _resume(self, loops: list[Loop]) -> None:
        for loop in loops:
            try:
                found = await self._bus.detail(loop.subject)
            except UnavailableError:
                return
            if found is not None:
                published, detail = found
                # Another release may have written it in another shape; the loop then starts afresh.
                with suppress(ValidationError):
                    loop.resume(Snapshot.model_validate_json(published.snapshot).aged(published.age_s, None), detail)
