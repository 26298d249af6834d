"""Which of a scan's tables may go to the PLC, and what each watchdog then shows."""

import math
from collections.abc import Mapping, Sequence

from app.clock import Clock
from app.links.interface import NO_TIME_LEFT, TOO_LATE, LinkStatus, Permit, PlcLink
from app.operations.live.labels import sentence
from app.operations.live.snapshots import Watchdog
from app.operations.scan.computing import Computed
from app.operations.scan.delivery import Channel, deliver
from app.operations.scan.loop import Loop, Outcome, Write
from app.operations.scan.readings import link_down
from app.operations.scan.watchdog import LISTENING, WatchdogCounter
from app.station.links.link import Link


def watchdog_nodes(loop: Loop) -> tuple[str, ...]:
    """With its echo."""
    watchdog = loop.tags.get("watchdog")
    return (*watchdog.nodes, *filter(None, [watchdog.echo])) if watchdog else ()


class TableWriter:
    """For the loops of one link. A loop without a watchdog tag writes nothing."""

    def __init__(
        self,
        link: Link,
        loops: Sequence[Loop],
        links: Mapping[str, PlcLink],
        *,
        permit: Permit,
        listen_first: bool,
        clock: Clock,
    ) -> None:
        self._link = link
        self._links = links
        self._permit = permit
        self._clock = clock
        self._at_once = len(loops)
        self.ran_out_of_time = False
        """Whether a table of the last write missed its deadline."""
        self._channels = {
            loop.subject: Channel(loop.tags, WatchdogCounter(link.scan_s, listen_first=listen_first))
            for loop in loops
            if watchdog_nodes(loop)
        }

    async def write(self, computed: Sequence[Computed], status: LinkStatus, blocked: str, deadline: float) -> None:
        """Deliver the tables that may go, and set every snapshot's watchdog. `blocked` is why none may, or ""."""
        going = []
        for snapshot, outcome in computed:
            channel = self._channels.get(snapshot.subject)
            if channel is None:
                continue
            cause, idle = self._withheld(channel, outcome, status, blocked)
            if cause:
                snapshot.watchdog = self._shown(channel, cause, idle=idle)
            else:
                going.append((snapshot, channel, outcome.table or ()))
        going.sort(key=lambda each: -each[1].turns_missed)
        causes = await self._deliver_in_turns([(channel, table) for _, channel, table in going], deadline)
        for (snapshot, channel, _), cause in zip(going, causes, strict=True):
            snapshot.watchdog = self._shown(channel, cause, idle=False)

    async def _deliver_in_turns(self, tables: Sequence[tuple[Channel, Sequence[Write]]], deadline: float) -> list[str]:
        """All at once while they fit the scan. On a link that is too slow, the tables would use up the time for the
        watchdogs, and the same units would go without in every scan."""
        causes: list[str] = []
        while group := tables[len(causes) : len(causes) + self._at_once]:
            causes += await deliver(group, self._links, deadline=deadline, permit=self._permit, clock=self._clock)
        missed = [TOO_LATE in cause or NO_TIME_LEFT in cause for cause in causes]
        for (channel, _), has_missed in zip(tables, missed, strict=True):
            channel.turns_missed = channel.turns_missed + 1 if has_missed else 0
        self.ran_out_of_time = any(missed)
        if any(missed[: self._at_once]):
            self._at_once = math.ceil(min(self._at_once, len(tables)) / 2)
        elif tables and not any(missed):
            self._at_once = min(2 * self._at_once, len(self._channels))
        return causes

    def _shown(self, channel: Channel, cause: str, *, idle: bool) -> Watchdog:
        watchdog = channel.counter.status(self._clock.monotonic_s(), cause, idle=idle)
        watchdog.unnoticed = self._link.unnoticed
        return watchdog

    def _withheld(self, channel: Channel, outcome: Outcome, status: LinkStatus, blocked: str) -> tuple[str, bool]:
        """Why this table must not be written ("" if it may), and whether that is normal."""
        if not self._link.write:
            return "The link is read-only: its station file does not say write = true.", True
        if not status.connected:
            return link_down(status), outcome.idle
        if status.stale or status.write_ban:
            return status.stale or sentence(status.write_ban), outcome.idle
        sample = self._links[self._link.id].sample(channel.address("watchdog")[1])
        seen = sample.value if sample and not isinstance(sample.value, tuple) else None
        rival = channel.counter.observe(seen, self._clock.monotonic_s(), has_echo=bool(channel.tags["watchdog"].echo))
        if outcome.table is None:
            return outcome.cause or "There is no table.", outcome.idle
        return (blocked, False) if blocked else (rival, rival == LISTENING)
