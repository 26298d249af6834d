"""`crosshead serve`, `crosshead worker` and `crosshead demo`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import DEFAULT_DATA_DIR, DatabaseUrl, DataDir
from app.errors import InputError

if TYPE_CHECKING:
    from app.station import Station

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Station files, or folders of them.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port of the pages and the REST API.")]
RedisUrl = Annotated[
    str | None,
    typer.Option(metavar="U", envvar="CROSSHEAD_REDIS_URL", help="A Redis server to use instead of the embedded one."),
]


def register(cli: typer.Typer) -> None:
    cli.command()(serve)
    cli.command()(worker)
    cli.command()(demo)


def serve(
    files: Files,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Port = 8000,
    data: DataDir = DEFAULT_DATA_DIR,
    redis_url: RedisUrl = None,
    database_url: DatabaseUrl = None,
    no_worker: Annotated[
        bool, typer.Option("--no-worker", help="Serve pages and routes only; `crosshead worker` runs the stations.")
    ] = False,
    tls_certificate: Annotated[
        Path | None, typer.Option(metavar="PEM", help="Serve HTTPS with this certificate chain.")
    ] = None,
    tls_key: Annotated[Path | None, typer.Option(metavar="PEM", help="The certificate's private key.")] = None,
) -> None:
    """Run stations against their PLCs, and serve the dashboard and the REST API."""
    if no_worker and not redis_url:
        raise InputError("With --no-worker, give the --redis-url that the workers use.")
    if tls_key and not tls_certificate:
        raise InputError("--tls-key needs --tls-certificate.")
    stations = _load(files)

    from app.web.server import Listen, Settings, run

    listen = Listen(host, port, tls_certificate, tls_key)
    run(Settings(data, redis_url, database_url, listen, scans=not no_worker), stations)


def worker(
    files: Files, data: DataDir = DEFAULT_DATA_DIR, redis_url: RedisUrl = None, database_url: DatabaseUrl = None
) -> None:
    """Run stations without serving pages. Workers on one Redis share the stations and stand in for one another."""
    if not redis_url:
        raise InputError("A worker needs the --redis-url that the web process and the other workers use.")
    stations = _load(files)

    from app.web.server import Settings, run

    run(Settings(data, redis_url, database_url, listen=None), stations)


def demo(
    port: Port = 8000,
    data: DataDir = DEFAULT_DATA_DIR,
    station: Annotated[
        list[str] | None, typer.Option(help="Simulate only this station. May be given more than once.")
    ] = None,
) -> None:
    """Run the dashboard against a simulated plant."""
    from app.web.server import Listen, Settings, run

    run(Settings(data, listen=Listen("127.0.0.1", port), demo=True), only=station)


def _load(paths: list[Path]) -> "list[Station]":
    from app.station import load_station

    files = []
    for path in paths:
        found = sorted(path.glob("*.toml")) if path.is_dir() else [path]
        if not found:
            raise InputError(f"The folder {path} holds no station file (*.toml).")
        files += found
    return [load_station(file) for file in files]
