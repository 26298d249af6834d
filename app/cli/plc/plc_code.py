"""`crosshead plc-code`: a reciprocating unit's PLC program, with its tag list and the tags for the station file."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import AsJson, StationFile, UnitId
from app.cli.output import print_facts, print_json
from app.cli.plc.fallback import Points
from app.errors import InputError


class Dialect(StrEnum):
    iec = "iec"
    siemens = "siemens"
    logix = "logix"


DialectOption = Annotated[Dialect, typer.Option("--dialect", help="Standard text, Siemens SCL, or a Logix L5X file.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write the files to.")]
Model = Annotated[str, typer.Option("--model", metavar="ID", help="Fit this alternate model of the unit.")]
ExtraLoad = Annotated[
    float,
    typer.Option(
        "--extra-load", metavar="PERCENT", help="The most that the approved tuning adds to the model's power."
    ),
]


def register(cli: typer.Typer) -> None:
    cli.command("plc-code")(plc_code)


def plc_code(
    file: StationFile,
    unit_id: UnitId,
    out: Out,
    dialect: DialectOption = Dialect.iec,
    model: Model = "standard",
    extra_load: ExtraLoad = 0.0,
    points: Points = 2000,
    as_json: AsJson = False,
) -> None:
    """Write a reciprocating unit's PLC program: load control, start on bypass, and a fitted and checked fallback."""
    from app.operations.envelope.fallback import report_facts, verdict
    from app.operations.plc_code.data import require_programmable
    from app.operations.plc_code.files import DIALECTS, program_files
    from app.operations.plc_code.fitting import coverage_facts, fitted_block
    from app.operations.plc_code.version import coverage_of
    from app.station import load_station
    from app.station.recip.unit import ReciprocatingUnit

    station = load_station(file)
    unit, display = station.unit(unit_id, ReciprocatingUnit), station.display()
    if not 0 <= extra_load <= 25:
        raise InputError("--extra-load is a percentage from 0 to 25, such as 3.5.")
    if model not in unit.model_names:
        raise InputError(f'--model: {unit.id} has no model "{model}". Choose from {", ".join(unit.model_names)}.')
    if out.exists() and not out.is_dir():
        raise InputError(f"--out: {out} is a file. Give a folder.")
    if (out / "tags.toml").exists() and (out / "tags.toml").samefile(file):
        raise InputError("--out: the station file is called tags.toml and would be overwritten. Give another folder.")
    coverage = coverage_of(unit, model, extra_load / 100)
    require_programmable(unit.id, coverage.compressor)
    fitted = fitted_block(coverage, points)
    files = program_files(unit, display, fitted, dialect)
    try:
        out.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (out / name).write_bytes(content)
    except OSError as error:
        raise InputError(f"--out: {out} cannot be written: {error.strerror}.") from error
    if as_json:
        fitted_for = {"range": coverage.range, "specific_gravity": coverage.band.specific_gravity}
        print_json(
            {"files": [str(out / name) for name in files], "version": fitted.version, "report": fitted.report}
            | fitted_for
            | {"extra_load": coverage.extra_load, "not_checked": fitted.not_checked}
        )
        return
    print_facts(f"{station.name}, {unit.name}: fitted for", coverage_facts(fitted, display))
    print_facts("Against the full model", report_facts(fitted.report, fitted.not_checked, display))
    print(f"{verdict(fitted.report)}\nWrote {', '.join(files)} to {out}. {DIALECTS[dialect].caution}")
