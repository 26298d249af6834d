"""What one link's scan sends to Redis: the lease's renewal and the samples before it, and the results after."""

import logging
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

from pydantic_core import to_json

from app.bus.leases import Lease
from app.bus.live import StationBus
from app.errors import UnavailableError
from app.links.interface import Permit, Sample
from app.operations.live.frames import encode_frame, encode_samples
from app.operations.runtime.outages import OutageLog
from app.operations.scan.loop import Result

_log = logging.getLogger(__name__)

_MOST_UNSENT_SAMPLES = 100_000


class RedisOutput:
    def __init__(
        self, station: str, link: str, bus: StationBus, *, lease: Lease, permit: Permit, stream_depth: int
    ) -> None:
        self._link = link
        self._bus = bus
        self._lease = lease
        self._permit = permit
        self._stream_depth = stream_depth
        self._unsent: deque[Sample] = deque(maxlen=_MOST_UNSENT_SAMPLES)
        self._outage = OutageLog(_log, f"Redis for station {station}")

    def queue_samples(self, samples: Sequence[Sample]) -> None:
        self._unsent.extend(samples)

    async def begin_scan(self) -> str:
        """Renew the lease and stream the queued samples. Returns why nothing may be written this scan, or ""."""
        try:
            await self._lease.claim()
            if self._unsent and self._permit():
                samples = list(self._unsent)
                await self._bus.add_samples(self._link, encode_samples(samples), self._stream_depth)
                for _ in samples:
                    self._unsent.popleft()
        except UnavailableError as error:
            self._outage.failed(str(error))
        # Results that could not be published count too: nothing is vouched for that the control room cannot see.
        return self._outage.cause

    async def publish(self, results: Sequence[Result], now: datetime) -> None:
        if not self._permit():
            return
        subjects = {
            snapshot.subject: (to_json(snapshot, inf_nan_mode="null"), to_json(detail, inf_nan_mode="null"))
            for snapshot, detail in results
        }
        frame = encode_frame(now, (result.snapshot for result in results))
        try:
            await self._bus.publish(subjects, frame, self._stream_depth)
        except UnavailableError as error:
            self._outage.failed(str(error))
        else:
            self._outage.recovered()

    async def report_skipped(self, by_cause: Counter[str]) -> None:
        """Add these to the station's counts, and take them out of `by_cause`. While Redis is down they stay."""
        if by_cause and not self._outage.cause:
            with suppress(UnavailableError):
                await self._bus.add_skipped(self._link, by_cause)
                by_cause.clear()
