"""This worker's fair share of the stations."""

import asyncio
import logging
import math
import time
from collections.abc import Collection, Mapping
from contextlib import suppress

from redis.asyncio import Redis

from app.bus.worker_count import WorkerCount
from app.errors import UnavailableError
from app.operations.runtime.outages import OutageLog
from app.operations.runtime.station_load import has_room, surplus

_REPORT_EVERY_S = 0.25
# A worker that keeps crashing at start must not be handed a station each time.
_STEADY_S = 3.0


class StationQuota:
    def __init__(self, redis: Redis, stations: Collection[str], workers: int = 1) -> None:
        """`workers` start together, and the first of them must not take all the stations."""
        self._redis = redis
        self._starting = workers
        self._loads: Mapping[str, float] = {}
        self._stations = frozenset(stations)
        self._workers = 0
        self._changed_at = 0.0
        self._balanced_for = 0
        """How many workers there were when a station was added or retired. That alone moves no other station."""
        self._held: set[str] = set()
        self._outage = OutageLog(logging.getLogger(__name__), "Taking stations to scan")

    def share(self, stations: Collection[str]) -> None:
        """These are the stations from now on."""
        self._stations = frozenset(stations)

    def weigh(self, loads: Mapping[str, float]) -> None:
        """Share by these loads, not by the number of stations."""
        self._loads = loads

    async def run(self) -> None:
        counted, counted_at, started_at = self._stations, -math.inf, time.monotonic()
        workers, count = WorkerCount(self._redis, counted), 0
        try:
            while True:
                try:
                    if counted != self._stations:
                        await workers.leave()
                        counted, counted_at, self._balanced_for = self._stations, time.monotonic(), count
                        workers = WorkerCount(self._redis, counted)
                    count = await workers.report()
                except UnavailableError as error:
                    self._outage.failed(str(error))
                else:
                    self._outage.recovered()
                    if time.monotonic() - counted_at < _STEADY_S:  # the others may not know of the change yet
                        count = max(count, self._balanced_for)
                    elif count != self._balanced_for:
                        self._balanced_for = 0
                    if time.monotonic() - started_at < _STEADY_S:
                        count = max(count, self._starting)
                    if count != self._workers:
                        self._workers, self._changed_at = count, time.monotonic()
                await asyncio.sleep(_REPORT_EVERY_S)
        finally:
            with suppress(UnavailableError):
                await workers.leave()

    def has_room_for(self, station: str) -> bool:
        return bool(self._workers) and has_room(station, self._held, self._weighed(), self._workers)

    def take(self, station: str) -> None:
        self._held.add(station)

    def give_up(self, station: str) -> None:
        self._held.discard(station)

    def is_surplus(self, station: str) -> bool:
        """Whether to hand this station to a worker that has fewer."""
        steady = time.monotonic() - self._changed_at > _STEADY_S
        if not steady or self._balanced_for or self._workers < 2:
            return False
        return station == surplus(self._held, self._weighed(), self._workers)

    def _weighed(self) -> dict[str, float]:
        return {station: self._loads.get(station, 1.0) for station in self._stations}
