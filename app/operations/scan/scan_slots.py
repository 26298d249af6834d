"""Spread the scans of a busy process over their period.

Scans that start together wait for one another. When the machine then slows for a moment, the last of them is late by
all that the others lost, though the process is idle for most of the period.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_FEW_LOOPS = 50  # so few are computed in a moment, and gain more by following their PLCs


class ScanSlots:
    def __init__(self) -> None:
        self._loops: dict[object, int] = {}

    @contextmanager
    def join(self, loops: int) -> Iterator[Callable[[], float | None]]:
        """Gives a function that says at what share of its period this scan should start. None: when it likes."""
        member = object()

        def slot() -> float | None:
            counts = list(self._loops.values())
            if len(counts) == 1 or sum(counts) <= _FEW_LOOPS:
                return None
            return sum(counts[: list(self._loops).index(member)]) / sum(counts)

        self._loops[member] = loops
        try:
            yield slot
        finally:
            del self._loops[member]
