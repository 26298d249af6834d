"""`crosshead import ariel`: a reciprocating unit from the maker's printouts."""

import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.imports.written_file import Force, Out, write_imported
from app.cli.options import AsJson
from app.cli.output import print_json, print_table

if TYPE_CHECKING:
    from app.station.ariel.importing import ArielImport


def ariel(
    printouts: Annotated[
        list[Path],
        typer.Argument(metavar="PRINTOUT...", help="PDFs of one machine. Each case is a load step.", readable=False),
    ],
    out: Out,
    unit: Annotated[str, typer.Option("--unit", metavar="U", help="The id to give the unit.")] = "U1",
    page: Annotated[
        int | None, typer.Option("--page", metavar="N", min=1, help="Take only the case that starts on this page.")
    ] = None,
    calibrate: Annotated[
        bool, typer.Option("--calibrate", help="Fit clearances and valve areas to the printed flow and power.")
    ] = False,
    estimate_masses: Annotated[
        bool, typer.Option("--estimate-masses", help="Estimate reciprocating masses from the printed pin reversal.")
    ] = False,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Import a compressor from Ariel Performance printouts, and compare its model with them."""
    from app.station.ariel.importing import import_printouts
    from app.station.loading import id_from_name

    imported = import_printouts(
        [(str(path), _read(path)) for path in printouts],
        station_id=id_from_name(out),
        unit_id=unit,
        page=page,
        calibrate=calibrate,
        estimate_masses=estimate_masses,
    )
    write_imported(imported.station_file, out, force, printouts)
    if as_json:
        print_json(asdict(imported))
        return
    print(f"Wrote {out}: unit {imported.unit}, Ariel {imported.frame or 'frame'}.")
    _print_comparison(imported)
    offers = [
        *["--calibrate fits the model to the printed flows, powers and pressures."] * (not calibrate),
        *["--estimate-masses estimates the masses from the printed pin reversal."] * (not estimate_masses),
    ]
    for heading, lines in (("Notes", imported.notes), ("Still to give", imported.to_give), ("Options", offers)):
        if lines:
            print(f"\n{heading}")
        for line in lines:
            print(textwrap.fill(line, 110, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False))


def _read(path: Path) -> bytes:
    from app.station.ariel.pdf_lines import MAX_FILE_BYTES
    from app.station.text.bounded_read import read_at_most

    return read_at_most(path, MAX_FILE_BYTES)


def _print_comparison(imported: "ArielImport") -> None:
    from app.station.ariel.report import comparison_rows, figure_titles

    words = ("Stage", "Quantity", "Unit")
    for case in imported.cases:
        print(f"\nStep {case.step}: {case.source}" + (f" ({case.title})" if case.title else ""))
        rows = comparison_rows(case, imported.display_units, imported.calibrated)
        print_table(
            [(title, "") for title in (*words, *figure_titles(imported.calibrated))],
            ([row.stage, row.quantity, row.unit, *row.figures] for row in rows),
            text=words,
        )
        for reason in case.reasons:
            print(f"At these conditions: {reason}.")
