"""The scan of one link: stream its samples, run its loops, write their tables, publish their results."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime

from pydantic_core import to_json

from app.bus.leases import Lease
from app.bus.live import StationBus
from app.errors import CrossheadError, UnavailableError
from app.links.opcua import LinkStatus, PlcLink, Sample
from app.links.opcua.subscription import publishing_interval_s
from app.operations.commands.decisions import DecisionCache
from app.operations.live.frames import encode_frame, encode_samples
from app.operations.live.snapshots import Snapshot
from app.operations.runtime.outages import OutageLog
from app.operations.runtime.pool import Pool
from app.operations.scan.common_conditions import link_snapshot, subject_conditions
from app.operations.scan.compute_queue import ComputeQueue
from app.operations.scan.delivery import Channel, deliver
from app.operations.scan.latest_results import LatestResults
from app.operations.scan.loop import Loop, Outcome, Result, Scan
from app.operations.scan.readings import Inputs, link_down
from app.operations.scan.recorder import Recorder
from app.operations.scan.watchdog import LISTENING, WatchdogCounter
from app.station import Station
from app.station.links.link import Link

_log = logging.getLogger(__name__)

UNLINKED_SCAN_S = 1.0
_WRITE_WITHIN = 0.9  # of a scan, counted from when the inputs are read
_PHASE_WINDOW = 0.2  # of a scan: how early or late one may start in order to follow the PLC's publishing
_MOST_UNSENT_SAMPLES = 100_000
_LOOPS_A_BATCH = 25  # a long list of units is written in parts, each while its inputs are fresh


@dataclass
class Running:
    """What the scanners of one station share, for as long as this process holds its lease."""

    station: Station
    subjects: Sequence[str]
    bus: StationBus
    lease: Lease
    permit: Callable[[], bool]
    decisions: DecisionCache
    recorder: Recorder
    pool: Pool
    turns: ComputeQueue
    stream_depth: int
    listen_first: bool
    links: dict[str, PlcLink] = field(default_factory=dict)
    board: LatestResults = field(default_factory=LatestResults)


class Scanner:
    def __init__(self, running: Running, link: Link | None, loops: Sequence[Loop]) -> None:
        self._running = running
        self._link = link
        first = [loop for loop in loops if not loop.after_writes]
        self._batches = [first[start : start + _LOOPS_A_BATCH] for start in range(0, len(first), _LOOPS_A_BATCH)]
        self._after_writes = [loop for loop in loops if loop.after_writes]
        self._scan_s = link.scan_s if link else UNLINKED_SCAN_S
        self._channels = {
            loop.subject: Channel(loop.tags, WatchdogCounter(self._scan_s, listen_first=running.listen_first))
            for loop in loops
            if "watchdog" in loop.tags and loop.tags["watchdog"].nodes
        }
        self._inputs = Inputs()
        self._unsent: deque[Sample] = deque(maxlen=_MOST_UNSENT_SAMPLES)
        self._arrived = asyncio.Event()
        self._once_a_scan = publishing_interval_s(self._scan_s) == self._scan_s
        self._in_phase = False
        self._redis_outage = OutageLog(_log, f"Redis for station {running.station.id}")
        self._faults = {loop.subject: OutageLog(_log, f"{running.station.id}/{loop.subject}") for loop in loops}

    def on_samples(self, samples: Sequence[Sample]) -> None:
        self._unsent.extend(samples)
        self._arrived.set()

    async def run(self) -> None:
        while True:
            started = time.monotonic()
            self._arrived.clear()
            status = self._status()
            await self._scan()
            if status and not status.connected:
                await self._samples_by(started + self._scan_s)  # the PLC's 5 s may be running: write once it is back
            else:
                await self._until_next(started)

    async def _until_next(self, started: float) -> None:
        """Wait one scan, leaning towards the moment samples arrive, so that tables follow them at once."""
        due = started + self._scan_s
        window_s = _PHASE_WINDOW * self._scan_s
        early_s = self._scan_s / 2 if self._once_a_scan else window_s
        await asyncio.sleep(max(due - early_s - time.monotonic(), 0))
        if self._once_a_scan and self._arrived.is_set():
            self._in_phase = True
            return
        latest = due + min(window_s, 0.2) if self._arrived.is_set() or self._in_phase else due
        self._arrived.clear()
        self._in_phase = await self._samples_by(latest)

    async def _samples_by(self, latest: float) -> bool:
        with suppress(TimeoutError):
            async with asyncio.timeout(latest - time.monotonic()):
                return await self._arrived.wait()
        return False

    async def _scan(self) -> None:
        blocked = await self._stream_samples()
        now, status = datetime.now(UTC), self._status()
        results: list[Result] = []
        if self._link and status:
            results.append(Result(link_snapshot(self._running.station.id, self._link, status, now), None))
            self._running.board.put(results[0])
        for loops in self._batches:
            results += await self._scan_batch(loops, blocked)
        for loop in self._after_writes:
            snapshot, outcome = self._compute(loop, datetime.now(UTC), status)
            results.append(Result(snapshot, outcome.detail))
        await self._publish(results, now)

    async def _scan_batch(self, loops: Sequence[Loop], blocked: str) -> list[Result]:
        with self._running.turns.place(self._scan_s) as turn:
            await turn()
            deadline = time.monotonic() + _WRITE_WITHIN * self._scan_s
            now, status = datetime.now(UTC), self._status()
            computed = []
            for loop in loops:
                await turn()
                computed.append(self._compute(loop, now, status))
        await self._write(computed, status, blocked, deadline)
        if status and status.connected:
            for snapshot, _ in computed:
                snapshot.conditions += subject_conditions(snapshot)
        return [Result(snapshot, outcome.detail) for snapshot, outcome in computed]

    def _status(self) -> LinkStatus | None:
        return self._running.links[self._link.id].status if self._link else None

    async def _stream_samples(self) -> str:
        """Renew the lease and stream what arrived. Returns why nothing may be written this scan, or ""."""
        try:
            await self._running.lease.claim()
            if self._link and self._unsent and self._running.permit():
                samples = list(self._unsent)
                await self._running.bus.add_samples(self._link.id, encode_samples(samples), self._running.stream_depth)
                for _ in samples:
                    self._unsent.popleft()
        except UnavailableError as error:
            self._redis_outage.failed(str(error))
        # A publish that failed counts too: nothing is vouched for that the control room cannot see.
        return self._redis_outage.cause

    def _compute(self, loop: Loop, now: datetime, status: LinkStatus | None) -> tuple[Snapshot, Outcome]:
        running = self._running
        link = running.links.get(loop.tags.link or "")
        readings = self._inputs.read(link, status, loop.tags) if link and status else {}
        decisions = running.decisions.known(running.station.id)
        if decisions is None:
            outcome = Outcome(cause="Waiting for the database: toggles, locks and setpoints are not known yet.")
        else:
            current = not running.decisions.outage.cause
            scan = Scan(
                now, time.monotonic(), readings, decisions, running.pool, running.board.get, running.subjects, current
            )
            outcome = self._run(loop, scan)
        for record in outcome.records:
            running.recorder.add(running.station.id, record)
        earlier = running.board.get(loop.subject)
        snapshot = Snapshot(
            station=running.station.id,
            subject=loop.subject,
            kind=loop.kind,
            title=loop.title,
            state=outcome.state,
            cause=outcome.cause,
            at=now,
            scan_s=self._scan_s,
            watchdog=earlier.snapshot.watchdog if earlier else None,
            readings=readings,
            values=outcome.values,
            conditions=outcome.conditions,
        )
        running.board.put(Result(snapshot, outcome.detail))
        return snapshot, outcome

    def _run(self, loop: Loop, scan: Scan) -> Outcome:
        """One loop's failure stops its own watchdog and nothing else."""
        fault = self._faults[loop.subject]
        try:
            outcome = loop.scan(scan)
        except CrossheadError as error:
            return Outcome(cause=str(error))
        except Exception as error:
            fault.failed(f"The calculation failed ({type(error).__name__}); the log has the details.", unexpected=True)
            return Outcome(cause=fault.cause)
        fault.recovered()
        return outcome

    async def _write(
        self, computed: Sequence[tuple[Snapshot, Outcome]], status: LinkStatus | None, blocked: str, deadline: float
    ) -> None:
        """Deliver the tables that may go, and set every snapshot's watchdog."""
        if self._link is None or status is None:
            return
        going = []
        for snapshot, outcome in computed:
            channel = self._channels.get(snapshot.subject)
            if channel is None:
                continue
            cause, idle = self._withheld(channel, outcome, status, blocked)
            if cause:
                snapshot.watchdog = channel.counter.status(time.monotonic(), cause, idle=idle)
            else:
                going.append((snapshot, channel, outcome.table or ()))
        tables = [(channel, table) for _, channel, table in going]
        causes = await deliver(tables, self._running.links, deadline=deadline, permit=self._running.permit)
        for (snapshot, channel, _), cause in zip(going, causes, strict=True):
            snapshot.watchdog = channel.counter.status(time.monotonic(), cause, idle=False)

    def _withheld(self, channel: Channel, outcome: Outcome, status: LinkStatus, blocked: str) -> tuple[str, bool]:
        """Why this table must not be written ("" if it may), and whether that is normal."""
        assert self._link is not None
        if not self._link.write:
            return "The link is read-only: its station file does not say write = true.", True
        if not status.connected:
            return link_down(status), outcome.idle
        sample = self._running.links[self._link.id].sample(channel.address("watchdog")[1])
        seen = sample.value if sample and not isinstance(sample.value, tuple) else None
        rival = channel.counter.observe(seen, time.monotonic())
        if outcome.table is None:
            return outcome.cause or "There is no table.", outcome.idle
        return (blocked, False) if blocked else (rival, rival == LISTENING)

    async def _publish(self, results: Sequence[Result], now: datetime) -> None:
        if not self._running.permit():
            return
        subjects = {
            snapshot.subject: (to_json(snapshot, inf_nan_mode="null"), to_json(detail, inf_nan_mode="null"))
            for snapshot, detail in results
        }
        frame = encode_frame(now, (result.snapshot for result in results))
        try:
            await self._running.bus.publish(subjects, frame, self._running.stream_depth)
        except UnavailableError as error:
            self._redis_outage.failed(str(error))
        else:
            self._redis_outage.recovered()
