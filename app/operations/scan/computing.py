"""Run a station's loops on their links' readings. Nothing here waits or writes."""

import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

from app.clock import Clock
from app.errors import CrossheadError
from app.links.interface import LinkStatus, PlcLink
from app.operations.commands.decisions import DecisionCache
from app.operations.live.snapshots import Reading, Snapshot, link_subject
from app.operations.runtime.outages import OutageLog
from app.operations.runtime.pool import Pool
from app.operations.scan.common_conditions import link_snapshot
from app.operations.scan.latest_results import LatestResults
from app.operations.scan.loop import Loop, Outcome, Record, Result, Scan
from app.operations.scan.readings import InputReader
from app.operations.trips.station_trips import StationTrips
from app.station import Station
from app.station.links.link import Link

_log = logging.getLogger(__name__)


class Computed(NamedTuple):
    snapshot: Snapshot
    """Its watchdog is the last scan's until the table has been written or withheld."""
    outcome: Outcome


class Begun(NamedTuple):
    """A loop whose inputs are read."""

    loop: Loop
    readings: dict[str, Reading]
    now: datetime
    scan: Scan | None
    """None while the decisions are not known."""


class StationCalculation:
    """From each loop's readings to its snapshot, with its unit's trip. It reads no link and stores no record."""

    def __init__(self, station: Station, loops: Sequence[Loop], clock: Clock) -> None:
        self._station = station.id
        self.latest = LatestResults(clock)
        self._trips = StationTrips(station)
        self._faults = {loop.subject: OutageLog(_log, f"{station.id}/{loop.subject}") for loop in loops}

    def resume(self, snapshot: Snapshot) -> None:
        """Take over what an earlier process last published of a subject."""
        self._trips.resume(snapshot)

    def run(self, begun: Begun, scan_s: float) -> Computed:
        loop, readings, now, scan = begun
        fault = self._faults[loop.subject]
        # One loop's failure stops its own watchdog and nothing else.
        try:
            outcome = self._outcome(loop, scan)
            snapshot = self._snapshot(loop, outcome, readings, now, scan_s)
        except Exception as error:
            fault.failed(f"The calculation failed ({type(error).__name__}); the log has the details.", unexpected=True)
            outcome = Outcome(cause=fault.cause, trip=self._trips.trip_of(loop.subject))
            if scan:
                with suppress(Exception):  # a PLC's trip is news even then; if this is what failed, it is logged above
                    self._trips.follow(loop, scan, outcome)
            snapshot = self._snapshot(loop, outcome, readings, now, scan_s)
        else:
            fault.recovered()
        self.latest.put(Result(snapshot, outcome.detail))
        return Computed(snapshot, outcome)

    def _outcome(self, loop: Loop, scan: Scan | None) -> Outcome:
        if scan is None:
            cause = "Waiting for the database: toggles, locks and setpoints are not known yet."
            return Outcome(cause=cause, trip=self._trips.trip_of(loop.subject))
        try:
            outcome = loop.scan(scan)
        except CrossheadError as error:
            outcome = Outcome(cause=str(error))
        self._trips.follow(loop, scan, outcome)
        return outcome

    def _snapshot(
        self, loop: Loop, outcome: Outcome, readings: dict[str, Reading], now: datetime, scan_s: float
    ) -> Snapshot:
        earlier = self.latest.get(loop.subject)
        return Snapshot(
            station=self._station,
            subject=loop.subject,
            kind=loop.kind,
            title=loop.title,
            state=outcome.state,
            cause=outcome.cause,
            at=now,
            scan_s=scan_s,
            watchdog=earlier.snapshot.watchdog if earlier else None,
            readings=readings,
            values=outcome.values,
            conditions=outcome.conditions,
            plc=outcome.plc,
            trip=outcome.trip,
        )


class LoopRunner:
    """One for each station, so that a loop sees the results of those on other links too."""

    def __init__(
        self,
        station: Station,
        loops: Sequence[Loop],
        links: Mapping[str, PlcLink],
        *,
        decisions: DecisionCache,
        pool: Pool,
        store: Callable[[str, Record], None],
        clock: Clock,
    ) -> None:
        self._station = station.id
        self._subjects = [*map(link_subject, station.links), *(loop.subject for loop in loops)]
        self._links = links
        self._decisions = decisions
        self._pool = pool
        self._store = store
        self._clock = clock
        self._inputs = InputReader(clock)
        self._calculation = StationCalculation(station, loops, clock)

    def resume(self, snapshot: Snapshot) -> None:
        self._calculation.resume(snapshot)

    def link_result(self, link: Link, status: LinkStatus, now: datetime) -> Result:
        result = Result(link_snapshot(self._station, link, status, now), None)
        self._calculation.latest.put(result)
        return result

    def run(self, loop: Loop, status: LinkStatus | None, now: datetime, scan_s: float) -> Computed:
        return self.finish(self.begin([loop], status, now)[0], scan_s)

    def begin(self, loops: Sequence[Loop], status: LinkStatus | None, now: datetime) -> list[Begun]:
        """Read the inputs of these loops of one link, and let each say what it will need."""
        begun = []
        shared: dict[Any, Any] = {}
        for loop in loops:
            link = self._links.get(loop.tags.link or "")
            readings = self._inputs.read(link, status, loop.tags) if link and status else {}
            if scan := self._scan(readings, now):
                with suppress(Exception):  # its own scan meets the same failure, and reports it
                    loop.announce(scan, shared)
            begun.append(Begun(loop, readings, now, scan))
        return begun

    def finish(self, begun: Begun, scan_s: float) -> Computed:
        computed = self._calculation.run(begun, scan_s)
        for record in computed.outcome.records:
            self._store(self._station, record)
        return computed

    def _scan(self, readings: dict[str, Reading], now: datetime) -> Scan | None:
        decisions = self._decisions.known(self._station)
        if decisions is None:
            return None
        return Scan(
            now=now,
            monotonic_s=self._clock.monotonic_s(),
            readings=readings,
            decisions=decisions,
            pool=self._pool,
            result_of=self._calculation.latest.get,
            subjects=self._subjects,
            decisions_current=not self._decisions.outage.cause,
        )
