"""`crosshead schema`: the station file's JSON Schema."""

import typer

from app.cli.output import print_json


def register(cli: typer.Typer) -> None:
    cli.command()(schema)


def schema() -> None:
    """Print the JSON Schema with which an editor completes and checks the keys of a station file."""
    from app.station.json_schema.generator import station_schema

    print_json(station_schema())
