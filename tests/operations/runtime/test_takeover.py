"""How long a PLC waits when a worker or Redis fails: two workers with a station each, in virtual time."""

import asyncio
from contextlib import AsyncExitStack
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest

from app.bus.connection import connect
from app.operations.runtime import station_quota, station_runner, station_scans
from app.operations.scan.compute_queue import ComputeQueue
from app.station.links.link import Link
from tests.support.clocks import clock_stopped, in_virtual_time
from tests.support.fake_link import FakeLink, FakeLoop, KnownDecisions
from tests.support.redis_in_virtual_time import VirtualRedis
from tests.support.servers.redis_server import RedisServer

# The PLC falls back after 5 s. A link in memory is up at once, so a second is kept for connecting to a real one.
LONGEST_GAP_S = 4.0


class Pair:
    def __init__(self, clock, monkeypatch, scan_s):
        self.clock, self.virtual, self.clients = clock, VirtualRedis(monkeypatch), {}
        links = {"plc": Link(id="plc", url="opc.tcp://plc", write=True, scan_s=scan_s)}
        self.stations = {name: SimpleNamespace(id=name, units={}, links=links) for name in ("ridge", "spare")}
        self.decisions = KnownDecisions()
        self.decisions.by_station["spare"] = self.decisions.known("ridge")
        self.beats = []  # of ridge's watchdog: when, and from which worker
        monkeypatch.setattr(station_scans, "new_link", self._new_link)
        monkeypatch.setattr(station_runner, "station_loops", lambda _: [FakeLoop()])
        monkeypatch.setattr(station_quota, "time", SimpleNamespace(monotonic=clock.monotonic_s))

    def _new_link(self, link, *, station, pki_dir, **_):
        plc = FakeLink(self.clock)
        plc.set("U1.P", 2000.0)

        def note():
            if station == "ridge" and "U1.Dog" in plc.requests[-1]:
                self.beats.append((self.clock.monotonic_s(), pki_dir.parent.name))

        plc.after_request = note
        return plc

    def tasks_of(self, name, redis):
        self.clients[name] = redis
        site = SimpleNamespace(redis=redis, decisions=self.decisions, pool=None, data_dir=Path(name))
        site.stations, site.station = self.stations, self.stations.get
        recorder = SimpleNamespace(add=lambda *_: None)
        worker = station_scans.WorkerServices(site, recorder, ComputeQueue(self.clock), self.clock)
        quota = station_quota.StationQuota(redis, self.stations)
        runners = [station_runner.StationRunner(worker, station, quota) for station in self.stations]
        return [asyncio.create_task(part.run()) for part in (quota, *runners)]


@pytest.fixture(scope="module")
def server():
    with RedisServer() as server:
        yield server


@pytest.fixture
def beats_through(server, monkeypatch):
    """Runs `fault(pair)` once the workers have settled. Gives the beats from the last one before it."""

    def run(fault, scan_s, late_s):
        async def main(clock):
            pair, tasks = Pair(clock, monkeypatch, scan_s), []
            async with AsyncExitStack() as stack:
                with clock_stopped():
                    for name in "ab":
                        tasks += pair.tasks_of(name, await stack.enter_async_context(connect(server.url)))
                await asyncio.sleep(7 + late_s)
                del pair.beats[:-1]
                await fault(pair)
                ended_s = clock.monotonic_s()
                for task in tasks:
                    assert task.cancel()
                await asyncio.wait(tasks)
                with clock_stopped():
                    await stack.aclose()
            assert ended_s - pair.beats[-1][0] <= 1.2 * scan_s
            return pair.beats

        server.client.flushall()
        return in_virtual_time(main)

    return run


def longest_gap_s(beats):
    return max(later - earlier for (earlier, _), (later, _) in pairwise(beats))


@pytest.mark.parametrize(("scan_s", "late_s"), [(0.5, 0.1), (1, 0.05), (1, 0.35), (1, 0.65), (1, 0.95)])
def test_a_silent_worker_is_replaced_inside_the_plcs_time_and_writes_nothing_when_it_wakes(
    beats_through, scan_s, late_s
):
    async def silence(pair):
        pair.virtual.silent.add(pair.clients[pair.beats[-1][1]])
        await asyncio.sleep(5)
        pair.virtual.silent.clear()
        await asyncio.sleep(2)

    beats = beats_through(silence, scan_s, late_s)
    sleeper, *writers = (worker for _, worker in beats)
    assert len(writers) >= 3
    assert sleeper not in writers
    assert 1.5 < longest_gap_s(beats) < LONGEST_GAP_S  # the lease is waited for


@pytest.mark.parametrize("late_s", [0.05, 0.35, 0.65, 0.95])
def test_a_flushed_redis_costs_no_fallback(beats_through, server, late_s):
    async def flush(_):
        server.client.flushall()
        await asyncio.sleep(8)

    assert longest_gap_s(beats_through(flush, 1, late_s)) < LONGEST_GAP_S
