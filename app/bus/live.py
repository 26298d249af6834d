"""A station's live data: capped streams of tag samples and scan results, and each subject's latest snapshot."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from redis.asyncio import Redis

from app.bus.connection import key, outages_named

STREAM_DEPTH_S = 600.0


@dataclass(frozen=True)
class Published:
    snapshot: bytes
    age_s: float  # on Redis's clock alone, so that machines need not agree on the time


class StationBus:
    def __init__(self, redis: Redis, station: str) -> None:
        self._redis = redis
        self.tags_key = key("tags", station)
        self.results_key = key("results", station)
        self._snapshots_key = key("snapshots", station)
        self._details_key = key("details", station)
        self._times_key = key("times", station)
        self._publish = redis.register_script(_PUBLISH)

    async def add_samples(self, link: str, samples: bytes, depth: int) -> None:
        with outages_named():
            await self._redis.xadd(self.tags_key, {"link": link, "samples": samples}, maxlen=depth)

    async def publish(self, subjects: Mapping[str, tuple[bytes, bytes]], frame: bytes, depth: int) -> None:
        """Store each subject's snapshot and detail, and append the scan's values to the results stream."""
        keys = [self._snapshots_key, self._details_key, self._times_key, self.results_key]
        parts = [part for subject, pair in subjects.items() for part in (subject, *pair)]
        with outages_named():
            await self._publish(keys, [frame, depth, *parts])

    async def snapshots(self) -> dict[str, Published]:
        with outages_named():
            async with self._redis.pipeline() as pipeline:
                pipeline.hgetall(self._snapshots_key)
                pipeline.hgetall(self._times_key)
                pipeline.time()
                snapshots, times, now = await pipeline.execute()
        return {name.decode(): Published(body, _age_s(now, times[name])) for name, body in snapshots.items()}

    async def detail(self, subject: str) -> tuple[Published, bytes] | None:
        """A subject's snapshot and the detail of the same scan."""
        with outages_named():
            async with self._redis.pipeline() as pipeline:
                for name in (self._snapshots_key, self._details_key, self._times_key):
                    pipeline.hget(name, subject)
                pipeline.time()
                snapshot, detail, at, now = await pipeline.execute()
        return None if snapshot is None else (Published(snapshot, _age_s(now, at)), detail)

    async def frames_after(self, entry_id: str | None, most: int) -> list[tuple[str, bytes]]:
        """The newest entries of the results stream that follow `entry_id`, oldest first."""
        with outages_named():
            entries: Any = await self._redis.xrevrange(
                self.results_key, min=f"({entry_id}" if entry_id else "-", count=most
            )
        return [(name.decode(), fields[b"frame"]) for name, fields in reversed(entries)]


_PUBLISH = """
local now = redis.call('TIME')
local at = now[1] .. '.' .. string.format('%06d', now[2])
redis.call('XADD', KEYS[4], 'MAXLEN', '~', ARGV[2], '*', 'frame', ARGV[1])
for i = 3, #ARGV, 3 do
  redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1])
  redis.call('HSET', KEYS[2], ARGV[i], ARGV[i + 2])
  redis.call('HSET', KEYS[3], ARGV[i], at)
end
"""


def _age_s(now: tuple[int, int], at: bytes) -> float:
    return now[0] + now[1] / 1e6 - float(at)
