"""`crosshead serve` and `crosshead demo`."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import DEFAULT_DATA_DIR, DatabaseUrl, DataDir

Port = Annotated[int, typer.Option(min=0, max=65535, help="The port of the pages and the REST API.")]


def register(cli: typer.Typer) -> None:
    cli.command()(serve)
    cli.command()(demo)


def serve(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="One station file for each station.")],
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Port = 8000,
    data: DataDir = DEFAULT_DATA_DIR,
    redis_url: Annotated[
        str | None,
        typer.Option(envvar="CROSSHEAD_REDIS_URL", help="A Redis server to use instead of the embedded one."),
    ] = None,
    database_url: DatabaseUrl = None,
) -> None:
    """Run stations against their PLCs, and serve the dashboard and the REST API."""
    from app.station import load_station

    stations = [load_station(file) for file in files]

    from app.web.server import Settings, run

    run(Settings(host, port, data, redis_url, database_url), stations)


def demo(
    port: Port = 8000,
    data: DataDir = DEFAULT_DATA_DIR,
    station: Annotated[
        list[str] | None, typer.Option(help="Simulate only this station. May be given more than once.")
    ] = None,
) -> None:
    """Run the dashboard against a simulated plant."""
    from app.web.server import Settings, run_demo

    run_demo(Settings("127.0.0.1", port, data), station)
