"""What pages and routes read: the published snapshots, with their age, marked stale when scans have stopped."""

import asyncio
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from redis.asyncio import Redis

from app.bus.live import Published, StationBus, publishing_marks
from app.errors import NotFoundError, UnavailableError
from app.operations.live.recent_values import RecentValueBuffer
from app.operations.live.snapshots import PRIORITIES, Condition, Snapshot, Watchdog, link_subject
from app.operations.registry.loops import station_loops
from app.operations.scan.latest_results import SCANS_STOPPED, stale_after_s
from app.station import Station

M = TypeVar("M", bound=BaseModel)

_SHARE_S = 0.06  # readers within this time of one another share one answer from Redis
_NO_SCAN_YET = "Waiting for the first scan."


@dataclass(frozen=True)
class StationLive:
    subjects: Mapping[str, Snapshot]
    """Links, then units, then station-wide functions. Every one that the station file has is here."""

    @property
    def links(self) -> list[Snapshot]:
        return [snapshot for snapshot in self.subjects.values() if snapshot.kind == "link"]

    @property
    def units(self) -> list[Snapshot]:
        return [snapshot for subject, snapshot in self.subjects.items() if subject.startswith("units/")]

    @property
    def stale_cause(self) -> str:
        """Why some of the station is not live, or ""."""
        return next((snapshot.cause for snapshot in self.subjects.values() if snapshot.stale), "")

    @property
    def conditions(self) -> list[tuple[Snapshot, Condition]]:
        """All that is abnormal now, worst first."""
        found = [(snapshot, condition) for snapshot in self.subjects.values() for condition in snapshot.conditions]
        return sorted(found, key=lambda pair: PRIORITIES.index(pair[1].priority))

    @cached_property
    def version(self) -> int:
        """Differs whenever there is something new to draw."""
        return hash(tuple((snapshot.at, snapshot.stale, snapshot.cause) for snapshot in self.subjects.values()))


class LiveView:
    """Never raises for a lost Redis: it answers with the last snapshots, marked stale with that cause."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._feeds: dict[str, _Feed] = {}
        self._marks = _Marks(redis)

    async def station(self, station: Station) -> StationLive:
        return await self._feed(station).everything()

    async def as_scanned(self, station: Station) -> StationLive:
        """For pages, which look many times a second: ages in a live snapshot are left as they were at its scan."""
        return await self._feed(station).as_scanned()

    async def subject(self, station: Station, subject: str, model: type[M]) -> tuple[Snapshot, M | None]:
        """A snapshot and its loop's whole result from the same scan. If the snapshot is stale, so is the result."""
        return await self._feed(station).one(subject, model)

    async def recent_values(self, station: Station) -> RecentValueBuffer:
        """The last minutes of every reading and value, for small trends and the trail of a live point."""
        recent = self._feed(station).recent
        await recent.refresh()
        return recent

    def _feed(self, station: Station) -> "_Feed":
        feed = self._feeds.get(station.id)
        if feed is None or feed.station is not station:
            feed = self._feeds[station.id] = _Feed(station, StationBus(self._redis, station.id), self._marks)
        return feed


@dataclass
class _Seen:
    body: bytes
    snapshot: Snapshot
    published_at: float  # on our monotonic clock, so a stepped clock cannot make an old snapshot young

    @property
    def late(self) -> bool:
        return time.monotonic() - self.published_at > stale_after_s(self.snapshot.scan_s)


