"""The children of a running Crosshead: those that scan, where no page can hold them up, and one that stores history."""

import asyncio
import math
import os
import sys
from collections.abc import AsyncIterator, Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from functools import partial

from app.errors import UnavailableError
from app.operations.history.historian import keep_history
from app.operations.runtime.frozen_scans import note_freeze
from app.operations.runtime.outages import keep_running
from app.operations.runtime.site import Site
from app.operations.runtime.station_load import tables_a_second
from app.operations.runtime.stopping import cancel
from app.operations.runtime.worker import work
from app.station import Station
from app.web.server.child_process import ChildProcess
from app.web.server.logs import LogFormat

_TABLES_A_PROCESS = 250  # a second: about a quarter of a core, which leaves room for heavier units and slower cores
_LOOK_EVERY_S = 1.0


def scan_processes_for(stations: Collection[Station], cores: int) -> int:
    """A station has one lease, so it is never split."""
    wanted = math.ceil(sum(map(tables_a_second, stations)) / _TABLES_A_PROCESS)
    return max(min(wanted, cores, len(stations)), 1)


class WorkerProcesses:
    """Make it before any thread, socket or event loop exists. The scanning children share the stations by their leases.

    With `scan_processes` None their number follows from the stations, and rises as stations are added.
    """

    def __init__(self, stations: Collection[Station], scan_processes: int | None, log_format: LogFormat) -> None:
        self._fixed = scan_processes
        self._log_format = log_format
        fork = sys.platform == "linux"
        self._history = ChildProcess("crosshead-hist", "The history's process", log_format, fork=fork)
        self._scans = [self._new_scans(fork=fork) for _ in range(self._wanted(stations))]

    def close(self) -> None:
        for child in (*self._scans, self._history):
            child.kill()

    @asynccontextmanager
    async def running(self, site: Site) -> AsyncIterator[None]:
        supervisor = asyncio.create_task(self._supervise(site))
        try:
            yield
        finally:
            await cancel(supervisor)
            await asyncio.gather(*(child.stop() for child in self._scans))
            await self._history.stop()  # last, to store the last scans

    async def _supervise(self, site: Site) -> None:
        async with asyncio.TaskGroup() as group:
            group.create_task(keep_running(self._history.supervise, site, _store_history))
            supervised = 0
            while True:
                with suppress(OSError):  # no room for another process just now
                    while len(self._scans) < self._wanted(site.stations.values()):
                        self._scans.append(self._new_scans(fork=False))
                job = partial(work, workers=len(self._scans))
                for child in self._scans[supervised:]:
                    group.create_task(keep_running(child.supervise, site, job, _note_freeze))
                supervised = len(self._scans)
                await asyncio.sleep(_LOOK_EVERY_S)

    def _wanted(self, stations: Collection[Station]) -> int:
        cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
        return scan_processes_for(stations, cores) if self._fixed is None else self._fixed

    def _new_scans(self, *, fork: bool) -> ChildProcess:
        return ChildProcess("crosshead-scans", "The worker", self._log_format, fork=fork)


async def _store_history(site: Site) -> None:
    # Each further thread would keep a heap of its own, and each further connection to SQLite a cache.
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(1, "history"))
    await keep_running(keep_history, site, site.redis)


async def _note_freeze(site: Site) -> None:
    """On the stations that no other process has taken over."""
    stations = list(site.stations.values())
    unscanned = [station.id for station in stations if (await site.live.as_scanned(station)).stale_cause]
    with suppress(UnavailableError):
        await asyncio.to_thread(note_freeze, site.database, unscanned)
