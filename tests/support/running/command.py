"""Run the `crosshead` command in this process."""

import contextlib
import io
from typing import NamedTuple

import pytest

from app.cli.main import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def crosshead(*arguments):
    """An exception that would reach the user as a traceback fails the test."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), pytest.raises(SystemExit) as leaving:
        main([str(argument) for argument in arguments])
    return Outcome(leaving.value.code, out.getvalue(), err.getvalue())
