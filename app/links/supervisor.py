"""The supervisor of a link on any protocol: it connects, reconnects, and never shows an old value as a live one.

After a loss it tries again at most 1 s apart; after a refused certificate or setting up to 3 s, and after a refused
password up to 15 s. When this computer stalls for over 2.5 s, values are stale until the PLC next answers, and the
session is kept.
"""

import asyncio
import logging
import random
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path

from app.links.driver import Connection, ConnectionEvents, LinkDriver
from app.links.errors import LinkError, SetupError, SignInError, with_address
from app.links.freshness import Heartbeat
from app.links.interface import SILENCE_LIMIT_S, LinkStatus, Permit, Sample, Value, Vet, bad_sample
from app.links.layout import Layout
from app.links.link_log import LinkLog
from app.links.parts import part_of
from app.station.links.link import Link
from app.station.links.tag_address import address_of

logger = logging.getLogger(__name__)

_GOODBYE_S = 2.0
_LOG_EVERY_S = 1.0
_FIRST_PAUSE_S = 0.2
_LONGEST_PAUSE_S = 1.0
# A secure handshake is hard work for a PLC, and waits on a person anyway.
_SETUP_PAUSE_S = 3.0
# A wrong password, tried quickly, fills the PLC's security log and may lock the account.
_SIGN_IN_PAUSE_S = 15.0
# A session that ends sooner than this does not reset the back-off.
_STEADY_S = 5.0


