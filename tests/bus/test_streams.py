import pytest

from app.bus.live import StationBus
from app.errors import UnavailableError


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
