"""The order of one link's scan: stream its samples, run its loops, write their tables, publish their results."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import NamedTuple

from app.clock import Clock
from app.links.interface import LinkStatus, PlcLink
from app.operations.live.snapshots import Condition
from app.operations.scan.common_conditions import subject_conditions
from app.operations.scan.compute_queue import ComputeQueue
from app.operations.scan.computing import LoopRunner
from app.operations.scan.loop import Loop, Result
from app.operations.scan.redis_output import RedisOutput
from app.operations.scan.skipped_scans import SkippedScans
from app.operations.scan.timing import ScanTimer
from app.operations.scan.writing import TableWriter
from app.station.links.link import Link

WRITE_WITHIN = 0.9  # of a scan, counted from when the inputs are read
LOOPS_A_BATCH = 25  # a long list of units is written in parts, each while its inputs are fresh


class ScannedLink(NamedTuple):
    settings: Link
    plc: PlcLink
    writer: TableWriter
    conditions: Callable[[datetime], list[Condition]]
    """Further ones to show on the link."""


class Scanner:
    """`link` is None for a station that has none."""

    def __init__(
        self,
        link: ScannedLink | None,
        loops: Sequence[Loop],
        *,
        timer: ScanTimer,
        queue: ComputeQueue,
        runner: LoopRunner,
        output: RedisOutput,
        skipped: SkippedScans,
        clock: Clock,
    ) -> None:
        self._link = link
        first = [loop for loop in loops if not loop.after_writes]
        self._batches = [first[start : start + LOOPS_A_BATCH] for start in range(0, len(first), LOOPS_A_BATCH)]
        self._after_writes = [loop for loop in loops if loop.after_writes]
        self._timer = timer
        self._queue = queue
        self._runner = runner
        self._output = output
        self._skipped = skipped
        self._clock = clock

    async def run(self) -> None:
        with self._queue.slots.join(sum(map(len, self._batches))) as slot:
            while True:
                self._timer.scan_starts()
                status = self._status()
                await self.scan()
                await self._timer.wait_for_next(status, slot())
                self._skipped.spent_on("stalled", not_before_s=self._timer.latest_s)

    async def scan(self) -> None:
        blocked = await self._output.begin_scan()
        self._skipped.spent_on("redis")
        now, status = self._clock.now(), self._status()
        results = []
        if self._link and status:
            results.append(self._runner.link_result(self._link.settings, status, now))
            results[0].snapshot.conditions += self._link.conditions(now)
        in_time = True
        for loops in self._batches:
            results += await self._scan_batch(loops, blocked)
            in_time &= not (self._link and self._link.writer.ran_out_of_time)
        self._skipped.writes_ended(in_time=in_time)
        for loop in self._after_writes:
            snapshot, outcome = self._runner.run(loop, status, self._clock.now(), self._timer.scan_s)
            results.append(Result(snapshot, outcome.detail))
        self._skipped.spent_on("computing")
        await self._output.publish(results, now)
        await self._output.report_skipped(self._skipped.unreported)
        self._skipped.spent_on("redis")

    async def _scan_batch(self, loops: Sequence[Loop], blocked: str) -> list[Result]:
        scan_s = self._timer.scan_s
        with self._queue.join(scan_s) as wait_to_compute:
            await wait_to_compute()
            deadline = self._clock.monotonic_s() + WRITE_WITHIN * scan_s
            now, status = self._clock.now(), self._status()
            computed = []
            for begun in self._runner.begin(loops, status, now):
                await wait_to_compute()
                computed.append(self._runner.finish(begun, scan_s))
        self._skipped.spent_on("computing")
        if self._link and status:
            await self._link.writer.write(computed, status, blocked, deadline)
            self._skipped.spent_on("plc")
            # A fault of the whole link has its one alarm there.
            if status.connected and not status.stale and not status.write_ban:
                for snapshot, _ in computed:
                    snapshot.conditions += subject_conditions(snapshot)
        return [Result(snapshot, outcome.detail) for snapshot, outcome in computed]

    def _status(self) -> LinkStatus | None:
        return self._link.plc.status if self._link else None
