"""Start the parts of a running Crosshead in order, and stop them all on Ctrl-C or SIGTERM."""

import asyncio
import os
import signal
import socket
import sys
import webbrowser
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path

from app.bus.embedded import embedded_redis
from app.operations.commissioning.in_force import VersionFollower, stations_in_force
from app.operations.people.first_admin import new_link
from app.operations.people.sign_on.settings import SignOnSettings
from app.operations.registry.tasks import site_tasks
from app.operations.runtime.outages import keep_running
from app.operations.runtime.readiness import refuse_unfit_redis
from app.operations.runtime.site import Site, open_site, stations_by_id
from app.operations.runtime.stopping import cancel, cancel_on_signals
from app.operations.runtime.worker import work
from app.simulator import Simulator
from app.simulator.history import simulate_history
from app.station import Station, load_station
from app.store.database import Database, make_data_dir
from app.web.middleware.rate_limit import DEFAULT_PER_S
from app.web.server.listening import Listen
from app.web.server.logs import LogFormat, configure_logs
from app.web.server.opcua_feed import opcua_server
from app.web.server.worker_processes import WorkerProcesses

__all__ = ["Listen", "Settings", "run"]

_DRAIN_S = 2


@dataclass(frozen=True)
class Settings:
    data_dir: Path
    redis_url: str | None = None
    database_url: str | None = None
    listen: Listen | None = None
    """None serves no pages."""
    scans: bool = True
    demo: bool = False
    log_format: LogFormat = "text"
    rate_limit_per_s: float = DEFAULT_PER_S
    opcua: tuple[str, int] | None = None
    """The host and port at which to publish values over OPC UA."""
    sign_on: SignOnSettings | None = None
    scan_processes: int | None = None
    """None: as many as the stations need."""


def run(settings: Settings, stations: Sequence[Station] = (), *, only: Sequence[str] | None = None) -> None:
    """Run these stations until a signal comes. The demo runs the simulated ones instead: all, or `only` some."""
    stations_by_id(stations)
    configure_logs(settings.log_format)
    with ExitStack() as stack, suppress(asyncio.CancelledError):
        worker = listener = None
        if settings.scans:
            scanning = settings.scan_processes if settings.listen else 0  # without pages, this process scans
            worker = stack.enter_context(closing(WorkerProcesses(stations, scanning, settings.log_format)))
        if settings.listen:
            listener = stack.enter_context(settings.listen.open())
        asyncio.run(_run(settings, stations, only, listener, worker))


async def _run(
    settings: Settings,
    stations: Sequence[Station],
    only: Sequence[str] | None,
    listener: socket.socket | None,
    worker: WorkerProcesses | None,
) -> None:
    stop_cancelling = cancel_on_signals(signal.SIGINT, signal.SIGTERM)
    async with AsyncExitStack() as stack:
        make_data_dir(settings.data_dir)
        redis_url = settings.redis_url or await stack.enter_async_context(embedded_redis(settings.data_dir))
        database = Database.open(settings.data_dir, settings.database_url)
        stack.callback(database.close)
        simulator = None
        if settings.demo:
            simulator = await stack.enter_async_context(Simulator(settings.data_dir, only=only))
            stations = [load_station(file) for file in simulator.station_files]
        files = {station.id: station.path for station in stations}
        stations = await asyncio.to_thread(stations_in_force, stations, database, demo=settings.demo)
        site = await stack.enter_async_context(
            open_site(stations, database, redis_url, settings.data_dir, demo=settings.demo, files=files)
        )
        await VersionFollower(site).look()
        if settings.redis_url:
            await refuse_unfit_redis(site)
        await stack.enter_async_context(site_tasks(site))
        if worker:
            await stack.enter_async_context(worker.running(site))
        if settings.demo:
            stack.push_async_callback(cancel, asyncio.create_task(keep_running(simulate_history, site)))
        if settings.opcua:
            await stack.enter_async_context(opcua_server(site, *settings.opcua))
        if settings.listen and listener:
            await _serve(settings, settings.listen, listener, site, simulator, stop_cancelling)
        else:
            print("A Crosshead worker is running (Ctrl-C stops it)", flush=True)
            await work(site)


async def _serve(
    settings: Settings,
    listen: Listen,
    listener: socket.socket,
    site: Site,
    simulator: Simulator | None,
    stop_cancelling: Callable[[], None],
) -> None:
    import uvicorn

    from app.web.app import create_app

    config = uvicorn.Config(
        create_app(site, simulator, rate_limit_per_s=settings.rate_limit_per_s, sign_on=settings.sign_on),
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=_DRAIN_S,
        ssl_certfile=listen.tls_certificate,
        ssl_keyfile=listen.tls_key,
    )
    link = None if settings.demo else await asyncio.to_thread(new_link, site.database, listen.local_url(listener))
    _announce(listen.url(listener), demo=settings.demo)
    if link:  # printed, and never logged: a log is kept, and sent on
        print(f"Make the first admin at this link. It works once, and for a day:\n{link}", flush=True)
    await asyncio.sleep(0)  # a signal that came during start-up takes effect here
    stop_cancelling()  # uvicorn takes the signals from here, and raises them again once it has drained
    await uvicorn.Server(config).serve([listener])


def _announce(url: str, *, demo: bool) -> None:
    print(f"Crosshead {'and its simulated plant are' if demo else 'is'} running at {url} (Ctrl-C stops it)", flush=True)
    has_screen = sys.platform != "linux" or "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ
    if demo and has_screen and sys.stdout.isatty():
        asyncio.get_running_loop().run_in_executor(None, webbrowser.open, url)
