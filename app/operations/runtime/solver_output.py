"""HiGHS, the solver behind scipy's `milp`, prints some diagnostics from C whatever its options say."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def solver_silenced() -> Iterator[None]:
    """Discard the whole process's standard output. For a command or a pool job, which have one thread that prints."""
    try:
        saved = os.dup(1)
    except OSError:  # a service may have no standard output
        yield
        return
    sink = os.open(os.devnull, os.O_WRONLY)
    os.dup2(sink, 1)
    try:
        yield
    finally:
        # What C has buffered would otherwise come out at exit.
        with suppress(OSError, AttributeError):
            ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
        os.close(sink)
