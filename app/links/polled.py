"""The driver and the connection for a PLC that only answers, one request at a time, as on Modbus and Logix."""

import asyncio
import math
import socket
import struct
import time
from collections.abc import AsyncIterator, Callable, Collection, Mapping
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, NamedTuple, Protocol, TypeVar

from app.errors import InputError
from app.links.driver import Connection, ConnectionEvents
from app.links.errors import LinkError, describe_network_error
from app.links.freshness import Intervals
from app.links.inspection import Inspector
from app.links.interface import (
    NO_TIME_LEFT,
    NOT_PERMITTED,
    SILENCE_LIMIT_S,
    TOO_LATE,
    Permit,
    Sample,
    Value,
    bad_sample,
)
from app.links.layout import Layout, NumberType
from app.links.parts import check_flag
from app.station.links.link import Link

ANSWER_WITHIN_S = 2.0
_LONGEST_PERIOD_S = 1.0
# A write that left just before its deadline still needs its round trip.
_LAST_ANSWER_S = 0.1
_ROUND_TRIP_MARGIN = 1.25
# A scan's tables, watchdogs and read-back follow each other more closely than this.
_SCAN_PAUSE_S = 0.01
_MOST_TAGS_NAMED = 5


class WriteWindow(NamedTuple):
    deadline: float
    permit: Permit

    def refusal(self, round_trip_s: float = 0.0) -> str:
        """Why no request may be sent at this instant, or "". An answer that comes too late costs the link."""
        if not self.permit():
            return NOT_PERMITTED
        if time.monotonic() >= self.deadline:
            return TOO_LATE
        if _ROUND_TRIP_MARGIN * round_trip_s > self.deadline - time.monotonic() + _LAST_ANSWER_S:
            return f"{NO_TIME_LEFT} at {round_trip_s:.2f} s a request; lengthen scan, or put the registers side by side"
        return ""

    def patience_s(self) -> float:
        """After this the connection is reset, so that TCP cannot deliver the request later."""
        return min(self.deadline - time.monotonic() + _LAST_ANSWER_S, ANSWER_WITHIN_S)


class Device(Protocol):
    """One open connection. A node is one number. After a `LinkError`, every later call raises it too."""

    def number_type(self, node: str) -> NumberType | None:
        """None while it is unknown."""

    async def read(self, nodes: Collection[str]) -> dict[str, Sample]:
        """A node that the PLC refuses gets a bad sample, and does not spoil the others."""

    async def write(self, numbers: Mapping[str, float], window: WriteWindow) -> dict[str, str]:
        """The cause for each that was not accepted. The numbers fit their types."""


def poll_period_s(scan_s: float) -> float:
    """Once a scan, so that the scan can start on the answer; more often where a silence would go unnoticed."""
    return scan_s / math.ceil(scan_s / _LONGEST_PERIOD_S)


def sample_of(node: str, number: float, number_type: NumberType) -> Sample:
    if not math.isfinite(number):
        cause = "the value is not a number (NaN)" if math.isnan(number) else "the value is infinite"
        return Sample(node, None, False, cause, time.time(), None, "", number_type, is_faulty=True)
    # A long word stays an integer, since a float would lose its low bits.
    return Sample(node, float(number) if abs(number) <= 2**53 else number, True, "", time.time(), None, "", number_type)


def number_for(value: Value, number_type: NumberType | None, held: Sample) -> float:
    """What the PLC will hold. Raises `InputError` for a value that cannot go there."""
    if number_type is None:
        raise InputError(held.cause)
    if not isinstance(value, float | int):
        raise InputError("the tag holds one value, not an array")
    if number_type.is_word and isinstance(held.value, float | int):
        check_flag(value, held.value)
    return number_type.fit(value)


def drop_unsent(connection: socket.socket) -> None:
    """Make closing it a reset, which discards what the PLC has not acknowledged."""
    with suppress(OSError):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))


