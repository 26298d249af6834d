"""A child process that does one job for a site, and is started again whenever it ends or freezes."""

import asyncio
import ctypes
import logging
import multiprocessing
import signal
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from app.operations.registry.tasks import site_tasks
from app.operations.runtime.frozen_scans import FROZEN_AFTER_S
from app.operations.runtime.pool import exit_with_parent
from app.operations.runtime.site import Site, open_site
from app.operations.runtime.stopping import cancel_on_signals
from app.station import Station
from app.store.database import Database
from app.web.server.logs import LogFormat, configure_logs

_log = logging.getLogger(__name__)

_RESTART_AFTER_S = 1.0
_LOOK_EVERY_S = 0.05
_TICK_S = 0.5
_STOP_WITHIN_S = 30.0

Job = Callable[[Site], Awaitable[None]]


class _Order(NamedTuple):
    job: Job
    stations: Sequence[Station]
    files: Mapping[str, Path]
    database_url: str
    redis_url: str
    data_dir: Path
    demo: bool


class ChildProcess:
    """It ends with this process, even after kill -9. `name` is for Linux's lists of processes, `title` for the log.

    A fork imports nothing twice, but is only for a process that has no thread, socket or event loop yet.
    """

    def __init__(self, name: str, title: str, log_format: LogFormat, *, fork: bool) -> None:
        self._name = name
        self._title = title
        self._log_format = log_format
        self._launch(fork=fork)

    async def supervise(self, site: Site, job: Job, on_freeze: Job | None = None) -> None:
        """Keep `job` running in the child, which opens the site for itself."""
        while True:
            await self._order(site, job)
            if await self._freezes():
                _log.error("%s has stood still for %g s; ending it", self._title, FROZEN_AFTER_S)
                self._process.kill()
                await self._ended()
                if on_freeze:
                    await on_freeze(site)
            await asyncio.sleep(_RESTART_AFTER_S)  # a signal for the whole service may have reached the child first
            _log.warning("%s ended with status %s; starting it again", self._title, self._process.exitcode)
            self._pipe.close()
            self._launch(fork=False)

    async def stop(self) -> None:
        self._process.terminate()
        with suppress(TimeoutError):
            async with asyncio.timeout(_STOP_WITHIN_S):
                await self._ended()

    def kill(self) -> None:
        self._process.kill()
        self._process.join()

    async def _order(self, site: Site, job: Job) -> None:
        database_url = site.database.engine.url.render_as_string(hide_password=False)
        stations = list(site.stations.values())
        order = _Order(job, stations, dict(site.files), database_url, site.redis_url, site.data_dir, site.demo)
        with suppress(OSError):  # it has ended already, which the supervisor sees
            await asyncio.to_thread(self._pipe.send, order)

    async def _freezes(self) -> bool:
        """Wait until the child ends, or its event loop stands still.

        Looks are counted, not seconds, so that a pause of the whole machine is not held against the child.
        """
        seen = looks = 0
        while self._process.is_alive():
            await asyncio.sleep(_LOOK_EVERY_S)
            ticks = self._ticks.value
            seen, looks = ticks, looks + 1 if 0 < ticks == seen else 0
            if looks * _LOOK_EVERY_S >= FROZEN_AFTER_S:
                return True
        return False

    async def _ended(self) -> None:
        while self._process.is_alive():
            await asyncio.sleep(_LOOK_EVERY_S)

    def _launch(self, *, fork: bool) -> None:
        context = multiprocessing.get_context("fork") if fork else multiprocessing.get_context("spawn")
        theirs, self._pipe = context.Pipe(duplex=False)
        self._ticks = context.RawValue(ctypes.c_uint64)
        arguments = (self._name, theirs, self._ticks, self._log_format)
        self._process = context.Process(target=_main, args=arguments, name=self._name)
        self._process.start()
        theirs.close()


def _main(name: str, pipe: Connection, ticks: ctypes.c_uint64, log_format: LogFormat) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    exit_with_parent()
    with suppress(OSError):
        Path("/proc/self/comm").write_text(name)
    configure_logs(log_format)
    with suppress(asyncio.CancelledError):
        asyncio.run(_work(pipe.recv(), ticks))


async def _tick(ticks: ctypes.c_uint64) -> None:
    while True:
        await asyncio.sleep(_TICK_S)
        ticks.value += 1


async def _work(order: _Order, ticks: ctypes.c_uint64) -> None:
    cancel_on_signals(signal.SIGTERM)
    database = Database(order.database_url)
    ticking = asyncio.create_task(_tick(ticks))
    try:
        opening = open_site(
            order.stations, database, order.redis_url, order.data_dir, demo=order.demo, files=order.files
        )
        async with opening as site, site_tasks(site):
            await order.job(site)
    finally:
        ticking.cancel()
        database.close()
