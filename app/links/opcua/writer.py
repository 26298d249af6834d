"""The writes of one session: one request at a time, within the PLC's limit, and none left to arrive late.

Writes that wait together share a request, so many units on one link do not pay a round trip each.
"""

import asyncio
import time
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from asyncua import ua
from asyncua.ua.uaerrors import UaStatusCodeError

from app.errors import InputError
from app.links.errors import LinkError
from app.links.interface import NOT_PERMITTED, TOO_LATE, Permit, Value
from app.links.layout import Layout
from app.links.opcua.causes import describe_status, is_stored_unchanged, status_name
from app.links.opcua.channel import within
from app.links.opcua.encoding import Encoder
from app.links.opcua.identities import identify, is_numbered, require_same_ids
from app.links.opcua.nodes import NodeInfo, inspect
from app.links.opcua.session import Session
from app.links.opcua.transport import guarding

# A request sent just before its deadline still gets this long, or a short scan would reset a healthy link.
SHORTEST_WAIT_S = 1.0
_INSPECTED_AT_ONCE = 100

_UNANSWERED = "the PLC did not confirm a write in time, so the connection was reset to keep it from arriving late"
_STALLED = "this computer stalled while it prepared a write, so the connection was reset to keep it from arriving late"
_LOST = "the link was lost before the PLC confirmed the write"
# What a download to the PLC causes when it changes or removes a tag under a living session.
_TAG_CHANGED = {"BadTypeMismatch", "BadNodeIdUnknown", "BadNodeIdInvalid", "BadOutOfRange", "BadWriteNotSupported"}


@dataclass(eq=False)
class _Job:
    """One call of `write`. A node stays in `failures` until the PLC accepts it."""

    unsent: list[tuple[str, ua.WriteValue]]
    failures: dict[str, str]
    deadline: float
    permit: Permit
    done: asyncio.Future[None] = field(default_factory=lambda: asyncio.get_running_loop().create_future())

    def finish(self, cause: str = "") -> None:
        self.failures.update((node, cause) for node, _ in self.unsent)
        self.unsent = []
        if not self.done.done():
            self.done.set_result(None)


_Batch = list[tuple[_Job, list[tuple[str, ua.WriteValue]]]]


