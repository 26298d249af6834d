"""`crosshead import`: a station file from what another program describes."""

import typer

from app.cli.imports.ariel import ariel
from app.cli.imports.network import gaslib, tables


def register(cli: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Write a station file from a maker's printout or from a network.")
    for command in (ariel, gaslib, tables):
        group.command()(command)
    cli.add_typer(group, name="import")
