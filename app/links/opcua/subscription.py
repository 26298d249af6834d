"""The inputs of one session: a subscription whose keep-alives show that unchanged values are still true.

It asks for sampling and publishing at a quarter of the scan, and at least every 250 ms. Where the server's keep-alives
are over 1.25 s apart, the connection's own check shows that the link lives, and two missed keep-alives end it.
"""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable, Collection

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.uaerrors import UaStatusCodeError

from app.links.errors import LinkError
from app.links.interface import SILENCE_LIMIT_S, Sample, bad_sample
from app.links.opcua.causes import describe_status, is_good, status_name
from app.links.opcua.identities import require_same_ids
from app.links.opcua.members import Member, learn_members
from app.links.opcua.nodes import locate
from app.links.opcua.samples import to_sample
from app.links.opcua.session import Session

_KEEP_ALIVE_S = 0.5
_LIFETIME_S = 30.0
_INTERVALS_PER_SCAN = 4
_LONGEST_INTERVAL_S = 0.25
_VERIFIED_AT_ONCE = 100
_TAG_GONE = {"BadNodeIdUnknown", "BadNodeIdInvalid"}


def publishing_interval_s(scan_s: float) -> float:
    """A fast scan gets its changes together, once a period, so that it can start on their arrival."""
    return scan_s if scan_s <= _LONGEST_INTERVAL_S else _sampling_interval_s(scan_s)


def _sampling_interval_s(scan_s: float) -> float:
    return min(scan_s / _INTERVALS_PER_SCAN, _LONGEST_INTERVAL_S)


