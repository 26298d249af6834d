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
    """Import a GasLib network and scenario, with default controls.

    The largest entry of each connected part gets a fixed pressure: its upper bound, or the lowest pressureOutMax of any
    compressor station if that is lower. Other entries and exits get the middle of their flow bounds, turned into mass
    by normDensity. Pressure bounds become min_pressure and max_pressure. The gas is a typical natural gas with the
    sources' molar mass and temperature, weighted by flow.

    Valves and short pipes become open valves. A resistor with a drag factor becomes a smooth pipe with that loss
    coefficient, as long as its diameter or its rise. A resistor with a fixed loss becomes two pressure_difference
    regulators, one each way.

    Compressor stations and control valves hold their outlet at pressureOutMax, or at the lowest upper bound of the
    nodes that they feed, with pressureInMin, pressureOutMax and flowMax as limits. One is off if open valves join its
    ends, and in bypass if pipes join them or it feeds the fixed pressure. If the case then has no solution or breaks a
    bound, up to 150 combinations of bypassed compressors are tried, and the choice is noted at the top of the file.
    """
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
    """Import lists of nodes and pipes from CSV or xlsx.

    Nodes need the column id (or node, or name), and may have pressure, demand, elevation, min pressure, max pressure,
    leak diameter, x and y.

    Pipes need from, to, length and diameter, and may have id, roughness and loss coefficient (or K factor).

    Units stand in the header, as in "Length (km)", or in the cells. A workbook's sheets are found by their columns. A
    name that cannot be an id is changed: "Shaft 1" becomes Shaft-1. A last row that looks like totals is kept only if
    it is joined to the network. The command lists these changes, and the columns that it did not read.
    """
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
