"""Medians and verdicts, so that every benchmark measures and reports in the same way."""

import statistics
import time
from collections.abc import Callable
from typing import TypeVar

_T = TypeVar("_T")


def timed(work: Callable[[], _T], clock: Callable[[], float] = time.process_time) -> tuple[float, _T]:
    """The seconds of one call, by default of CPU time, and its result."""
    start_s = clock()
    result = work()
    return clock() - start_s, result


def median_s(work: Callable[[], object], rounds: int, clock: Callable[[], float] = time.process_time) -> float:
    return statistics.median(timed(work, clock)[0] for _ in range(rounds))


def verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"
