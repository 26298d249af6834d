"""Arguments and options that several commands share, and the reading of quantities typed into them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.errors import InputError

if TYPE_CHECKING:
    from app.station import Station
    from app.station.measures.quantities import Quantity

DEFAULT_DATA_DIR = Path("crosshead-data")

DataDir = Annotated[
    Path,
    typer.Option("--data", metavar="DIR", envvar="CROSSHEAD_DATA", help="The folder for records, keys and secrets."),
]
DatabaseUrl = Annotated[
    str | None,
    typer.Option(
        "--database-url",
        metavar="U",
        envvar="CROSSHEAD_DATABASE_URL",
        help="A PostgreSQL database to use instead of SQLite in the data folder.",
    ),
]
StationFile = Annotated[Path, typer.Argument(metavar="FILE", help="The station file.", readable=False)]
UnitId = Annotated[str, typer.Option("--unit", metavar="U", help="The unit's id in the station file.")]
SuctionPressure = Annotated[str, typer.Option("--ps", metavar="P", help='Suction pressure, such as "300 psig".')]
DischargePressure = Annotated[str, typer.Option("--pd", metavar="P", help='Discharge pressure, such as "41 barg".')]
SuctionTemperature = Annotated[str, typer.Option("--ts", metavar="T", help='Suction temperature, such as "60 degF".')]
Speed = Annotated[str, typer.Option("--speed", metavar="N", help='Speed, such as "330 rpm"; a bare number is rpm.')]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, in SI with absolute pressures.")]


class Quantities:
    """Reads a command's options for one station. Leaving the `with` block raises every mistake at once."""

    def __init__(self, station: "Station") -> None:
        self._basis = station.basis
        self._mistakes: list[str] = []

    def __enter__(self) -> "Quantities":
        return self

    def __exit__(self, *_: object) -> None:
        if self._mistakes:
            raise InputError("\n".join(self._mistakes))

    def either(self, flag: str, text: str, *kinds: str) -> "Quantity":
        """The SI value of an option that may be of several kinds, with the kind that it is."""
        from app.station.measures.quantities import Quantity, parse_quantity

        try:
            return parse_quantity(text, kinds, self._basis)
        except InputError as error:
            self._mistakes.append(f"{flag}: {error}")
            return Quantity(kinds[0], float("nan"))

    def si(self, flag: str, text: str, kind: str) -> float:
        return self.either(flag, text, kind).si

    def speed_rpm(self, flag: str, text: str) -> float:
        is_bare = not text.strip(" +-.,0123456789") and bool(text.strip())
        speed_rpm = self.si(flag, f"{text} rpm" if is_bare else text, "speed")
        if speed_rpm <= 0:
            self._mistakes.append(f"{flag}: The unit must be turning. Give a speed above zero.")
        return speed_rpm
