"""`crosshead import gaslib` and `tables`: a station file from a network that another program describes."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.cli.imports.written_file import Force, Out, write_imported
from app.errors import InputError

if TYPE_CHECKING:
    from app.station.network.writer import ImportedNetwork

_MOST_NOTES = 20


def gaslib(
    net: Annotated[Path, typer.Argument(metavar="NET", help="The .net file.", readable=False)],
    out: Out,
    scenario: Annotated[
        Path | None, typer.Argument(metavar="[SCN]", help="The .scn file with the flows.", readable=False)
    ] = None,
    force: Force = False,
) -> None:
    """Import a GasLib network and scenario, with default controls."""
    from app.station.network.gaslib import import_gaslib

    _save(import_gaslib(net, scenario), out, force, [net, scenario or net])


def tables(
    nodes: Annotated[Path, typer.Argument(metavar="NODES", help="The nodes, as CSV or xlsx.", readable=False)],
    pipes: Annotated[Path, typer.Argument(metavar="PIPES", help="The pipes; may be the same xlsx.", readable=False)],
    out: Out,
    gas: Annotated[str, typer.Option("--gas", metavar="G", help='"air", or a specific gravity such as 0.6.')],
    temperature: Annotated[str, typer.Option("--temperature", metavar="T", help="Of the gas.")] = "15 degC",
    atmospheric_pressure: Annotated[
        str | None, typer.Option("--atmospheric-pressure", metavar="P", help='Such as "87 kPaa".')
    ] = None,
    nodes_sheet: Annotated[str | None, typer.Option("--nodes-sheet", metavar="NAME", help="In a workbook.")] = None,
    pipes_sheet: Annotated[str | None, typer.Option("--pipes-sheet", metavar="NAME", help="In a workbook.")] = None,
    decimal: Annotated[
        Literal[".", ","] | None, typer.Option("--decimal", help="The decimal mark, where a file leaves it in doubt.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option("--encoding", metavar="NAME", help="Such as cp1250, if names are misread.")
    ] = None,
    force: Force = False,
) -> None:
    """Import lists of nodes and pipes from CSV or xlsx."""
    from app.station.measures.quantities import parse_number
    from app.station.network.table_import import import_tables
    from app.station.network.writer import ImportedNetwork
    from app.station.tables.reading import TableOptions

    try:
        written_gas = "air" if gas.strip().lower() == "air" else {"specific_gravity": parse_number(gas)}
    except InputError:
        raise InputError('--gas: Give "air", or a specific gravity such as 0.6.') from None
    draft = ImportedNetwork(
        {"atmospheric_pressure": atmospheric_pressure, "gas": written_gas}, {"temperature": temperature}
    )
    options = (TableOptions(sheet, encoding, decimal) for sheet in (nodes_sheet, pipes_sheet))
    _save(import_tables(draft, nodes, pipes, *options), out, force, [nodes, pipes])


def _save(draft: "ImportedNetwork", out: Path, force: bool, sources: list[Path]) -> None:
    """Writes only a file that loads."""
    from app.station import StationError, parse_station

    text = draft.toml()
    try:
        parse_station(text, out)
    except StationError as error:
        raise StationError(f"The network in {' and '.join(dict.fromkeys(map(str, sources)))}", error.problems) from None
    write_imported(text, out, force, sources)
    counts = ", ".join(f"{part} {len(entries):,}" for part, entries in draft.parts.items() if entries)
    print(f"Wrote {out}: {counts}.", *draft.notes[:_MOST_NOTES], sep="\n")
    if len(draft.notes) > _MOST_NOTES:
        print(f"{len(draft.notes) - _MOST_NOTES} more notes stand at the top of the file.")
