"""Start the parts of a running Crosshead in order, and stop them all on Ctrl-C or SIGTERM."""

import asyncio
import logging
import os
import signal
import socket
import sys
import webbrowser
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

import uvicorn

from app.bus.embedded import embedded_redis
from app.errors import InputError
from app.operations.site import open_site, stations_by_id
from app.operations.worker import worker_thread
from app.simulator import Simulator
from app.station import Station, load_station
from app.store.database import Database, make_data_dir
from app.web.app import create_app

_DRAIN_S = 2


@dataclass(frozen=True)
class Settings:
    host: str
    port: int
    data_dir: Path
    redis_url: str | None = None
    database_url: str | None = None


Plant = Callable[[AsyncExitStack], Awaitable[tuple[Sequence[Station], Simulator | None]]]


def run(settings: Settings, stations: Sequence[Station]) -> None:
    stations_by_id(stations)

    async def real_plant(_: AsyncExitStack) -> tuple[Sequence[Station], None]:
        return stations, None

    _run(settings, real_plant)


def run_demo(settings: Settings, only: Sequence[str] | None) -> None:
    async def simulated_plant(stack: AsyncExitStack) -> tuple[Sequence[Station], Simulator]:
        simulator = await stack.enter_async_context(Simulator(settings.data_dir, only=only))
        return [load_station(file) for file in simulator.station_files], simulator

    _run(settings, simulated_plant)


def _run(settings: Settings, plant: Plant) -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("app").setLevel(logging.INFO)
    with _listen(settings) as listener, suppress(asyncio.CancelledError):
        asyncio.run(_serve(settings, plant, listener))


async def _serve(settings: Settings, plant: Plant, listener: socket.socket) -> None:
    stop_cancels = _cancel_on_signals()
    async with AsyncExitStack() as stack:
        make_data_dir(settings.data_dir)
        redis_url = settings.redis_url or await stack.enter_async_context(embedded_redis(settings.data_dir))
        database = Database.open(settings.data_dir, settings.database_url)
        stack.callback(database.close)
        stations, simulator = await plant(stack)
        site = await stack.enter_async_context(open_site(stations, database, redis_url, settings.data_dir))
        config = uvicorn.Config(
            create_app(site, simulator),
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=_DRAIN_S,
        )
        server = uvicorn.Server(config)
        worker = await stack.enter_async_context(worker_thread(site))
        # Pages without a worker would only say that scans have stopped; ending lets a service manager restart both.
        worker.add_done_callback(lambda _: setattr(server, "should_exit", True))
        _announce(settings, listener, demo=simulator is not None)
        stop_cancels()  # uvicorn takes the signals from here, and raises them again once it has drained
        await server.serve([listener])


def _cancel_on_signals() -> Callable[[], None]:
    """Let the first signal cancel start-up. The function returned turns that off, so that clean-up runs to its end."""
    task, loop = asyncio.current_task(), asyncio.get_running_loop()
    assert task is not None
    pending = [task]

    def handle(*_: object) -> None:
        if pending:
            loop.call_soon_threadsafe(pending.pop().cancel)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handle)
    return pending.clear


def _listen(settings: Settings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family, backlog=1024)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "the address is not known"
        raise InputError(
            f"Cannot listen on {settings.host} port {settings.port}: {cause}. Choose another --port or --host."
        ) from error
    # Accepted sockets inherit this; without it small answers wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _announce(settings: Settings, listener: socket.socket, *, demo: bool) -> None:
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    url = f"http://{host}:{listener.getsockname()[1]}/"
    print(f"Crosshead {'and its simulated plant are' if demo else 'is'} running at {url} (Ctrl-C stops it)", flush=True)
    has_screen = sys.platform != "linux" or "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ
    if demo and has_screen and sys.stdout.isatty():
        asyncio.get_running_loop().run_in_executor(None, webbrowser.open, url)
