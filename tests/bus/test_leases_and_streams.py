import asyncio

import pytest

from app.bus.connection import connect
from app.bus.leases import Claim, Lease
from app.bus.live import StationBus
from app.errors import UnavailableError
from tests.support.redis_server import RedisServer
from tests.support.waiting import eventually


@pytest.fixture
def server():
    with RedisServer() as server:
        yield server


@pytest.fixture
async def redis(server):
    async with connect(server.url) as redis:
        yield redis


async def test_a_lease_has_one_holder_and_passes_on_when_released(redis):
    first, second = Lease(redis, "ridge"), Lease(redis, "ridge")
    assert [await first.claim(), await second.claim(), await first.claim()] == [Claim.FIRST, Claim.DENIED, Claim.KEPT]
    await second.release()
    assert await second.claim() is Claim.DENIED
    await first.release()
    assert await second.claim() is Claim.TAKEN_OVER
    assert (first.is_held(), second.is_held()) == (False, True)


async def test_a_holder_that_stops_renewing_knows_before_another_gets_in(redis):
    frozen, waiting = Lease(redis, "ridge"), Lease(redis, "ridge")
    await frozen.claim()
    term = frozen.term
    await eventually(waiting.claim)
    assert not frozen.is_held()
    await waiting.release()
    await frozen.claim()
    assert frozen.term != term


async def test_streams_are_capped(redis):
    bus = StationBus(redis, "ridge")
    for _ in range(400):
        await bus.add_samples("plc", b"[]", 50)
        await bus.publish({}, b"[]", 50)
    # Redis trims whole nodes of 100 entries.
    assert 50 <= await redis.xlen(bus.tags_key) <= 150
    assert 50 <= await redis.xlen(bus.results_key) <= 150


async def test_an_outage_is_named_and_needs_no_new_client(server, redis):
    bus = StationBus(redis, "ridge")
    await bus.publish({"units/U1": (b"old", b"null")}, b"[]", 50)
    server.kill()
    with pytest.raises(UnavailableError, match="Redis is not available"):
        await bus.snapshots()
    server.start()
    await bus.publish({"units/U1": (b"new", b"null")}, b"[]", 50)
    assert (await bus.snapshots())["units/U1"].snapshot == b"new"


async def test_a_cancellation_is_never_lost_at_any_point_of_a_call(redis):
    lease = Lease(redis, "ridge")
    await lease.claim()

    async def keep_claiming():
        for _ in range(200):
            await lease.claim()

    for turns in range(1, 20):
        task = asyncio.create_task(keep_claiming())
        for _ in range(turns):
            await asyncio.sleep(0)
        task.cancel()
        await asyncio.wait([task])
        assert task.cancelled(), f"cancelled after {turns} turns of the loop"
