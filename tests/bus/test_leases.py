"""Safety rule 5: one writer at a time."""

import asyncio

from app.bus.connection import key
from app.bus.leases import Claim, Lease
from tests.support.clocks import SetClock
from tests.support.waiting import eventually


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


async def test_stations_have_their_own_leases_and_their_own_last_holders(redis):
    claims = [await Lease(redis, station).claim() for station in ("ridge", "summit")]
    assert claims == [Claim.FIRST, Claim.FIRST]


async def test_a_lease_is_not_held_before_it_is_claimed_nor_after_it_is_denied_or_released(redis):
    clock = SetClock()
    clock.seconds = 0.0  # a machine that has just started
    ours, theirs = Lease(redis, "ridge", clock), Lease(redis, "ridge")
    assert not ours.is_held()
    await ours.claim()
    await ours.release()
    assert not ours.is_held()
    await ours.claim()
    await redis.flushall()
    await theirs.claim()
    assert (await ours.claim(), ours.is_held()) == (Claim.DENIED, False)


async def test_the_holder_stops_before_redis_lets_go_counted_from_when_it_asked(redis):
    clock = SetClock()
    lease = Lease(redis, "ridge", clock)
    claiming = asyncio.create_task(lease.claim())
    await asyncio.sleep(0)
    clock.advance(1.79)  # Redis answers slowly
    await claiming
    assert lease.is_held()
    clock.advance(0.02)
    assert not lease.is_held()


async def test_redis_keeps_a_lease_for_two_seconds(redis):
    async def now_ms():
        seconds, microseconds = await redis.time()
        return 1000 * seconds + microseconds // 1000

    before_ms = await now_ms()
    await Lease(redis, "ridge").claim()
    assert before_ms + 2000 <= await redis.pexpiretime(key("lease", "ridge")) <= await now_ms() + 2000


async def test_a_permit_outlives_a_lapse_but_never_another_holder(redis):
    clock = SetClock()
    ours, theirs = Lease(redis, "ridge", clock), Lease(redis, "ridge")
    await ours.claim()
    permits = [ours.permit()]
    clock.advance(5)
    assert not permits[0]()
    await ours.claim()
    assert permits[0]()
    for we_ask_meanwhile in (False, True, False, True):
        await redis.flushall()
        await theirs.claim()
        if we_ask_meanwhile:
            await ours.claim()
            await redis.flushall()
        await theirs.release()
        await ours.claim()
        assert not any(permit() for permit in permits)
        permits.append(ours.permit())
        assert permits[-1]()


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
