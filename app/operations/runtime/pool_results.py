"""Slow results, computed once in the pool and shared by all who ask. For the event loop that serves pages."""

import asyncio
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Generic, TypeVar

from app.errors import UnavailableError
from app.operations.runtime.pool import Pool

T = TypeVar("T")
Q = TypeVar("Q")

MOST_KEPT = 32
MOST_WAITING = 8


def _broke(future: Future[Any]) -> bool:
    return future.done() and (future.cancelled() or isinstance(future.exception(), BrokenProcessPool))


async def result(future: Future[T]) -> T:
    """A reader who leaves does not cancel the job for the others."""
    try:
        return await asyncio.shield(asyncio.wrap_future(future))
    except BrokenProcessPool as error:
        raise UnavailableError("The process that ran the calculation ended. Try again.") from error


class SharedResults(Generic[T]):
    """The latest results of one kind of job, by key."""

    def __init__(self) -> None:
        self._futures: dict[Hashable, Future[T]] = {}

    def start(self, pool: Pool, key: Hashable, function: Callable[..., T], *args: Any) -> Future[T]:
        future = self._futures.pop(key, None)
        if future is None or _broke(future):
            if sum(not each.done() for each in self._futures.values()) >= MOST_WAITING:
                raise UnavailableError(f"{MOST_WAITING} such calculations are waiting already. Try again shortly.")
            future = pool.submit(function, *args)
        self._futures[key] = future  # last in the order, so the least lately used goes first
        while len(self._futures) > MOST_KEPT:
            del self._futures[next(iter(self._futures))]
        return future


class ResultFollower(Generic[Q, T]):
    """Follows a question that drifts with the plant: one job at a time, and none while the last answer still fits."""

    def __init__(
        self, fits: Callable[[Q, Q], bool], grace_s: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._fits, self._grace_s, self._clock = fits, grace_s, clock
        self._job: tuple[Q, Future[T]] | None = None
        self._earlier: tuple[Q, Future[T]] | None = None
        self._asked_at_s = self._stands_until_s = 0.0

    def follow(self, question: Q, start: Callable[[Q], Future[T]]) -> tuple[Q, Future[T]]:
        """The question that is answered and its job. An earlier answer stands in for `grace_s` while that one runs."""
        job, now_s = self._job, self._clock()
        asked_at_s, self._asked_at_s = self._asked_at_s, now_s
        if job and job[1].done() and not _broke(job[1]):
            if self._fits(job[0], question):
                return job
            # Counted from the last look, so that a slow job is still seen, but one from an earlier visit is not.
            self._earlier, self._stands_until_s = job, asked_at_s + self._grace_s
        if job is None or job[1].done():
            self._job = None  # in case the job is refused
            job = self._job = question, start(question)
        return self._earlier if self._earlier and now_s < self._stands_until_s else job
