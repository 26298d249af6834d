"""The supervisor of a link on any protocol: it connects, reconnects, and never shows an old value as a live one."""

import asyncio
import logging
import random
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path

from app.links.driver import Connection, ConnectionEvents, LinkDriver
from app.links.errors import SetupError, SignInError
from app.links.interface import SILENCE_LIMIT_S, LinkStatus, Permit, Sample, Value, bad_sample
from app.station.links.link import Link

logger = logging.getLogger(__name__)

_GOODBYE_S = 2.0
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
    ) -> None:
        self._driver = driver
        self._link = link
        self._reads = tuple(dict.fromkeys(reads))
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
        self._logged_causes: set[str] = set()
        self._listener_failed = False

    @property
    def status(self) -> LinkStatus:
        connection = self._connection
        cause = self._fault()
        silent_s = time.monotonic() - (connection.heard_at if connection else self._heard_at)
        since = time.time() - max(silent_s - SILENCE_LIMIT_S, 0) if connection and cause else self._since
        warnings = tuple(filter(None, (self._password_warning, *self._warnings.values())))
        return LinkStatus(
            not cause, cause, since, silent_s, warnings, self._driver.update_interval_s(self._link.scan_s)
        )

    def sample(self, node: str) -> Sample | None:
        sample = self._samples.get(node)
        if sample is not None and sample.good and (cause := self._fault()):
            return bad_sample(node, cause, sample.received_at, sample.source_time)
        return sample

    def counter_range(self, node: str) -> tuple[int, int] | None:
        return self._connection.counter_range(node) if self._connection else None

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
        return await self._connection.write(values, deadline, permit)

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
        if error:
            raise error

    async def _attempt(self) -> None:
        events = ConnectionEvents(
            ready=self._come_up, samples=self._pass_on, warnings=self._warn, weak_password=self._warn_of_password
        )
        writes = self._writes if self._link.write else ()
        async with self._driver.connect(self._link, self._pki_dir, self._reads, writes, events) as connection:
            try:
                await connection.run()
            except Exception as error:
                self._report(error)  # Now, not after the goodbye, which a silent PLC keeps waiting.
                raise

    def _fault(self) -> str:
        return self._connection.stale_cause() if self._connection else self._cause

    def _come_up(self, connection: Connection, samples: list[Sample]) -> None:
        self._connection = connection
        self._cause = ""
        self._since = time.time()
        self._ready_at = time.monotonic()
        logger.info("Link %s is %s %s", self._link.id, "back on" if self._logged_causes else "up on", self._link.url)
        self._logged_causes.clear()
        self._pass_on(samples)

    def _report(self, error: Exception) -> None:
        """Log an outage once; within it, only a new cause that needs somebody to act."""
        cause = self._driver.describe_error(error, self._link.url)
        if not self._logged_causes or (isinstance(error, SetupError) and cause not in self._logged_causes):
            self._logged_causes.add(cause)
            logger.warning("Link %s is down: %s", self._link.id, cause)
            logger.debug("Link %s failed here", self._link.id, exc_info=error)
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
        try:
            self._on_samples(samples)
        except Exception:
            if not self._listener_failed:
                logger.exception("Link %s could not pass its samples on", self._link.id)
            self._listener_failed = True
        else:
            self._listener_failed = False

    def _warn_of_password(self, warning: str) -> None:
        if warning != self._password_warning:
            logger.warning("Link %s: %s", self._link.id, warning)
        self._password_warning = warning

    def _warn(self, warnings: dict[str, str]) -> None:
        for topic, warning in warnings.items():
            if topic not in self._warnings:
                logger.warning("Link %s: %s", self._link.id, warning)
        self._warnings = warnings