class Subscription:
    def __init__(self, session: Session, nodes: Collection[str], deliver: Callable[[list[Sample]], None]) -> None:
        self._session = session
        self._deliver = deliver
        self._id = ua.UInt32(0)
        self._nodes = list(nodes)
        self.node_ids: dict[str, ua.NodeId] = {}
        self._members: dict[str, Member] = {}
        self._item_ids: dict[int, ua.UInt32] = {}
        self._to_monitor = set(range(len(self._nodes)))
        self._to_verify: list[int] = []
        self._awaited = set(self._to_monitor)
        self.complete = asyncio.Event()
        self.problems: dict[str, str] = {}
        self.interval_s = publishing_interval_s(session.link.scan_s)
        self.sampling_s = _sampling_interval_s(session.link.scan_s)
        self.keep_alive_s = _KEEP_ALIVE_S
        self.heard_at = time.monotonic()

    @property
    def is_slow(self) -> bool:
        """Whether the server's keep-alives are too far apart to show a silent link in time."""
        return 2 * self.keep_alive_s > SILENCE_LIMIT_S

    @property
    def patience_s(self) -> float:
        return max(SILENCE_LIMIT_S, 2 * self.keep_alive_s)

    async def create(self) -> None:
        request = ua.CreateSubscriptionRequest()
        request.Parameters.PublishingEnabled = True
        self._ask_for_timing(request.Parameters)
        created = (await self._session.call(request, ua.CreateSubscriptionResponse)).Parameters
        self._id = created.SubscriptionId
        self._note_timing(created)
        if self.keep_alive_s > 1.5 * _KEEP_ALIVE_S and created.RevisedMaxKeepAliveCount > 1:
            # The server has stretched the interval, and the keep-alive with it.
            change = ua.ModifySubscriptionRequest()
            change.Parameters.SubscriptionId = self._id
            self._ask_for_timing(change.Parameters)
            try:
                self._note_timing((await self._session.call(change, ua.ModifySubscriptionResponse)).Parameters)
            except UaStatusCodeError:
                return  # Then `is_slow` holds, and reads show that the link lives.

    async def monitor_tags(self) -> None:
        """Monitor each tag that is new, was missing, or has gone."""
        handles = sorted(self._to_monitor)
        stale = [self._item_ids.pop(handle) for handle in handles if handle in self._item_ids]
        with contextlib.suppress(UaStatusCodeError):  # The server may have forgotten the items with their tags.
            await self._session.in_chunks("monitor", stale, self._delete_items)
        requests = {}
        failures = {}
        located = await locate(self._session, [self._nodes[handle] for handle in handles])
        members = await learn_members(self._session, {n: at for n, at in located.items() if not isinstance(at, str)})
        self._members |= {node: member for node, member in members.items() if isinstance(member, Member)}
        located |= {node: cause for node, cause in members.items() if isinstance(cause, str)}
        for handle, (node, found) in zip(handles, located.items(), strict=True):
            if isinstance(found, str):
                failures[handle] = found
            else:
                self.node_ids[node] = found
                requests[handle] = self._item_request(handle)
        # Before the call, because a notification that the tag has gone again may overtake its answer.
        self._to_monitor.difference_update(requests)
        results = await self._session.in_chunks("monitor", list(requests.values()), self._create_items)
        for handle, result in zip(requests, results, strict=True):
            if is_good(result.StatusCode.value):
                self._item_ids[handle] = result.MonitoredItemId
                self.sampling_s = max(self.sampling_s, result.RevisedSamplingInterval / 1000)
            else:
                failures[handle] = describe_status(result.StatusCode.value)
        self._mark_missing(failures)

    async def verify_tags(self) -> None:
        """Look at the next few tags. Some servers delete one without a word, leaving its last value good."""
        self._to_verify = self._to_verify or sorted(self._item_ids)
        handles, self._to_verify = self._to_verify[:_VERIFIED_AT_ONCE], self._to_verify[_VERIFIED_AT_ONCE:]
        node_ids = {self._nodes[handle]: self._node_id(handle) for handle in handles}
        await require_same_ids(self._session, node_ids)
        for node, member in (await learn_members(self._session, node_ids)).items():
            if member != self._members[node]:
                raise LinkError(f"the structure of {node} has changed, as after a download")
        answers = await self._session.read([(self._node_id(handle), AttributeIds.NodeClass) for handle in handles])
        self._mark_missing(
            {
                handle: describe_status(answer.StatusCode.value)
                for handle, answer in zip(handles, answers, strict=True)
                if answer.StatusCode is not None and status_name(answer.StatusCode.value) in _TAG_GONE
            }
        )

    def sample_in(self, node: str, data: ua.DataValue, received_at: float) -> Sample:
        member = self._members.get(node)
        return member.sample(node, data, received_at) if member else to_sample(node, data, received_at)

    def _mark_missing(self, failures: dict[int, str]) -> None:
        self._to_monitor.update(failures)
        self._awaited.difference_update(failures)
        news = {self._nodes[h]: cause for h, cause in failures.items() if self.problems.get(self._nodes[h]) != cause}
        if news:
            self.problems.update(news)
            self._deliver([bad_sample(node, cause, time.time()) for node, cause in news.items()])

    async def run(self) -> None:
        """Take the server's notifications until the subscription or the connection ends."""
        self.heard_at = time.monotonic()
        acknowledgements: list[ua.SubscriptionAcknowledgement] = []
        while True:
            request = ua.PublishRequest()
            request.Parameters.SubscriptionAcknowledgements = acknowledgements
            asked_at = time.monotonic()
            message = (await self._session.call(request, ua.PublishResponse, 0)).Parameters.NotificationMessage
            # An answer that lay in the socket while this process was stalled says nothing about the present.
            if time.monotonic() - asked_at < self.patience_s:
                self.heard_at = time.monotonic()
            acknowledgements = []
            if message.NotificationData:
                acknowledgements = [ua.SubscriptionAcknowledgement(self._id, message.SequenceNumber)]
                self._take(message)
            if not self._awaited:
                self.complete.set()

    def _take(self, message: ua.NotificationMessage) -> None:
        received_at = time.time()
        samples = []
        for notification in message.NotificationData:
            if isinstance(notification, ua.StatusChangeNotification):
                raise LinkError(f"the PLC has ended the subscription ({status_name(notification.Status.value)})")
            if isinstance(notification, ua.DataChangeNotification):
                samples += [self._sample(item, received_at) for item in notification.MonitoredItems or ()]
        if samples:
            self._deliver(samples)

    def _sample(self, item: ua.MonitoredItemNotification, received_at: float) -> Sample:
        sample = self.sample_in(self._nodes[item.ClientHandle], item.Value, received_at)
        self._awaited.discard(item.ClientHandle)
        status = item.Value.StatusCode
        if not sample.good and status is not None and status_name(status.value) in _TAG_GONE:
            self._to_monitor.add(item.ClientHandle)
            self.problems[sample.node] = sample.cause
        else:
            self.problems.pop(sample.node, None)
        return sample

    def _ask_for_timing(self, parameters: ua.CreateSubscriptionParameters | ua.ModifySubscriptionParameters) -> None:
        parameters.RequestedPublishingInterval = ua.Double(1000 * self.interval_s)
        parameters.RequestedMaxKeepAliveCount = ua.UInt32(max(1, math.floor(_KEEP_ALIVE_S / self.interval_s)))
        parameters.RequestedLifetimeCount = ua.UInt32(max(3, math.ceil(_LIFETIME_S / self.interval_s)))

    def _note_timing(self, revised: ua.CreateSubscriptionResult | ua.ModifySubscriptionResult) -> None:
        self.interval_s = revised.RevisedPublishingInterval / 1000 or self.interval_s
        self.keep_alive_s = self.interval_s * max(1, revised.RevisedMaxKeepAliveCount)

    def _node_id(self, handle: int) -> ua.NodeId:
        return self.node_ids[self._nodes[handle]]

    def _item_request(self, handle: int) -> ua.MonitoredItemCreateRequest:
        return ua.MonitoredItemCreateRequest(
            ItemToMonitor=ua.ReadValueId(NodeId=self._node_id(handle), AttributeId=ua.UInt32(AttributeIds.Value)),
            MonitoringMode=ua.MonitoringMode.Reporting,
            RequestedParameters=ua.MonitoringParameters(
                ClientHandle=ua.UInt32(handle),
                SamplingInterval=ua.Double(1000 * _sampling_interval_s(self._session.link.scan_s)),
                QueueSize=ua.UInt32(1),
                DiscardOldest=True,
            ),
        )

    async def _create_items(self, items: list[ua.MonitoredItemCreateRequest]) -> list[ua.MonitoredItemCreateResult]:
        request = ua.CreateMonitoredItemsRequest()
        request.Parameters = ua.CreateMonitoredItemsParameters(self._id, ua.TimestampsToReturn.Source, items)
        return (await self._session.call(request, ua.CreateMonitoredItemsResponse)).Results

    async def _delete_items(self, item_ids: list[ua.UInt32]) -> list[ua.StatusCode]:
        request = ua.DeleteMonitoredItemsRequest()
        request.Parameters = ua.DeleteMonitoredItemsParameters(self._id, item_ids)
        return (await self._session.call(request, ua.DeleteMonitoredItemsResponse)).Results
