"""The short jobs of plots that people are waiting to see. They wait for no study, and for no process to start."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import ParamSpec, TypeVar

from app.operations.runtime.pool import Pool

P = ParamSpec("P")
T = TypeVar("T")

_PROCESSES = 2


class PlotPool(Pool):
    """A new process spends far longer on its imports than on any plot, so a thread stands in until it is ready."""

    def __init__(self) -> None:
        super().__init__(_PROCESSES)
        self._starting: list[Future[None]] = []
        self._stand_in = ThreadPoolExecutor(1, "plots")

    def start(self, prepare: Callable[[], None]) -> None:
        """Start the processes ahead of the first plot, by giving each this to do."""
        self._starting = [Pool.submit(self, prepare) for _ in range(_PROCESSES)]

    def submit(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        if all(each.done() for each in self._starting):
            return super().submit(function, *args, **kwargs)
        return self._stand_in.submit(function, *args, **kwargs)

    def close(self) -> None:
        self._starting = []
        self._stand_in.shutdown(wait=False, cancel_futures=True)
        super().close()
