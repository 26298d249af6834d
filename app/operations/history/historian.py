"""The history's process: read the results streams, store what they hold, and only then acknowledge it.

A sample is known by its subject and time, so one that is delivered twice counts once. Any worker takes up the entries
that a dead one left unacknowledged. A flush or restart of Redis loses only what no worker had read yet.
"""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import islice

from redis.asyncio import Redis

from app.bus.history import Entry, ResultsGroup
from app.bus.live import StationBus
from app.errors import UnavailableError
from app.operations.alarms.documents import SUBJECT as ALARMS
from app.operations.history.archive import HistorySource, add_samples
from app.operations.history.retention import keep_tidy
from app.operations.history.tags import RecordedTag, describe, store_tags
from app.operations.history.value_arrays import HistorySheet, samples_of
from app.operations.live.frames import decode_frame
from app.operations.live.snapshots import Snapshot
from app.operations.runtime.outages import OutageLog, keep_running
from app.operations.runtime.site import Site

_log = logging.getLogger(__name__)

ABANDONED_AFTER_S = 15.0
_WRITE_EVERY_S = (2.0, 5.0)  # on a small site and on a large one
_ROWS_PER_S = 40
_SHORTEST_HOLD_S = 5.0
_MOST_HELD_BYTES = 64 * 2**20  # beyond this, entries wait in the stream
_BATCH_BYTES = 2**20
_PAUSE_S = 0.1  # between transactions, so that a command that waits for SQLite gets its turn
_RETRY_S = 0.25


async def keep_history(site: Site, redis: Redis) -> None:
    historian = Historian(site, redis)
    try:
        async with asyncio.TaskGroup() as group:
            group.create_task(historian.keep_reading())
            group.create_task(historian.keep_writing())
            group.create_task(keep_running(keep_tidy, site))
    finally:
        # The embedded Redis ends with this process, and what is pending there with it.
        with suppress(UnavailableError):
            await historian.write()


class Historian:
    """What is read but not yet stored is both here and pending in Redis, so it outlives the loss of either."""

    def __init__(self, site: Site, redis: Redis) -> None:
        self._site = site
        self._redis = redis
        self._group = ResultsGroup(redis)
        self._held: dict[tuple[str, bytes], Entry] = {}
        self._held_bytes = 0
        self._described: dict[HistorySource, set[str]] = defaultdict(set)
        self._stations = site.stations
        self._outage = OutageLog(_log, "Storing history")

    async def keep_reading(self) -> None:
        while True:
            if self._held_bytes < _MOST_HELD_BYTES and self._site.stations:
                with suppress(UnavailableError):  # the scans report a lost Redis
                    await self.read()
                    continue
            await asyncio.sleep(_RETRY_S)

    async def keep_writing(self) -> None:
        recovered_at_s = time.monotonic()
        while True:
            await asyncio.sleep(min(max(len(self._described) / _ROWS_PER_S, _WRITE_EVERY_S[0]), _WRITE_EVERY_S[1]))
            try:
                await self.write()
            except UnavailableError as error:
                self._outage.failed(str(error))
                continue
            self._outage.recovered()
            if time.monotonic() - recovered_at_s > ABANDONED_AFTER_S / 2:
                recovered_at_s = time.monotonic()
                with suppress(UnavailableError):
                    await self.recover(ABANDONED_AFTER_S)

    async def read(self) -> None:
        self._hold(await self._group.read(self._site.stations))

    async def recover(self, idle_s: float) -> None:
        """Take up what another worker, or this one before a crash, read and did not acknowledge."""
        for station in self._site.stations:
            self._hold(await self._group.abandoned(station, idle_s))

    async def write(self) -> None:
        """Store all that is held now. If the database is down, it stays held."""
        left = len(self._held)
        while left:
            batch, size = [], 0
            for entry in islice(self._held.values(), left):
                batch.append(entry)
                if (size := size + len(entry.frame)) > _BATCH_BYTES:
                    break
            samples = await asyncio.to_thread(self._samples, batch)
            await self._describe(samples)
            await asyncio.to_thread(add_samples, self._site.database, samples)
            for entry in batch:
                del self._held[entry.station, entry.id]
            self._held_bytes -= size
            with suppress(UnavailableError):  # they will be delivered again, and still count once
                await self._group.acknowledge(batch)
            if left := left - len(batch):
                await asyncio.sleep(_PAUSE_S)

    def _hold(self, entries: Sequence[Entry]) -> None:
        for entry in entries:
            if (entry.station, entry.id) not in self._held:
                self._held[entry.station, entry.id] = entry
                self._held_bytes += len(entry.frame)

    def _samples(self, entries: Sequence[Entry]) -> dict[HistorySource, HistorySheet]:
        rows: dict[HistorySource, list[tuple[int, Mapping[str, float | None]]]] = defaultdict(list)
        for entry in entries:
            try:
                frame = decode_frame(entry.frame)
                for subject, values in frame.values.items():
                    if subject != ALARMS:  # it has no values, and a journal of its own
                        rows[HistorySource(entry.station, subject)].append((round(1000 * frame.at_s), values))
            except (ValueError, TypeError, AttributeError):
                _log.warning("Entry %s of the results of %s is not a scan, and is left out", entry.id, entry.station)
        holds_ms = {
            station.id: round(1000 * max([_SHORTEST_HOLD_S, *(2.5 * link.scan_s for link in station.links.values())]))
            for station in self._site.stations.values()
        }
        shortest_ms = round(1000 * _SHORTEST_HOLD_S)
        return {source: samples_of(each, holds_ms.get(source.station, shortest_ms)) for source, each in rows.items()}

    async def _describe(self, samples: Mapping[HistorySource, HistorySheet]) -> None:
        """List new tags. One that no snapshot explains just now is listed as a plain number, and asked about again."""
        if self._stations is not self._site.stations:
            self._stations = self._site.stations
            self._described.clear()
        new = {key: sheet.names for key, sheet in samples.items() if not self._described[key].issuperset(sheet.names)}
        if not new:
            return
        published: dict[HistorySource, bytes] = {}
        with suppress(UnavailableError):
            for station in {source.station for source in new}:
                snapshots = await StationBus(self._redis, station).snapshots()
                published |= {HistorySource(station, subject): each.snapshot for subject, each in snapshots.items()}
        for tag in await asyncio.to_thread(self._list, new, published):
            self._described[tag.source].add(tag.name)

    def _list(
        self, new: Mapping[HistorySource, Sequence[str]], published: Mapping[HistorySource, bytes]
    ) -> list[RecordedTag]:
        explained: list[RecordedTag] = []
        plain: list[RecordedTag] = []
        for source, names in new.items():
            snapshot = Snapshot.model_validate_json(published[source]) if source in published else None
            tags = describe(snapshot, names) if snapshot else []
            title = snapshot.title if snapshot else source.subject
            plain += [RecordedTag(*source, name, title, None) for name in set(names) - {tag.name for tag in tags}]
            explained += tags
        store_tags(self._site.database, explained)
        store_tags(self._site.database, plain, replace=False)
        return explained
