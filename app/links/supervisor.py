"""The supervisor of one PLC link: it connects, reconnects, and never shows an old value as a live one."""

import asyncio
import logging
import random
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path

from app.links.opcua.causes import SetupError, SignInError, describe_error
from app.links.opcua.connection import Exchange
from app.links.opcua.encoding import Value
from app.links.opcua.samples import LinkStatus, Sample, bad_sample
from app.links.opcua.session import connect
from app.links.opcua.subscription import SILENCE_LIMIT_S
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


class PlcLink:
    """Reads `reads` and may write `writes`, which are nodes as the station file spells them.

    `on_samples` is called once for each batch from the PLC, after `sample()` shows it. When the link is lost it is
    called with a bad sample for every input.
    """

    def __init__(
        self,
        link: Link,
        *,
        reads: Collection[str],
        writes: Collection[str],
        pki_dir: Path,
        on_samples: Callable[[Sequence[Sample]], None],
    ) -> None:
        self._link = link
        self._reads = tuple(dict.fromkeys(reads))
        self._writes = frozenset(writes)
        self._pki_dir = pki_dir
        self._on_samples = on_samples
        self._samples: dict[str, Sample] = {}
        self._exchange: Exchange | None = None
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
        exchange = self._exchange
        cause = self._fault()
        silent_s = time.monotonic() - (exchange.heard_at if exchange else self._heard_at)
        since = time.time() - max(silent_s - SILENCE_LIMIT_S, 0) if exchange and cause else self._since
        warnings = tuple(filter(None, (self._password_warning, *self._warnings.values())))
        return LinkStatus(not cause, cause, since, silent_s, warnings)

    def sample(self, node: str) -> Sample | None:
        """The tag's latest value; None until the first attempt to connect has an outcome."""
        sample = self._samples.get(node)
        if sample is not None and sample.good and (cause := self._fault()):
            return bad_sample(node, cause, sample.received_at, sample.source_time)
        return sample

    def counter_range(self, node: str) -> tuple[int, int] | None:
        """The first and last count that a written tag's own type holds; None while the type is unknown."""
        return self._exchange.writer.counter_range(node) if self._exchange else None

    async def write(
        self, values: Mapping[str, Value], *, deadline: float, permit: Callable[[], bool]
    ) -> dict[str, str]:
        """The only way to a PLC's registers. Returns the cause for each node that the PLC did not accept.

        Nothing is sent once `permit()` is false or `time.monotonic()` reaches `deadline`. When this returns, nothing
        of it is still on its way: a request left unanswered at the deadline, or a second after it was sent if that
        is later, resets the connection.
        """
        if not self._link.write:
            return dict.fromkeys(values, f"the link {self._link.id} is read-only; set write = true to allow writes")
        if unmapped := values.keys() - self._writes:
            return {
                node: "not a mapped output" if node in unmapped else "not sent: it came with an unmapped tag"
                for node in values
            }
        if (cause := self._fault()) or self._exchange is None:
            return dict.fromkeys(values, cause)
        return await self._exchange.writer.write(values, deadline, permit)

    async def run(self) -> None:
        """Keep the link up until cancelled."""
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
            self._lose("the link is shut down", notify=False)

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
        async with connect(self._link, self._pki_dir, self._warn_of_password) as session:
            exchange = Exchange(
                session,
                self._reads,
                self._writes if self._link.write else (),
                on_ready=self._gain,
                on_samples=self._publish,
                on_warnings=self._warn,
            )
            try:
                await exchange.run()
            except Exception as error:
                self._report(error)  # Now, not after the goodbye, which a silent PLC keeps waiting.
                raise

    def _fault(self) -> str:
        return self._exchange.silence() if self._exchange else self._cause

    def _gain(self, exchange: Exchange, samples: list[Sample]) -> None:
        self._exchange = exchange
        self._cause = ""
        self._since = time.time()
        self._ready_at = time.monotonic()
        logger.info("Link %s is %s %s", self._link.id, "back on" if self._logged_causes else "up on", self._link.url)
        self._logged_causes.clear()
        self._publish(samples)

    def _report(self, error: Exception) -> None:
        """Log an outage once; within it, only a new cause that needs somebody to act."""
        cause = describe_error(error, self._link.url)
        if not self._logged_causes or (isinstance(error, SetupError) and cause not in self._logged_causes):
            self._logged_causes.add(cause)
            logger.warning("Link %s is down: %s", self._link.id, cause)
            logger.debug("Link %s failed here", self._link.id, exc_info=error)
        self._lose(cause, notify=True)

    def _lose(self, cause: str, *, notify: bool) -> None:
        if self._exchange is not None:
            self._heard_at = self._exchange.heard_at
            self._since = time.time()
            self._exchange = None
        if cause != self._cause:
            self._cause = cause
            if notify:
                self._publish([bad_sample(node, cause, time.time()) for node in self._reads])

    def _publish(self, samples: list[Sample]) -> None:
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
