"""When a worker scans a station and when it lets go, with a real Redis and scans that only record themselves."""

import asyncio
from types import SimpleNamespace

import pytest
from pydantic_core import to_json

from app.bus.connection import connect, key
from app.bus.leases import Claim, Lease
from app.bus.live import StationBus
from app.operations.live.snapshots import Snapshot
from app.operations.runtime import station_runner
from tests.support.clocks import SetClock
from tests.support.fake_link import FakeLoop
from tests.support.servers.redis_server import RedisServer
from tests.support.waiting import eventually


class Rig:
    """The site, the quota and the scans around one runner."""

    def __init__(self, redis):
        self.redis, self.stations, self.loops = redis, {"ridge": "first file"}, [FakeLoop("U1"), FakeLoop("U2")]
        self.has_room, self.surplus, self.held, self.started = True, set(), set(), []
        self.has_room_for = lambda _: self.has_room
        self.take, self.give_up, self.is_surplus = self.held.add, self.held.discard, self.surplus.__contains__
        self.worker, self.other, self.task = SimpleNamespace(site=self, clock=SetClock()), Lease(redis, "ridge"), None

    def station(self, name):
        return self.stations[name]

    def new_scans(self, worker, station, loops, lease, *, listen_first):
        assert (worker, loops) == (self.worker, self.loops)
        scans = SimpleNamespace(station=station, permit=lease.permit(), listen_first=listen_first, end=asyncio.Future())

        async def run():
            self.started.append(scans)
            await scans.end

        return SimpleNamespace(run=run, runner=SimpleNamespace(resume=lambda snapshot: None))

    def start(self):
        self.task = asyncio.create_task(station_runner.StationRunner(self.worker, "ridge", self).run())

    async def scans(self, count):
        await eventually(lambda: len(self.started) >= count, f"start number {count}")
        assert len(self.started) == count
        return self.started[-1]

    async def hand_to_another(self):
        await self.redis.set(key("lease", "ridge"), "another worker")
        await self.redis.set(key("last-holder", "ridge"), "another worker")

    async def stop(self):
        self.task.cancel()
        await asyncio.wait([self.task])


@pytest.fixture
def server():
    with RedisServer() as server:
        yield server


@pytest.fixture
async def rig(server, monkeypatch):
    async with connect(server.url) as redis:
        rig = Rig(redis)
        monkeypatch.setattr(station_runner, "StationScans", rig.new_scans)
        monkeypatch.setattr(station_runner, "station_loops", lambda station: station and rig.loops)
        monkeypatch.setattr(station_runner, "_CLAIM_EVERY_S", 0.01)
        monkeypatch.setattr(station_runner, "_RESTART_AFTER_S", 0.01)
        yield rig
        await rig.stop()


async def test_a_first_start_listens_keeps_its_lease_alive_and_releases_it_at_the_end(rig):
    rig.start()
    scans = await rig.scans(1)
    assert (scans.station, scans.listen_first, scans.permit(), rig.held) == ("first file", True, True, {"ridge"})
    rig.worker.clock.advance(5)
    assert not scans.permit()
    await eventually(scans.permit, "the lease to be renewed")
    assert not scans.end.cancelled()
    await rig.stop()
    assert (scans.end.cancelled(), await rig.other.claim()) == (True, Claim.TAKEN_OVER)


async def test_a_station_is_scanned_only_while_no_other_worker_has_it(rig):
    await rig.hand_to_another()
    rig.start()
    await asyncio.sleep(0.2)
    assert rig.started == []
    await rig.redis.delete(key("lease", "ridge"))
    scans = await rig.scans(1)
    assert scans.listen_first is False  # the PLC's 5 s are running, and the lease shows that nobody else writes
    await rig.hand_to_another()
    await eventually(scans.end.cancelled, "the scans to stop")
    await eventually(lambda: not rig.held, "room for another station")
    assert len(rig.started) == 1


async def test_a_worker_with_its_share_takes_no_station_and_hands_a_surplus_one_on(rig):
    rig.has_room = False
    rig.start()
    await asyncio.sleep(0.2)
    assert rig.started == []
    rig.has_room = True
    scans = await rig.scans(1)
    rig.has_room = False
    await rig.redis.persist(key("lease", "ridge"))
    rig.surplus.add("ridge")
    await eventually(lambda: not rig.held, "the station to be given up")
    assert (scans.end.cancelled(), scans.permit(), await rig.other.claim()) == (True, False, Claim.TAKEN_OVER)


async def test_scans_start_again_on_a_changed_file_and_after_a_failure_without_letting_go(rig):
    rig.start()
    first = await rig.scans(1)
    rig.has_room, rig.stations = False, {"ridge": "second file"}
    second = await rig.scans(2)
    assert (first.end.cancelled(), second.station, second.listen_first) == (True, "second file", False)
    second.end.set_exception(RuntimeError("a fault"))
    assert (await rig.scans(3)).permit()


async def test_a_worker_that_starts_without_redis_waits_for_it(rig, server):
    server.kill()
    rig.start()
    await asyncio.sleep(0.2)
    assert rig.started == []
    server.start()
    assert (await rig.scans(1)).listen_first
    server.kill()
    await rig.stop()
    assert rig.task.cancelled()


@pytest.mark.parametrize("first", [None, b'{"of": "another release"}'])
async def test_loops_go_on_from_what_was_last_published(rig, first):
    resumed = []
    for loop in rig.loops:
        loop.resume = lambda snapshot, detail: resumed.append((snapshot.subject, snapshot.age_s >= 0, detail))
    subjects = {"units/U2": (to_json(Snapshot(station="ridge", subject="units/U2", kind="fake", title="")), b"[2]")}
    await StationBus(rig.redis, "ridge").publish(subjects | ({"units/U1": (first, b"[1]")} if first else {}), b"[]", 9)
    rig.start()
    await rig.scans(1)
    assert resumed == [("units/U2", True, b"[2]")]