class Writer:
    def __init__(self, session: Session, nodes: Collection[str]) -> None:
        self._session = session
        self._encoders: dict[str, Encoder] = {}
        self._shapes: dict[str, object] = {}
        self._to_inspect = dict.fromkeys(nodes)  # A queue without repeats.
        self._jobs: deque[_Job] = deque()
        self._work = asyncio.Event()
        self._closed = False
        self._to_identify: list[str] = []
        self.problems: dict[str, str] = {}
        self.node_ids: dict[str, ua.NodeId] = {}
        self.identities: Mapping[str, str] = {}

    async def inspect_tags(self) -> None:
        """Learn the type of each tag that is new, was missing, or has refused a value.

        It stops at a slice with no news, so a station whose every tag is wrong costs little at each retry.
        """
        nodes = list(self._to_inspect)
        for start in range(0, len(nodes), _INSPECTED_AT_ONCE):
            found = await inspect(self._session, nodes[start : start + _INSPECTED_AT_ONCE])
            await self._identify({node: info.node_id for node, info in found.items() if info.node_id is not None})
            if not sum(map(self._adopt, found.values())):
                return

    async def verify_identities(self) -> None:
        """Look at the next few numbered tags: some PLCs keep their sessions through a download that renumbers them."""
        waiting = self._to_identify or [node for node, node_id in self.node_ids.items() if is_numbered(node_id)]
        nodes, self._to_identify = waiting[:_INSPECTED_AT_ONCE], waiting[_INSPECTED_AT_ONCE:]
        node_ids = {node: self.node_ids[node] for node in nodes}
        await require_same_ids(self._session, node_ids)
        await self._identify(node_ids)

    async def _identify(self, node_ids: Mapping[str, ua.NodeId]) -> None:
        found = await identify(self._session, node_ids)
        self.node_ids.update(node_ids)
        if not found.items() <= self.identities.items():
            self.identities = {**self.identities, **found}

    def _adopt(self, info: NodeInfo) -> bool:
        """Says whether the tag differs from when it was last seen."""
        node = info.node
        del self._to_inspect[node]
        try:
            self._encoders[node] = Encoder(info)
            self.problems.pop(node, None)
        except InputError as error:
            self._encoders.pop(node, None)
            self.problems[node] = str(error)
            self._to_inspect[node] = None
        before, self._shapes[node] = self._shapes.get(node), (info.type, info.is_array, info.length)
        return before != self._shapes[node]

    def layout(self, node: str) -> Layout | None:
        encoder = self._encoders.get(node)
        return encoder.layout if encoder else None

    def counter_range(self, node: str) -> tuple[int, int] | None:
        encoder = self._encoders.get(node)
        return encoder.counter_range if encoder else None

    async def write(self, values: Mapping[str, Value], deadline: float, permit: Permit) -> dict[str, str]:
        if self._closed:
            return dict.fromkeys(values, _LOST)
        job = _Job([], {}, deadline, permit)
        for node, value in values.items():
            encoder = self._encoders.get(node)
            if encoder is None:
                job.failures[node] = self.problems[node]
                continue
            try:
                job.unsent.append((node, encoder.encode(value)))
                job.failures[node] = _LOST
            except InputError as error:
                job.failures[node] = str(error)
                self._to_inspect[node] = None
        if job.unsent:
            self._jobs.append(job)
            self._work.set()
            await job.done
        return job.failures

    async def run(self) -> None:
        while True:
            await self._work.wait()
            self._work.clear()
            while batch := self._next_batch():
                await self._send(batch)

    def close(self) -> None:
        self._closed = True
        while self._jobs:
            self._jobs.popleft().finish(_LOST)

    def _next_batch(self) -> _Batch:
        while self._jobs and self._jobs[0].done.done():
            self._jobs.popleft()
        batch: _Batch = []
        room = self._session.limits["write"]
        for job in self._jobs:
            if room == 0:
                break
            if not job.done.done() and self._may_send(job):
                batch.append((job, job.unsent[:room]))
                room -= len(batch[-1][1])
        return batch

    def _may_send(self, job: _Job) -> bool:
        try:
            permitted = job.permit()
        except Exception as error:  # The caller's mistake is the caller's to see; other units share this link.
            job.done.set_exception(error)
            return False
        if not permitted:
            job.finish(NOT_PERMITTED)
        elif time.monotonic() >= job.deadline:
            job.finish(TOO_LATE)
        return not job.done.done()

    async def _send(self, batch: _Batch) -> None:
        request = ua.WriteRequest()
        items = request.Parameters.NodesToWrite = [item for _, part in batch for _, item in part]
        try:
            codes = [status.value for status in (await self._call(request, [job for job, _ in batch])).Results or ()]
        except UaStatusCodeError as error:
            if self._session.lower_limit("write", len(items), error.code):
                return
            codes = [error.code] * len(items)
        if len(codes) != len(items):
            raise LinkError(f"the PLC answered for {len(codes)} of {len(items)} writes")
        self._record(batch, codes)

    async def _call(self, request: ua.WriteRequest, jobs: Sequence[_Job]) -> ua.WriteResponse:
        """Whatever ends the wait without an answer resets the connection."""
        cause = _UNANSWERED
        wait_s = max(min(job.deadline for job in jobs) - time.monotonic(), SHORTEST_WAIT_S)

        def may_still_send() -> bool:
            """Encoding takes milliseconds, in which this process may have been frozen for any time."""
            nonlocal cause
            if not all(map(self._may_send, jobs)):
                cause = _STALLED
                limit.reschedule(0)
            return cause != _STALLED

        try:
            async with within(None) as limit:
                with guarding(self._session.client, may_still_send):
                    # The PLC is told the same time, so that it can drop a write that we have given up on.
                    return await self._session.call(request, ua.WriteResponse, wait_s)
        except (TimeoutError, asyncio.CancelledError) as error:
            self._session.abort()
            if isinstance(error, asyncio.CancelledError):
                raise
            for job in jobs:
                job.finish(cause)
            raise LinkError(cause) from None

    def _record(self, batch: _Batch, codes: Sequence[int]) -> None:
        results = iter(codes)
        for job, part in batch:
            for (node, _), code in zip(part, results, strict=False):
                if is_stored_unchanged(code):
                    del job.failures[node]
                    continue
                job.failures[node] = describe_status(code)
                if status_name(code) in _TAG_CHANGED:
                    self._to_inspect[node] = None
            del job.unsent[: len(part)]
            if not job.unsent:
                job.finish()
