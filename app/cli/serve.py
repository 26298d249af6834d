"""`crosshead serve`, `crosshead worker` and `crosshead demo`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.cli.options import DEFAULT_DATA_DIR, DatabaseUrl, DataDir
from app.errors import InputError
from app.web.middleware.rate_limit import DEFAULT_PER_S

if TYPE_CHECKING:
    from app.station import Station

Files = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="FILE...",
        help="Station files, or folders of them, to run beside the stations that were added in the browser. "
        "Without any, every station in the database that is not retired.",
    ),
]
AllowEmpty = Annotated[
    bool,
    typer.Option("--allow-empty", help="Pass over a folder that holds no station file, as if it had not been given."),
]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port of the pages and the REST API.")]
RedisUrl = Annotated[
    str | None,
    typer.Option(metavar="U", envvar="CROSSHEAD_REDIS_URL", help="A Redis server to use instead of the embedded one."),
]
LogFormat = Annotated[
    Literal["text", "json"], typer.Option(envvar="CROSSHEAD_LOG_FORMAT", help="The form of the log on standard error.")
]
OpcuaPort = Annotated[
    int | None,
    typer.Option(min=1, max=65535, help="Also publish the values on a read-only OPC UA server at this port."),
]
RateLimit = Annotated[
    int,
    typer.Option(min=0, envvar="CROSSHEAD_RATE_LIMIT", help="Requests a second for each token; 0 for no limit."),
]


def register(cli: typer.Typer) -> None:
    cli.command()(serve)
    cli.command()(worker)
    cli.command()(demo)


def serve(
    files: Files = None,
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
    opcua_port: OpcuaPort = None,
    opcua_host: Annotated[
        str | None, typer.Option(help="Its address, if not 127.0.0.1. Beyond loopback, clients need a certificate.")
    ] = None,
    rate_limit: RateLimit = DEFAULT_PER_S,
    log_format: LogFormat = "text",
    sign_on: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", envvar="CROSSHEAD_SIGN_ON", help="Offer the company sign-on that this file sets up."
        ),
    ] = None,
    scan_processes: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=64,
            metavar="N",
            envvar="CROSSHEAD_SCAN_PROCESSES",
            help="Processes that share the stations. By default one for each 250 units at 1 s, and one a core at most.",
        ),
    ] = None,
    allow_empty: AllowEmpty = False,
) -> None:
    """Run stations against their PLCs, and serve the dashboard and the REST API."""
    if no_worker and not redis_url:
        raise InputError("With --no-worker, give the --redis-url that the workers use.")
    if no_worker and scan_processes:
        raise InputError("With --no-worker nothing is scanned here, so leave out --scan-processes.")
    if tls_key and not tls_certificate:
        raise InputError("--tls-key needs --tls-certificate.")
    if opcua_host and not opcua_port:
        raise InputError("--opcua-host needs --opcua-port.")
    stations = _load(files or [], allow_empty)

    from app.operations.people.sign_on.settings import load_sign_on
    from app.web.server.startup import Listen, Settings, run

    listen = Listen(host, port, tls_certificate, tls_key)
    opcua = (opcua_host or "127.0.0.1", opcua_port) if opcua_port else None
    settings = Settings(
        data,
        redis_url,
        database_url,
        listen,
        scans=not no_worker,
        log_format=log_format,
        rate_limit_per_s=rate_limit,
        opcua=opcua,
        sign_on=load_sign_on(sign_on) if sign_on else None,
        scan_processes=scan_processes,
    )
    run(settings, stations)


def worker(
    files: Files = None,
    data: DataDir = DEFAULT_DATA_DIR,
    redis_url: RedisUrl = None,
    database_url: DatabaseUrl = None,
    log_format: LogFormat = "text",
    allow_empty: AllowEmpty = False,
) -> None:
    """Run stations without serving pages. Workers on one Redis share the stations and stand in for one another."""
    if not redis_url:
        raise InputError("A worker needs the --redis-url that the web process and the other workers use.")
    stations = _load(files or [], allow_empty)

    from app.web.server.startup import Settings, run

    run(Settings(data, redis_url, database_url, listen=None, log_format=log_format), stations)


def demo(
    port: Port = 8000,
    data: DataDir = DEFAULT_DATA_DIR,
    station: Annotated[
        list[str] | None, typer.Option(help="Simulate only this station. May be given more than once.")
    ] = None,
    opcua_port: OpcuaPort = None,
    rate_limit: RateLimit = DEFAULT_PER_S,
    log_format: LogFormat = "text",
) -> None:
    """Run the dashboard against a simulated plant."""
    from app.web.server.startup import Listen, Settings, run

    listen, opcua = Listen("127.0.0.1", port), ("127.0.0.1", opcua_port) if opcua_port else None
    settings = Settings(data, listen=listen, demo=True, log_format=log_format, rate_limit_per_s=rate_limit, opcua=opcua)
    run(settings, only=station)


def _load(paths: list[Path], allow_empty: bool) -> "list[Station]":
    from app.station import load_station

    files = []
    for path in paths:
        found = sorted(path.glob("*.toml")) if path.is_dir() else [path]
        if not found and not allow_empty:
            raise InputError(
                f"The folder {path} holds no station file (*.toml). To start without one, give --allow-empty."
            )
        files += found
    return [load_station(file) for file in files]
