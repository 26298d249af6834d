"""The consumer group through which the results streams reach SQL."""

from collections.abc import Collection
from typing import Any, NamedTuple

from redis.asyncio import Redis
from redis.exceptions import ResponseError

from app.bus.connection import key, outages_named

GROUP = "history"
# All workers read under one name. What a dead one left is found by its idle time, and no list of names grows.
_CONSUMER = "historian"
_BLOCK_MS = 500
_MOST_ENTRIES = 50
_GROUP_IS_GONE = ("NOGROUP", "UNBLOCKED")


class Entry(NamedTuple):
    station: str
    id: bytes
    frame: bytes


class ResultsGroup:
    """An entry stays pending in Redis until it is acknowledged, so it is delivered at least once."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    async def read(self, stations: Collection[str]) -> list[Entry]:
        """Entries that no worker has been given yet. Waits half a second for one."""
        names = {key("results", station).encode(): station for station in stations}
        unread: Any = dict.fromkeys(names, ">")
        with outages_named():
            try:
                streams: Any = await self._redis.xreadgroup(GROUP, _CONSUMER, unread, _MOST_ENTRIES, _BLOCK_MS)
            except ResponseError as error:
                if not str(error).startswith(_GROUP_IS_GONE):
                    raise
                streams = []
                for name in names:
                    await self._create(name)
        return [
            Entry(names[name], entry_id, fields.get(b"frame", b""))
            for name, entries in streams or ()
            for entry_id, fields in entries
        ]

    async def abandoned(self, station: str, idle_s: float) -> list[Entry]:
        """Take over entries that were read at least `idle_s` ago and never acknowledged."""
        found, cursor = [], b"0-0"
        with outages_named():
            while True:
                try:
                    answer: Any = await self._redis.xautoclaim(
                        key("results", station), GROUP, _CONSUMER, round(1000 * idle_s), cursor, _MOST_ENTRIES
                    )
                except ResponseError as error:
                    if not str(error).startswith(_GROUP_IS_GONE):
                        raise
                    break
                cursor = answer[0]
                found += [Entry(station, name, fields.get(b"frame", b"")) for name, fields in answer[1] if fields]
                if cursor == b"0-0":
                    break
        return found

    async def acknowledge(self, entries: Collection[Entry]) -> None:
        with outages_named():
            async with self._redis.pipeline(transaction=False) as pipeline:
                for station in {entry.station for entry in entries}:
                    pipeline.xack(key("results", station), GROUP, *(e.id for e in entries if e.station == station))
                await pipeline.execute()

    async def _create(self, stream: bytes) -> None:
        try:
            await self._redis.xgroup_create(stream, GROUP, id="0", mkstream=True)
        except ResponseError as error:
            if not str(error).startswith("BUSYGROUP"):
                raise