class PolledConnection:
    """A `Connection` on a `Device`."""

    def __init__(
        self, device: Device, link: Link, reads: Collection[str], writes: Collection[str], events: ConnectionEvents
    ) -> None:
        self._device = device
        self._link = link
        self._reads = reads
        self._writes = writes
        self._events = events
        self._period_s = poll_period_s(link.scan_s)
        self._turn = asyncio.Lock()
        self._used_at = -math.inf
        self._failed: asyncio.Future[LinkError] = asyncio.get_running_loop().create_future()
        self._inputs: dict[str, Sample] = {}
        self._outputs: dict[str, Sample] = {}  # as they were before anything was written
        self._refused: set[str] = set()  # flags on words that were in use, which somebody may have cleared since
        self._reading: set[asyncio.Task[dict[str, Sample]]] = set()
        self._poll_took_s = 0.0
        self.heard_at = time.monotonic()
        self.intervals = Intervals(0.0, self._period_s)
        self.identities: Mapping[str, str] = {}

    def stale_cause(self) -> str:
        if self._failed.done():
            return str(self._failed.result())
        if time.monotonic() - self.heard_at <= SILENCE_LIMIT_S:
            return ""
        if self._poll_took_s > self._period_s:
            return f"{self._link.url} answers too slowly: reading its inputs takes {self._poll_took_s:.1f} s"
        return f"no answer from {self._link.url}"

    def layout(self, node: str) -> Layout | None:
        number_type = self._device.number_type(node)
        return Layout(number_type) if number_type else None

    def counter_range(self, node: str) -> tuple[int, int] | None:
        number_type = self._device.number_type(node)
        return (0, min(number_type.whole_range[1], 2**53)) if number_type else None

    async def run(self) -> None:
        try:
            self._outputs = await self._device.read(self._writes)
            self._events.ready(self, await self._poll())
            while True:
                await self._wait_for_next_poll()
                self._events.samples(await self._poll())
        finally:
            self._fail(LinkError(f"the connection to {self._link.url} has ended"))
            for task in self._reading:
                task.cancel()

    async def read(self, nodes: Collection[str], *, deadline: float) -> dict[str, Sample]:
        # On a task of its own: to give up a request half way would cost the connection.
        task = asyncio.create_task(self._read(nodes, deadline))
        self._reading.add(task)
        task.add_done_callback(self._reading.discard)
        await asyncio.wait([task], timeout=deadline - time.monotonic())
        samples = task.result() if task.done() and not task.cancelled() else {}
        cause = self.stale_cause() or f"no answer from {self._link.url} in time"
        return {node: samples.get(node) or bad_sample(node, cause, time.time()) for node in nodes}

    async def write(self, values: Mapping[str, Value], deadline: float, permit: Permit) -> dict[str, str]:
        numbers, failures = {}, {}
        for node, value in values.items():
            try:
                numbers[node] = number_for(value, self._device.number_type(node), self._outputs[node])
            except InputError as error:
                failures[node] = str(error)
                if isinstance(value, bool):
                    self._refused.add(node)
        if not numbers:
            return failures
        try:
            async with self._turn_by(deadline):
                return failures | await self._device.write(numbers, WriteWindow(deadline, permit))
        except TimeoutError:
            return dict.fromkeys(numbers, TOO_LATE) | failures
        except LinkError as error:
            return dict.fromkeys(numbers, str(error)) | failures

    async def _read(self, nodes: Collection[str], deadline: float) -> dict[str, Sample]:
        with suppress(TimeoutError, LinkError):
            async with self._turn_by(deadline):
                return await self._device.read(nodes)
        return {}

    @asynccontextmanager
    async def _turn_by(self, deadline: float) -> AsyncIterator[None]:
        async with asyncio.timeout(deadline - time.monotonic()):
            await self._turn.acquire()
        try:
            yield
        except LinkError as error:
            self._fail(error)
            raise
        finally:
            self._used_at = time.monotonic()
            self._turn.release()

    def _fail(self, error: LinkError) -> None:
        if not self._failed.done():
            self._failed.set_result(error)

    async def _wait_for_next_poll(self) -> None:
        """A scan that is still writing goes first, for up to half a period: its deadline is running."""
        due_at = max(self.heard_at + self._period_s, time.monotonic() + _SCAN_PAUSE_S)
        await asyncio.wait([self._failed], timeout=due_at - time.monotonic())
        while time.monotonic() < due_at + self._period_s / 2 and (
            self._turn.locked() or time.monotonic() - self._used_at < _SCAN_PAUSE_S
        ):
            await asyncio.sleep(_SCAN_PAUSE_S / 2)
        if self._failed.done():
            raise self._failed.result()

    async def _poll(self) -> list[Sample]:
        """The inputs that have changed. They count as of the first request, since any of them may be that old."""
        async with self._turn:
            asked_at = time.monotonic()
            samples = await self._device.read(self._reads)
            if untyped := [node for node in self._writes if self._device.number_type(node) is None]:
                self._outputs |= await self._device.read(untyped)
            if refused := [*self._refused]:
                self._refused.clear()
                self._outputs |= {node: each for node, each in (await self._device.read(refused)).items() if each.good}
        self.heard_at, self._poll_took_s = asked_at, time.monotonic() - asked_at
        before, self._inputs = self._inputs, samples
        self._events.warnings(self._warnings([self._outputs[node] for node in untyped]))
        return [
            sample
            for node, sample in samples.items()
            if node not in before or (before[node].value, before[node].cause) != (sample.value, sample.cause)
        ]

    def _warnings(self, outputs: list[Sample]) -> dict[str, str]:
        problems = [f"{each.node}: {each.cause}" for each in outputs if not each.good]
        warnings = {text: text for text in problems[:_MOST_TAGS_NAMED]}
        if len(problems) > _MOST_TAGS_NAMED:
            warnings["more tags"] = f"and {len(problems) - _MOST_TAGS_NAMED} more tags cannot be used"
        if self._poll_took_s > self._link.scan_s:
            warnings["rate"] = f"reading the inputs takes {self._poll_took_s:.1f} s, which is longer than the scan"
        return warnings


_DeviceT = TypeVar("_DeviceT", bound=Device)


@dataclass(frozen=True)
class PolledDriver(Generic[_DeviceT]):
    """The `LinkDriver` of any protocol that has a `Device`."""

    open_device: Callable[[Link], AbstractAsyncContextManager[_DeviceT]]
    inspector: Callable[[_DeviceT, Link], Inspector]
    listener: str
    """What should answer at the link's address, for messages."""

    @asynccontextmanager
    async def connect(
        self, link: Link, pki_dir: Path, reads: Collection[str], writes: Collection[str], events: ConnectionEvents
    ) -> AsyncIterator[Connection]:
        async with self.open_device(link) as device:
            yield PolledConnection(device, link, reads, writes, events)

    @asynccontextmanager
    async def inspect(self, link: Link, pki_dir: Path, warn: Callable[[str], None]) -> AsyncIterator[Inspector]:
        async with self.open_device(link) as device:
            yield self.inspector(device, link)

    def describe_error(self, error: BaseException, url: str) -> str:
        return describe_network_error(error, url, self.listener)

    def update_interval_s(self, scan_s: float) -> float:
        return poll_period_s(scan_s)
