"""Gather the commands, and turn the program's errors into a sentence and an exit status."""

import io
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from app.errors import CrossheadError, InputError

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and leave by `SystemExit`."""
    # The engines' arrays are small: more BLAS threads would only spin, on cores that the scans need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        # A redirected stream on Windows has a code page that lacks some of the signs in units and names.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        _commands()(args=arguments, prog_name="crosshead")
    except CrossheadError as error:
        print(error, file=sys.stderr)
        raise SystemExit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED) from None


def _commands() -> typer.Typer:
    cli = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    cli.callback()(_crosshead)
    from app.cli.registry import COMMANDS  # only now, when the number of BLAS threads is set

    for register in COMMANDS:
        register(cli)
    return cli


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print(f"crosshead {version('crosshead')}")
        except PackageNotFoundError:
            print("crosshead, run from a checkout")
        raise typer.Exit


def _crosshead(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Live real-gas models beside the PLC at a compressor station.

    Exit status: 0 done, 1 no solution, 2 bad input.
    """
