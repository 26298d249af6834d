"""One session at work: its inputs, its writes, and the checks that end it when it can no longer be trusted.

Every second it checks that the server is Running and that its namespaces have not moved. Every 2 s it looks again for
missing tags, and checks 100 of the others, since a server may delete one without notice. A PLC's clock that is over
30 s off gets a warning, and has no other effect.
"""

import asyncio
import contextlib
import time
from collections.abc import Collection, Mapping
from datetime import datetime

from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from app.links.driver import ConnectionEvents
from app.links.errors import LinkError, describe_network_error
from app.links.freshness import Intervals
from app.links.interface import SILENCE_LIMIT_S, Permit, Sample, Value, bad_sample
from app.links.layout import Layout
from app.links.opcua.causes import describe_status
from app.links.opcua.channel import within
from app.links.opcua.session import Session, require_running
from app.links.opcua.subscription import Subscription
from app.links.opcua.writer import Writer

_WATCH_S = 0.2
_PROBE_S = 1.0
_RETRY_S = 2.0
_SKEW_LIMIT_S = 30.0
_MOST_TAGS_NAMED = 5


class OpcUaConnection:
    def __init__(
        self, session: Session, reads: Collection[str], writes: Collection[str], events: ConnectionEvents
    ) -> None:
        self._session = session
        self._events = events
        self._first: dict[str, Sample] | None = {
            node: bad_sample(node, "the PLC has sent no value for this tag yet", time.time()) for node in reads
        }
        self._inputs = Subscription(session, reads, self._deliver)
        self._probed_at = time.monotonic()
        self._skew_s = 0.0
        self._writer = Writer(session, writes)

    @property
    def heard_at(self) -> float:
        inputs = self._inputs
        return max(inputs.heard_at, self._probed_at) if inputs.is_slow else inputs.heard_at

    @property
    def intervals(self) -> Intervals:
        return Intervals(self._inputs.sampling_s, self._inputs.interval_s)

    @property
    def identities(self) -> Mapping[str, str]:
        return self._writer.identities

    def stale_cause(self) -> str:
        """Why the inputs cannot be called fresh at this instant, or "" when they can."""
        now = time.monotonic()
        if now - self.heard_at <= SILENCE_LIMIT_S and now - self._inputs.heard_at <= self._inputs.patience_s:
            return ""
        # An answer counts once a keep-alive is overdue, and early enough that a probe falls before patience ends.
        overdue_s = min(2 * self._inputs.keep_alive_s, self._inputs.patience_s - _PROBE_S - _WATCH_S)
        if self._probed_at > self._inputs.heard_at + overdue_s:
            return "the PLC answers, but its subscription has stopped sending"
        return f"no answer from {self._session.link.url}"

    async def read(self, nodes: Collection[str], *, deadline: float) -> dict[str, Sample]:
        inputs, outputs = self._inputs, self._writer
        node_ids = {node: found for node in nodes if (found := outputs.node_ids.get(node) or inputs.node_ids.get(node))}
        samples, cause = {}, "the PLC has no such tag"
        try:
            async with within(deadline - time.monotonic()):
                answers = await self._session.read([(node_id, AttributeIds.Value) for node_id in node_ids.values()])
            samples = {
                node: inputs.sample_in(node, data, time.time()) for node, data in zip(node_ids, answers, strict=True)
            }
        except UaStatusCodeError as error:
            cause = describe_status(error.code)
        except (OSError, UaError, LinkError) as error:
            cause = describe_network_error(error, self._session.link.url, "OPC UA server")
        return {node: samples.get(node) or bad_sample(node, cause, time.time()) for node in nodes}

    async def write(self, values: Mapping[str, Value], deadline: float, permit: Permit) -> dict[str, str]:
        return await self._writer.write(values, deadline, permit)

    def layout(self, node: str) -> Layout | None:
        return self._writer.layout(node)

    def counter_range(self, node: str) -> tuple[int, int] | None:
        return self._writer.counter_range(node)

    async def run(self) -> None:
        """Ends only by raising the first failure."""
        await self._writer.inspect_tags()
        await self._inputs.create()
        await self._inputs.monitor_tags()
        jobs = (
            self._inputs.run,
            self._writer.run,
            self._end_on_silence,
            self._probe,
            self._maintain,
            self._session.keep_channel,
        )
        tasks = [asyncio.create_task(job()) for job in jobs]
        try:
            await asyncio.gather(*tasks)
        finally:
            self._writer.close()
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def _deliver(self, samples: list[Sample]) -> None:
        if self._first is None:
            self._events.samples(samples)
        else:
            self._first.update((sample.node, sample) for sample in samples)

    async def _end_on_silence(self) -> None:
        """Give up on a silent PLC, but not for a silence that was this process's own stall."""
        excused_until = 0.0
        while True:
            before = time.monotonic()
            await asyncio.sleep(_WATCH_S)
            now = time.monotonic()
            if now - before > 3 * _WATCH_S and not self._was_silent_at(before):
                excused_until = now + self._inputs.patience_s
            if now >= excused_until and (cause := self.stale_cause()):
                raise LinkError(cause)

    def _was_silent_at(self, moment: float) -> bool:
        """Keeps a machine that stalls again and again from excusing a dead link for ever."""
        return moment - self._inputs.heard_at > 3 * self._inputs.patience_s

    async def _probe(self) -> None:
        session = self._session
        while True:
            asked_at = time.monotonic()
            state, namespaces, clock = await session.read_server(
                ObjectIds.Server_ServerStatus_State,
                ObjectIds.Server_NamespaceArray,
                ObjectIds.Server_ServerStatus_CurrentTime,
            )
            self._probed_at = asked_at
            require_running(state)
            if namespaces:
                if namespaces[: len(session.namespaces)] != session.namespaces:
                    raise LinkError("the PLC's namespaces have changed, as after a download")
                session.namespaces = namespaces
            if isinstance(clock, datetime) and time.monotonic() - asked_at < SILENCE_LIMIT_S:
                self._skew_s = clock.timestamp() - time.time()
            await asyncio.sleep(_PROBE_S)

    async def _maintain(self) -> None:
        """Declare the link ready once the first values are in, then keep looking for the tags that were missing."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(self._inputs.patience_s + 2 * _WATCH_S):
                await self._inputs.complete.wait()
        first, self._first = self._first or {}, None
        self._events.warnings(self._warnings())
        self._events.ready(self, list(first.values()))
        while True:
            await asyncio.sleep(_RETRY_S)
            if self._session.security.server is not None:
                await asyncio.to_thread(self._session.security.check_server)
            await self._inputs.verify_tags()
            await self._inputs.monitor_tags()
            await self._writer.inspect_tags()
            await self._writer.verify_identities()
            self._events.warnings(self._warnings())

    def _warnings(self) -> dict[str, str]:
        """By topic, so that a warning whose figure moves is not news each time."""
        warnings = {text: text for text in self._session.security.expiry_warnings()}
        if abs(self._skew_s) > _SKEW_LIMIT_S:
            side = "ahead of" if self._skew_s > 0 else "behind"
            warnings["clock"] = f"the PLC's clock is {_duration(abs(self._skew_s))} {side} this computer's"
        slowest_s, scan_s = max(self.intervals), self._session.link.scan_s
        if slowest_s > scan_s and not self.intervals.too_slow_for(scan_s):
            warnings["rate"] = f"the PLC sends changes only every {slowest_s:g} s, which is slower than the scan"
        problems = sorted((self._inputs.problems | self._writer.problems).items())
        for node, cause in problems[:_MOST_TAGS_NAMED]:
            warnings[f"{node}: {cause}"] = f"{node}: {cause}"
        if len(problems) > _MOST_TAGS_NAMED:
            warnings["more tags"] = f"and {len(problems) - _MOST_TAGS_NAMED} more tags cannot be used"
        return warnings


def _duration(seconds: float) -> str:
    for unit, size_s in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 1.99 * size_s:
            return f"{seconds / size_s:.0f} {unit}"
    return f"{seconds:.0f} s"
