"""The station file that an import writes."""

from pathlib import Path
from typing import Annotated

import typer

from app.errors import InputError

Out = Annotated[Path, typer.Option("--out", metavar="FILE", help="The station file to write.", readable=False)]
Force = Annotated[bool, typer.Option("--force", help="Replace the station file if there is one.")]


def write_imported(text: str, out: Path, force: bool, sources: list[Path]) -> None:
    """Never over the files that it came from."""
    try:
        if out.exists() and any(out.samefile(source) for source in sources):
            raise InputError(f"--out: {out} is the file being imported. Name another.")
        with out.open("w" if force else "x", encoding="utf-8", errors="replace", newline="\n") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"--out: {out} exists already. Name another file, or add --force to replace it.") from None
    except OSError as error:
        raise InputError(f"--out: {out} cannot be written: {error.strerror}.") from None