class _Marks:
    """Which stations have published, from one question to Redis for all of them."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._marks: dict[str, bytes | None] = {}
        self._outage = ""
        self._asking = asyncio.Lock()
        self._asked_at = -math.inf

    async def of(self, station: str) -> tuple[float, bytes | None, str]:
        """When Redis was asked; its answer, or else why there was none."""
        if self._is_due(station):
            async with self._asking:
                if self._is_due(station):
                    self._marks.setdefault(station)
                    try:
                        self._marks, self._outage = await publishing_marks(self._redis, list(self._marks)), ""
                    except UnavailableError as error:
                        self._outage = str(error)
                    self._asked_at = time.monotonic()
        return self._asked_at, self._marks[station], self._outage

    def _is_due(self, station: str) -> bool:
        return station not in self._marks or time.monotonic() - self._asked_at > _SHARE_S


class _Feed:
    def __init__(self, station: Station, bus: StationBus, marks: _Marks) -> None:
        self.station = station
        self.recent = RecentValueBuffer(bus)
        self._bus = bus
        self._blank = _blank_snapshots(station)
        self._seen: dict[str, _Seen] = {}
        self._details: dict[str, tuple[_Seen, BaseModel | None]] = {}
        self._looked_at = -math.inf
        self._marks = marks
        self._mark: bytes | None = None
        self._outage = ""
        self._everything: StationLive | None = None
        self._as_scanned = StationLive({})
        self._reading = asyncio.Lock()

    async def everything(self) -> StationLive:
        await self._look()
        if self._everything is None:
            aged = {subject: self._aged(subject, self._seen.get(subject), self._outage) for subject in self._blank}
            self._everything = StationLive(aged)
        return self._everything

    async def as_scanned(self) -> StationLive:
        await self._look()
        return self._as_scanned

    async def _look(self) -> None:
        if time.monotonic() - self._looked_at <= _SHARE_S:
            return
        async with self._reading:
            if time.monotonic() - self._looked_at <= _SHARE_S:
                return
            asked_at, mark, self._outage = await self._marks.of(self.station.id)
            if not self._outage and (mark is None or mark != self._mark):
                try:
                    for subject, published in (await self._bus.snapshots()).items():
                        self._note(subject, published)
                    self._mark = mark
                except UnavailableError as error:
                    self._outage, asked_at = str(error), time.monotonic()
            subjects = {subject: self._unaged_if_live(subject) for subject in self._blank}
            if any(snapshot is not self._as_scanned.subjects.get(subject) for subject, snapshot in subjects.items()):
                self._as_scanned = StationLive(subjects)
            self._everything, self._looked_at = None, asked_at

    def _unaged_if_live(self, subject: str) -> Snapshot:
        seen = self._seen.get(subject)
        return seen.snapshot if seen and not self._outage and not seen.late else self._aged(subject, seen, self._outage)

    async def one(self, subject: str, model: type[M]) -> tuple[Snapshot, M | None]:
        if subject not in self._blank:
            raise NotFoundError(f"Station {self.station.id} has no {subject}.")
        outage = ""
        try:
            if found := await self._bus.detail(subject):
                published, body = found
                current = self._note(subject, published)
                if subject not in self._details or self._details[subject][0] is not current:
                    self._details[subject] = (current, _parsed(body, model))
        except UnavailableError as error:
            outage = str(error)
        seen, detail = self._details.get(subject, (None, None))
        return self._aged(subject, seen, outage), detail if isinstance(detail, model) else None

    def _note(self, subject: str, published: Published) -> _Seen:
        seen = self._seen.get(subject)
        if seen is None or seen.body != published.snapshot:
            snapshot = Snapshot.model_validate_json(published.snapshot)
            # A time in Redis's future means that its clock stepped back: the age is unknown, and only a snapshot
            # that we saw replace another is known to be new.
            unknown = published.age_s < 0 and seen is None
            age_s = 2 * stale_after_s(snapshot.scan_s) if unknown else max(published.age_s, 0)
            seen = self._seen[subject] = _Seen(published.snapshot, snapshot, time.monotonic() - age_s)
        return seen

    def _aged(self, subject: str, seen: _Seen | None, outage: str) -> Snapshot:
        if seen is None:
            return self._blank[subject].aged(0, outage or _NO_SCAN_YET).model_copy(update={"age_s": None})
        return seen.snapshot.aged(
            time.monotonic() - seen.published_at, outage or (SCANS_STOPPED if seen.late else None)
        )


def _parsed(detail: bytes, model: type[M]) -> M | None:
    """None for a scan without a result, and for one that another release has left in Redis in another shape."""
    try:
        return None if detail == b"null" else model.model_validate_json(detail)
    except ValidationError:
        return None


def _blank_snapshots(station: Station) -> dict[str, Snapshot]:
    links = [
        Snapshot(station=station.id, subject=link_subject(name), kind="link", title=name) for name in station.links
    ]
    loops = [
        Snapshot(
            station=station.id,
            subject=loop.subject,
            kind=loop.kind,
            title=loop.title,
            watchdog=Watchdog(state="lost") if "watchdog" in loop.tags else None,
        )
        for loop in station_loops(station)
    ]
    return {snapshot.subject: snapshot for snapshot in links + loops}
