"""`crosshead browse`: list what a link's PLC has, with node ids ready to paste into the station file."""

from typing import Annotated

import typer

from app.cli.options import DEFAULT_DATA_DIR, DataDir, StationFile
from app.cli.output import print_json, print_table


def register(cli: typer.Typer) -> None:
    cli.command()(browse)


def browse(
    file: StationFile,
    node: Annotated[
        str | None, typer.Argument(metavar="[NODE]", help="The folder to open. Without it, the top one.")
    ] = None,
    link: Annotated[
        str | None, typer.Option(metavar="ID", help="One of the file's links; by default the first.")
    ] = None,
    find: Annotated[
        str | None, typer.Option(metavar="WORDS", help='Search at any depth for tags with these words; "" for all.')
    ] = None,
    limit: Annotated[int, typer.Option(metavar="N", min=1, max=10_000, help="The most entries to list.")] = 200,
    data: DataDir = DEFAULT_DATA_DIR,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """List the tags of a link's PLC. Nothing is written."""
    import asyncio

    from app.operations.commissioning.browser import browse_link
    from app.operations.commissioning.link_inspection import link_of
    from app.station import load_station
    from app.store.database import make_data_dir

    chosen = link_of(load_station(file), link)
    if chosen.security != "none":
        make_data_dir(data)
    listing = asyncio.run(browse_link(chosen, data, node, find, limit=limit))
    if as_json:
        print_json(listing.model_dump())
        return
    titles = ("Name", "For the station file", "Type", "Access", "Value")
    rows = [
        (each.name, each.paste, each.type if each.is_tag else "folder", each.access, each.value or each.cause)
        for each in listing.entries
    ]
    if rows:
        print_table([(title, "") for title in titles], rows, text=titles)
    else:
        print("Nothing is under this node." if find is None else "No tag was found.")
    if listing.is_cut:
        print("There may be more. Raise --limit, or start from a folder further down.")
    if not all(each.is_tag for each in listing.entries):
        print('Give a folder\'s node id to open it, or --find "" to list the tags at every depth.')
    if listing.namespaces and chosen.namespace not in listing.namespaces:
        print(f"For short node ids, set the link's namespace to one of the PLC's: {', '.join(listing.namespaces)}")
    for warning in listing.warnings:
        print(f"Warning: {warning}")
