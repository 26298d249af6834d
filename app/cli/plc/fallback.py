"""`crosshead fallback`: the constants of the PLC's own simplified model, and how safe and how wasteful they are."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import AsJson, StationFile, UnitId
from app.cli.output import print_facts, print_json, print_table
from app.errors import InputError, NoSolutionError

if TYPE_CHECKING:
    from app.operations.envelope.plc_table import Constant

Out = Annotated[Path | None, typer.Option("--out", metavar="TABLE.csv", help="Write the constants to this file.")]
Points = Annotated[
    int, typer.Option("--points", metavar="N", min=100, max=1_000_000, help="How many points to check it on.")
]

_COLUMNS = (slice(0, 8), slice(8, 13), slice(13, 18), slice(18, 23))  # the model, then each guard


def register(cli: typer.Typer) -> None:
    cli.command()(fallback)


def fallback(
    file: StationFile, unit_id: UnitId, out: Out = None, points: Points = 2000, as_json: AsJson = False
) -> None:
    """Fit and check the constants of a hand-written PLC fallback, for a single-stage reciprocating unit."""
    from app.operations.envelope.fallback import fitted_fallback, range_facts, report_facts, verdict
    from app.operations.envelope.plc_table import plc_csv, plc_table
    from app.station import load_station
    from app.station.recip.unit import ReciprocatingUnit

    station = load_station(file)
    unit, display = station.unit(unit_id, ReciprocatingUnit), station.display()
    if out and out.exists() and out.samefile(file):
        raise InputError("--out names the station file. Give another name, such as fallback.csv.")
    fitted = fitted_fallback(unit, points)
    if out and fitted.report.conservative:
        try:
            out.write_bytes(plc_csv(fitted.constants, display))
        except OSError as error:
            raise InputError(f"--out: {out} cannot be written: {error.strerror}.") from error
    if as_json:
        print_json(fitted._asdict())
    else:
        if not out and fitted.report.conservative:
            _print_constants(plc_table(fitted.constants, display))
        print_facts(f"{station.name}, {unit.name}: fitted for", range_facts(fitted, display))
        print_facts("Against the full model", report_facts(fitted.report, fitted.not_checked, display))
    if not fitted.report.conservative:
        raise NoSolutionError(verdict(fitted.report))
    if not as_json:
        print(verdict(fitted.report) + (f" The table is in {out}." if out else ""))
        print("This table is for a PLC programmed by hand. `crosshead plc-code` writes a program that gives away less.")


def _print_constants(table: list["Constant"]) -> None:
    shared = ([row.name, f"{row.value:.7g}", row.unit, row.meaning] for row in table if row.step is None)
    print_table([("Name", ""), ("Value", ""), ("Unit", ""), ("Meaning", "")], shared, text={"Name", "Unit", "Meaning"})
    steps: dict[int, list[Constant]] = {}
    for row in table:
        if row.step:
            steps.setdefault(row.step, []).append(row)
    for columns in _COLUMNS:
        print()
        print_table(
            [("Step", ""), *((row.name, row.unit) for row in steps[1][columns])],
            ([str(step), *(f"{row.value:.7g}" for row in rows[columns])] for step, rows in steps.items()),
        )
    print()
