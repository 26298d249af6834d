"""`crosshead evaluate`: a historian's export through a centrifugal unit's model."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Literal

import typer

from app.cli.options import AsJson, StationFile, UnitId
from app.cli.output import print_facts, print_json
from app.errors import InputError

History = Annotated[
    Path, typer.Argument(metavar="HISTORY", help="The export, as CSV, xlsx or Parquet.", readable=False)
]
Out = Annotated[Path, typer.Option("--out", metavar="RESULT.csv", help="Where the results go.", readable=False)]
SheetName = Annotated[str | None, typer.Option("--sheet", metavar="NAME", help="The workbook's sheet.")]
Encoding = Annotated[str | None, typer.Option("--encoding", metavar="NAME", help="Such as cp1252, if it is misread.")]
Decimal = Annotated[Literal[".", ","] | None, typer.Option("--decimal", help="The decimal mark, if it is unclear.")]
Dates = Annotated[
    Literal["day-first", "month-first"] | None, typer.Option("--dates", help="How 03/04/2024 is read, if unclear.")
]
LongestGap = Annotated[
    str | None,
    typer.Option("--longest-gap", metavar="TIME", help="How long a value logged on change stands. Default: 1 h."),
]
GoodQuality = Annotated[
    str | None, typer.Option("--good-quality", metavar="CODES", help="The quality of a good value, if unclear.")
]


def register(cli: typer.Typer) -> None:
    cli.command()(evaluate)


def evaluate(
    file: StationFile,
    unit_id: UnitId,
    history: History,
    out: Out,
    sheet: SheetName = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    dates: Dates = None,
    longest_gap: LongestGap = None,
    good_quality: GoodQuality = None,
    as_json: AsJson = False,
) -> None:
    """Run a historian's export through a centrifugal unit's model.

    Each row gives one row of results, in SI, with a status: ok, or why not. Where each tag has its own times,
    each time gives one.
    """
    from rich.console import Console
    from rich.progress import track

    from app.station import load_station
    from app.station.centrifugal.historian_export import RESULT_COLUMNS, evaluate_sample, read_history
    from app.station.centrifugal.unit import CentrifugalUnit
    from app.station.exports.options import ExportOptions
    from app.station.measures.quantities import to_si
    from app.station.tables.reading import write_csv

    station = load_station(file)
    unit = station.unit(unit_id, CentrifugalUnit)
    try:
        gap_s = None if longest_gap is None else to_si(longest_gap, "time", station.basis)
        options = ExportOptions(sheet, encoding, decimal, dates == "day-first" if dates else None, gap_s, good_quality)
    except InputError as error:
        raise InputError(f"--longest-gap: {error}") from None
    console = Console(stderr=True)
    with console.status(f"Reading {history.name}".replace("[", r"\[")):
        samples = read_history(unit, station.basis, history, options=options)
    statuses: Counter[str] = Counter()

    def results() -> Iterator[list[object]]:
        for sample in track(samples, "Evaluating", console=console, transient=True, disable=not console.is_terminal):
            result = evaluate_sample(unit, sample)
            statuses[result.status] += 1
            yield result.cells()

    _write(out, write_csv(RESULT_COLUMNS, results()), keep=(history, file))
    if as_json:
        print_json({"rows": len(samples), "statuses": dict(statuses.most_common()), "out": str(out)})
    else:
        heading = f"{station.name}, {unit.name}: {len(samples):,} rows written to {out}"
        print_facts(heading, [(status, f"{count:,}") for status, count in statuses.most_common()])


def _write(out: Path, lines: Iterable[bytes], keep: Iterable[Path]) -> None:
    """An earlier result stays whole until the new one is."""
    try:
        if out.exists() and any(out.samefile(path) for path in keep):
            raise InputError(f"--out: {out} is one of the inputs, and would be lost. Choose another name.")
        if out.exists() and not out.is_file():  # a pipe or a device cannot be replaced
            with out.open("wb") as stream:
                stream.writelines(lines)
            return
        target = out.resolve()
        partial = target.with_name(f".crosshead-{os.getpid()}.part")
        try:
            with partial.open("wb") as stream:
                stream.writelines(lines)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"--out: {out} cannot be written: {error.strerror}.") from None
