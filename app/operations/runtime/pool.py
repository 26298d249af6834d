"""Slow work (a map sweep, a simulation, a fit) runs in other processes, so that it never delays a watchdog."""

import asyncio
import copy
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.process import BaseProcess
from typing import Any, Generic, ParamSpec, TypeVar

from app.errors import UnavailableError

P = ParamSpec("P")
T = TypeVar("T")


class Pool:
    """Processes start on first use. Functions, arguments and results must be picklable."""

    start_method = "spawn"  # a fork would copy the locks of this process's threads

    def __init__(self, processes: int = 2) -> None:
        self._processes = processes
        self._executor: ProcessPoolExecutor | None = None
        self._children: list[BaseProcess] = []
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        with self._lock:
            if self._closed:
                raise UnavailableError("Crosshead is shutting down.")
            if self._executor is not None:
                try:
                    return self._executor.submit(function, *args, **kwargs)
                except BrokenProcessPool:
                    self._executor.shutdown(wait=False)
            self._children = []
            context = _context_that_lists(self._children, self.start_method)
            self._executor = ProcessPoolExecutor(self._processes, context, _prepare_child)
            return self._executor.submit(function, *args, **kwargs)

    async def run(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return await asyncio.wrap_future(self.submit(function, *args, **kwargs))
        except BrokenProcessPool as error:
            raise UnavailableError("The process that ran the calculation ended. Try again.") from error

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._executor is not None:
                for process in self._children:
                    if process.pid is not None:  # it may have failed to start
                        process.kill()
                self._executor.shutdown(cancel_futures=True)
                self._executor = None


class Background(Generic[T]):
    """One job at a time for a scan loop, which starts it in one scan and collects it in a later one."""

    def __init__(self) -> None:
        self._future: Future[T] | None = None

    @property
    def busy(self) -> bool:
        return self._future is not None

    def start(self, pool: Pool, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> None:
        self._future = pool.submit(function, *args, **kwargs)

    def collect(self) -> T | None:
        """The result, once; None while there is none. Raises what the job raised."""
        if self._future is None or not self._future.done():
            return None
        future, self._future = self._future, None
        try:
            return future.result()
        except BrokenProcessPool as error:
            raise UnavailableError("The process that ran the calculation ended.") from error


def _context_that_lists(children: list[BaseProcess], start_method: str) -> Any:
    """An executor cannot stop work in progress before Python 3.14, so the pool must know its processes."""
    usual: Any = multiprocessing.get_context(start_method)

    def new_process(*args: Any, **kwargs: Any) -> BaseProcess:
        children.append(usual.Process(*args, **kwargs))
        return children[-1]

    context = copy.copy(usual)
    context.Process = new_process
    return context


def _prepare_child() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    if hasattr(os, "nice"):
        os.nice(4)  # enough to yield to the scans, not so much that a busy machine starves a page of its map
    exit_with_parent()


def exit_with_parent() -> None:
    """For a child of `multiprocessing`: end at once when the parent does, however it ends."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    started_by = os.getppid()

    def wait() -> None:
        # A sibling that was forked later keeps the pipe open by which `multiprocessing` knows that the parent lives.
        while parent.is_alive() and os.getppid() == started_by:
            parent.join(0.5)
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()
