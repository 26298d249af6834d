"""The scans of `crosshead serve` run in a child process, where no page can hold them up."""

import asyncio
import ctypes
import logging
import multiprocessing
import signal
import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from app.errors import UnavailableError
from app.operations.registry.tasks import site_tasks
from app.operations.runtime.frozen_scans import FROZEN_AFTER_S, note_freeze
from app.operations.runtime.pool import exit_with_parent
from app.operations.runtime.site import Site, open_site
from app.operations.runtime.stopping import cancel, cancel_on_signals
from app.operations.runtime.worker import work
from app.station import Station
from app.store.database import Database
from app.web.server.logs import LogFormat, configure_logs

_log = logging.getLogger(__name__)

_RESTART_AFTER_S = 1.0
_LOOK_EVERY_S = 0.05
_TICK_S = 0.5
_STOP_WITHIN_S = 30.0


class _Order(NamedTuple):
    stations: Sequence[Station]
    database_url: str
    redis_url: str
    data_dir: Path
    demo: bool
    files: dict[str, Path]


class WorkerProcess:
    """Make it before any thread, socket or event loop exists: on Linux it forks, to import nothing twice.

    The child ends with this process, even after kill -9.
    """

    def __init__(self, log_format: LogFormat) -> None:
        self._log_format = log_format
        self._launch(fork=sys.platform == "linux")

    def close(self) -> None:
        self._process.kill()
        self._process.join()

    @asynccontextmanager
    async def running(self, site: Site) -> AsyncIterator[None]:
        """Scan the site's stations, and start the child again whenever it ends or freezes."""
        await self._order(site)
        supervisor = asyncio.create_task(self._supervise(site))
        try:
            yield
        finally:
            await cancel(supervisor)
            self._process.terminate()
            with suppress(TimeoutError):
                async with asyncio.timeout(_STOP_WITHIN_S):
                    await self._ended()

    async def _supervise(self, site: Site) -> None:
        while True:
            if await self._freezes():
                _log.error("The worker has stood still for %g s; ending it", FROZEN_AFTER_S)
                self._process.kill()
                await self._ended()
                with suppress(UnavailableError):
                    await asyncio.to_thread(note_freeze, site.database, list(site.stations))
            await asyncio.sleep(_RESTART_AFTER_S)  # a signal for the whole service may have reached the child first
            _log.warning("The worker ended with status %s; starting it again", self._process.exitcode)
            self._pipe.close()
            self._launch(fork=False)
            await self._order(site)

    async def _order(self, site: Site) -> None:
        database_url = site.database.engine.url.render_as_string(hide_password=False)
        order = _Order(list(site.stations.values()), database_url, site.redis_url, site.data_dir, site.demo, site.files)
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
        self._process = context.Process(target=_main, args=(theirs, self._ticks, self._log_format), name="worker")
        self._process.start()
        theirs.close()


def _main(pipe: Connection, ticks: ctypes.c_uint64, log_format: LogFormat) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    exit_with_parent()
    with suppress(OSError):
        Path("/proc/self/comm").write_text("crosshead-scans")  # its name in Linux's lists of processes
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
            await work(site)
    finally:
        ticking.cancel()
        database.close()