class SupervisedLink:
    """A `PlcLink` on any driver."""

    def __init__(
        self,
        driver: LinkDriver,
        link: Link,
        reads: Collection[str],
        writes: Collection[str],
        pki_dir: Path,
        on_samples: Callable[[Sequence[Sample]], None],
        *,
        station: str,
        vet: Vet,
    ) -> None:
        self._driver = driver
        self._link = link
        self._beat = address_of(link.heartbeat or "")
        self._reads = tuple(dict.fromkeys([*reads, *filter(None, [self._beat.node])]))
        self._writes = frozenset(writes)
        self._pki_dir = pki_dir
        self._on_samples = on_samples
        self._samples: dict[str, Sample] = {}
        self._connection: Connection | None = None
        self._cause = f"connecting to {link.url}"
        self._since = time.time()
        self._heard_at = time.monotonic()
        self._ready_at = float("inf")
        self._password_warning = ""
        self._warnings: dict[str, str] = {}
        self._heartbeat: Heartbeat | None = None
        self._vet = vet
        self._log = LinkLog(station, link)
        self._listener_failed = False

    @property
    def status(self) -> LinkStatus:
        connection = self._connection
        cause = self._fault()
        silent_s = time.monotonic() - (connection.heard_at if connection else self._heard_at)
        since = time.time() - max(silent_s - SILENCE_LIMIT_S, 0) if connection and cause else self._since
        warnings = tuple(filter(None, (self._password_warning, *self._warnings.values())))
        stale, lag_s = self._staleness(connection) if connection and not cause else ("", 0.0)
        return LinkStatus(
            connected=not cause,
            cause=cause,
            since=since,
            silent_s=silent_s,
            warnings=warnings,
            update_interval_s=self._driver.update_interval_s(self._link.scan_s),
            lag_s=lag_s,
            stale=stale,
            write_ban=self._vet(connection.identities) if connection else "",
        )

    def sample(self, node: str) -> Sample | None:
        sample = self._samples.get(node)
        if sample is not None and sample.good and (cause := self._fault()):
            return bad_sample(node, cause, sample.received_at, sample.source_time)
        return sample

    def layout(self, node: str) -> Layout | None:
        return self._connection.layout(node) if self._connection else None

    def counter_range(self, node: str) -> tuple[int, int] | None:
        return self._connection.counter_range(node) if self._connection else None

    async def read(self, nodes: Collection[str], *, deadline: float) -> dict[str, Sample]:
        if (cause := self._fault()) or self._connection is None:
            return {node: bad_sample(node, cause, time.time()) for node in nodes}
        return await self._connection.read(nodes, deadline=deadline)

    async def write(self, values: Mapping[str, Value], *, deadline: float, permit: Permit) -> dict[str, str]:
        if not self._link.write:
            return dict.fromkeys(values, f"the link {self._link.id} is read-only; set write = true to allow writes")
        if unmapped := values.keys() - self._writes:
            return {
                node: "not a mapped output" if node in unmapped else "not sent: it came with an unmapped tag"
                for node in values
            }
        if (cause := self._fault()) or self._connection is None:
            return dict.fromkeys(values, cause)
        connection = self._connection
        if cause := self._vet(connection.identities) or self._staleness(connection)[0].rstrip("."):
            return dict.fromkeys(values, cause)
        return await connection.write(values, deadline, lambda: permit() and not self._vet(connection.identities))

    async def run(self) -> None:
        pause_s = _FIRST_PAUSE_S
        try:
            while True:
                self._ready_at = float("inf")
                try:
                    await self._attempt_apart()
                except Exception as error:
                    self._report(error)
                    if isinstance(error, SignInError):
                        pause_s = _SIGN_IN_PAUSE_S
                    elif isinstance(error, SetupError):
                        pause_s = _SETUP_PAUSE_S
                    elif time.monotonic() - self._ready_at > _STEADY_S:
                        pause_s = _FIRST_PAUSE_S
                # The spread keeps many links from all knocking at once after a switch restarts.
                await asyncio.sleep(pause_s * random.uniform(0.75, 1.0))
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
        finally:
            self._go_down("the link is shut down", notify=False)

    async def _attempt_apart(self) -> None:
        """On a task of its own: a connection that fails as it is cancelled raises its error in place of the
        cancellation, and the link would then go on for ever."""
        attempt = asyncio.create_task(self._attempt())
        try:
            await asyncio.wait([attempt])
        finally:
            while not attempt.done():
                attempt.cancel()
                await asyncio.wait([attempt], timeout=_GOODBYE_S)
            error = None if attempt.cancelled() else attempt.exception()
        # Nobody asked for this end, so a cancelled attempt is a library's doing, and a failure like any other.
        raise error or LinkError("the connection ended in the middle of a request")

    async def _attempt(self) -> None:
        events = ConnectionEvents(
            ready=self._come_up, samples=self._pass_on, warnings=self._warn, weak_password=self._warn_of_password
        )
        writes = self._writes if self._link.write else ()
        async with self._driver.connect(self._link, self._pki_dir, self._reads, writes, events) as connection:
            logging_task = asyncio.create_task(self._keep_log())
            try:
                await connection.run()
            except Exception as error:
                self._report(error)  # Now, not after the goodbye, which a silent PLC keeps waiting.
                raise
            finally:
                logging_task.cancel()

    async def _keep_log(self) -> None:
        while True:
            await asyncio.sleep(_LOG_EVERY_S)
            if self._connection and not self._fault():
                self._log.still_up(self._staleness(self._connection)[0], time.monotonic())

    def _fault(self) -> str:
        connection = self._connection
        if connection is None:
            return self._cause
        if cause := connection.stale_cause():
            return cause
        if self._heartbeat and self._heartbeat.is_awaited(connection.heard_at, connection.intervals.lag_s):
            return "" if connection.intervals.too_slow_for(self._link.scan_s) else self._cause
        return ""

    def _staleness(self, connection: Connection) -> tuple[str, float]:
        """Why the values of a PLC that answers are not current, and how much older than its last message they are."""
        intervals, heartbeat = connection.intervals, self._heartbeat
        fault, lag_s = intervals.too_slow_for(self._link.scan_s), intervals.lag_s
        if heartbeat and (still := heartbeat.fault(connection.heard_at, lag_s)):
            fault, lag_s = fault or still, lag_s + connection.heard_at - heartbeat.moved_at
        return fault and f"The PLC at {self._link.url} {fault}.", lag_s

    def _come_up(self, connection: Connection, samples: list[Sample]) -> None:
        self._connection = connection
        # An alarm keeps its last message, so this must still say why the link was lost.
        self._cause += "; it answers now, and its heartbeat has yet to move"
        self._since = time.time()
        self._ready_at = time.monotonic()
        self._heartbeat = Heartbeat(self._link.heartbeat, self._ready_at) if self._link.heartbeat else None
        self._log.up(self._ready_at)
        self._pass_on(samples)

    def _report(self, error: Exception) -> None:
        cause = with_address(self._driver.describe_error(error, self._link.url), self._link.url)
        self._log.down(cause, error, time.monotonic())
        self._go_down(cause, notify=True)

    def _go_down(self, cause: str, *, notify: bool) -> None:
        if self._connection is not None:
            self._heard_at = self._connection.heard_at
            self._since = time.time()
            self._connection = None
        if cause != self._cause:
            self._cause = cause
            if notify:
                self._pass_on([bad_sample(node, cause, time.time()) for node in self._reads])

    def _pass_on(self, samples: list[Sample]) -> None:
        if not samples:
            return
        for sample in samples:
            self._samples[sample.node] = sample
            if self._heartbeat and sample.node == self._beat.node:
                self._heartbeat.note(part_of(sample, self._beat), time.monotonic())
        try:
            self._on_samples(samples)
        except Exception:
            if not self._listener_failed:
                logger.exception("%s could not pass its samples on", self._log.name)
            self._listener_failed = True
        else:
            self._listener_failed = False

    def _warn_of_password(self, warning: str) -> None:
        if warning != self._password_warning:
            self._log.warn(warning)
        self._password_warning = warning

    def _warn(self, warnings: dict[str, str]) -> None:
        for topic, warning in warnings.items():
            if topic not in self._warnings:
                self._log.warn(warning)
        self._warnings = warnings
