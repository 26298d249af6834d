"""A station's live data: capped streams of tag samples and scan results, and each subject's latest snapshot."""

from collections.abc import Mapping, Sequence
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
        self._skipped_key = key("skipped", station)
        self._publish = redis.register_script(_PUBLISH)
        self._read_all = redis.register_script(_READ_ALL)
        self._read_one = redis.register_script(_READ_ONE)

    async def add_samples(self, link: str, samples: bytes, depth: int) -> None:
        with outages_named():
            await self._redis.xadd(self.tags_key, {"link": link, "samples": samples}, maxlen=depth)

    async def publish(self, subjects: Mapping[str, tuple[bytes, bytes]], frame: bytes, depth: int) -> None:
        """Store each subject's snapshot and detail, and append the scan's values to the results stream."""
        keys = [self._snapshots_key, self._details_key, self._times_key, self.results_key]
        parts = [part for subject, pair in subjects.items() for part in (subject, *pair)]
        with outages_named():
            await self._publish(keys, [frame, depth, *parts])

    async def add_skipped(self, link: str, by_cause: Mapping[str, int]) -> None:
        with outages_named():
            for cause, scans in by_cause.items():
                await self._redis.hincrby(self._skipped_key, f"{cause} {link}", scans)

    async def skipped(self) -> dict[tuple[str, str], int]:
        """The scans that were skipped since Redis started, by link and cause."""
        with outages_named():
            counts: Any = await self._redis.hgetall(self._skipped_key)
        fields = (field.decode().partition(" ") for field in counts)
        return {(link, cause): int(scans) for (cause, _, link), scans in zip(fields, counts.values(), strict=True)}

    async def snapshots(self) -> dict[str, Published]:
        with outages_named():
            now, snapshots, times = await self._read_all([self._snapshots_key, self._times_key])
        at = dict(zip(times[::2], times[1::2], strict=True))
        pairs = zip(snapshots[::2], snapshots[1::2], strict=True)
        return {name.decode(): Published(body, _age_s(now, at[name])) for name, body in pairs}

    async def detail(self, subject: str) -> tuple[Published, bytes] | None:
        """A subject's snapshot and the detail of the same scan."""
        keys = [self._snapshots_key, self._details_key, self._times_key]
        with outages_named():
            now, snapshot, detail, at = await self._read_one(keys, [subject])
        return None if snapshot is None else (Published(snapshot, _age_s(now, at)), detail)

    async def frames_after(self, entry_id: str | None, most: int) -> list[tuple[str, bytes]]:
        """The newest entries of the results stream that follow `entry_id`, oldest first."""
        with outages_named():
            entries: Any = await self._redis.xrevrange(
                self.results_key, min=f"({entry_id}" if entry_id else "-", count=most
            )
        return [(name.decode(), fields[b"frame"]) for name, fields in reversed(entries)]


async def publishing_marks(redis: Redis, stations: Sequence[str]) -> dict[str, bytes | None]:
    """For each station, something that differs once it has published again."""
    with outages_named():
        marks = await redis.register_script(_READ_MARKS)([key("times", station) for station in stations])
    return dict(zip(stations, marks, strict=True))


_PUBLISH = """
local now = redis.call('TIME')
local at = now[1] .. '.' .. string.format('%06d', now[2])
redis.call('XADD', KEYS[4], 'MAXLEN', '~', ARGV[2], '*', 'frame', ARGV[1])
for i = 3, #ARGV, 3 do
  redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1])
  redis.call('HSET', KEYS[2], ARGV[i], ARGV[i + 2])
  redis.call('HSET', KEYS[3], ARGV[i], at)
end
redis.call('HSET', KEYS[3], '', at)
"""
# Scripts, because each command of a transaction costs the client as much as a whole script does.
_READ_ALL = """
return {redis.call('TIME'), redis.call('HGETALL', KEYS[1]), redis.call('HGETALL', KEYS[2])}
"""
_READ_MARKS = """
local marks = {}
for i, key in ipairs(KEYS) do marks[i] = redis.call('HGET', key, '') end
return marks
"""
_READ_ONE = """
local function field(key) return redis.call('HGET', key, ARGV[1]) end
return {redis.call('TIME'), field(KEYS[1]), field(KEYS[2]), field(KEYS[3])}
"""


def _age_s(now: tuple[bytes, bytes], at: bytes) -> float:
    return int(now[0]) + int(now[1]) / 1e6 - float(at)
