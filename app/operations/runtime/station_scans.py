"""Put a station's links and scanners together, for one term of its lease."""

import asyncio
import math
from collections.abc import Sequence
from dataclasses import dataclass

from app.bus.leases import Lease
from app.bus.live import STREAM_DEPTH_S, StationBus
from app.clock import SYSTEM_CLOCK, Clock
from app.links.addressed import whole_nodes
from app.links.interface import PlcLink, Sample
from app.links.registry import new_link
from app.operations.runtime.frozen_scans import freeze_conditions
from app.operations.runtime.site import Site
from app.operations.scan.compute_queue import ComputeQueue
from app.operations.scan.computing import LoopRunner
from app.operations.scan.loop import Loop
from app.operations.scan.recorder import Recorder
from app.operations.scan.redis_output import RedisOutput
from app.operations.scan.scanner import ScannedLink, Scanner
from app.operations.scan.skipped_scans import SkippedScans
from app.operations.scan.timing import ScanTimer
from app.operations.scan.writing import TableWriter, watchdog_nodes
from app.operations.scan.written_tags import WrittenTagGuard
from app.station import Station
from app.station.links.link import Link

_UNLINKED_SCAN_S = 1.0


@dataclass(frozen=True)
class WorkerServices:
    """What all the stations of one worker share."""

    site: Site
    recorder: Recorder
    queue: ComputeQueue
    clock: Clock = SYSTEM_CLOCK


class StationScans:
    """They may write while `lease` is held, until another process has had it."""

    def __init__(
        self, worker: WorkerServices, station: Station, loops: Sequence[Loop], lease: Lease, *, listen_first: bool
    ) -> None:
        site = worker.site
        self._worker = worker
        self._station = station
        self._bus = StationBus(site.redis, station.id)
        self._lease = lease
        self._permit = lease.permit()
        self._listen_first = listen_first
        self._links: dict[str, PlcLink] = {}
        self.runner = LoopRunner(
            station,
            loops,
            self._links,
            decisions=site.decisions,
            pool=site.pool,
            store=worker.recorder.add,
            clock=worker.clock,
        )
        # A loop without tags of its own rides on the fastest link's scan.
        fastest = min(station.links, key=lambda name: station.links[name].scan_s, default=None)
        self.scanners = [
            self._scanner(link, [loop for loop in loops if (loop.tags.link or fastest) == link.id])
            for link in station.links.values()
        ] or [self._scanner(None, loops)]

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            for plc in self._links.values():
                group.create_task(plc.run())
            for scanner in self.scanners:
                group.create_task(scanner.run())

    def _scanner(self, link: Link | None, loops: Sequence[Loop]) -> Scanner:
        worker = self._worker
        timer = ScanTimer(link.scan_s if link else _UNLINKED_SCAN_S, worker.clock)
        output = RedisOutput(
            self._station.id,
            link.id if link else "",
            self._bus,
            lease=self._lease,
            permit=self._permit,
            stream_depth=_stream_depth(self._station),
        )
        scanned = self._scanned_link(link, loops, timer, output) if link else None
        name = f"Link {link.id} of station {self._station.id}" if link else f"Station {self._station.id}"
        return Scanner(
            scanned,
            loops,
            timer=timer,
            queue=worker.queue,
            runner=self.runner,
            output=output,
            skipped=SkippedScans(name, timer.scan_s, worker.clock),
            clock=worker.clock,
        )

    def _scanned_link(self, link: Link, loops: Sequence[Loop], timer: ScanTimer, output: RedisOutput) -> ScannedLink:
        def on_samples(samples: Sequence[Sample]) -> None:
            output.queue_samples(samples)
            # A scan that waited for the like of its own watchdog's count would always start late.
            if any(sample.node not in own_counts for sample in samples):
                timer.samples_arrived()

        station, decisions = self._station.id, self._worker.site.decisions
        reads = [node for loop in loops for node in (*loop.tags.input_nodes, *loop.tags.fault_nodes)]
        # Watchdogs are read to see them arrive, and to notice another writer.
        watchdogs = [node for loop in loops for node in watchdog_nodes(loop)] if link.write else []
        own_counts = set(whole_nodes(watchdogs)) - set(whole_nodes(reads))
        plc = self._links[link.id] = new_link(
            link,
            reads=reads + watchdogs,
            writes=[node for loop in loops for node in loop.tags.output_nodes],
            pki_dir=self._worker.site.data_dir / "pki",
            on_samples=on_samples,
            station=station,
            vet=WrittenTagGuard(station, link.id, decisions, self._worker.recorder.add).vet,
        )
        writer = TableWriter(
            link, loops, self._links, permit=self._permit, listen_first=self._listen_first, clock=self._worker.clock
        )
        return ScannedLink(link, plc, writer, lambda now: freeze_conditions(decisions.known(station), now))


def _stream_depth(station: Station) -> int:
    """Entries that last `STREAM_DEPTH_S`, even if every scan starts early."""
    scans_per_s = sum(1 / link.scan_s for link in station.links.values()) or 1 / _UNLINKED_SCAN_S
    return math.ceil(1.25 * STREAM_DEPTH_S * scans_per_s)
