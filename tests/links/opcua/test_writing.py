import asyncio
import threading
import time

import pytest
from asyncua import ua
from asyncua.client import ua_client

from app.links.interface import NOT_PERMITTED, TOO_LATE
from tests.support.servers.peer_plc import node
from tests.support.servers.plc import recip_tags
from tests.support.waiting import eventually, wait_until

TABLE = {node(f"Load{step}"): 100.0 * step for step in range(1, 17)}
WATCHDOG = node("Watchdog")
OUTPUTS = [*TABLE, WATCHDOG]


async def test_every_type_is_written_exactly_and_counts_within_its_own_range(serve, start):
    highest = {"Boolean": 1, "SByte": 127, "Byte": 255, "Int16": 32767, "UInt16": 65535, "Int32": 2147483647}
    highest |= {"UInt32": 4294967295, "Float": 16777216, "Int64": 2**53, "UInt64": 2**53, "Double": 2**53}
    plc = serve({f"s={name}": (name, 0) for name in highest})
    running = start(plc, writes=plc.tags)
    assert running.link.counter_range("s=Byte") is None
    await running.up()
    assert {name: running.link.counter_range(f"s={name}") for name in highest} == {
        name: (0, top) for name, top in highest.items()
    }
    values = {f"s={name}": top for name, top in highest.items()}
    assert await running.write(values) == {}
    assert plc.writes == list(values.items())


async def test_a_vendor_type_without_a_value_is_written_as_the_type_it_derives_from(serve, start):
    plc = serve({"s=Word": ("UInt16", 0)})
    word = plc.call(plc.server.get_node(ua.ObjectIds.UInt16).add_data_type(plc.ns_index, "WORD"))
    plc.call(
        plc.server.write_attribute_value(plc.node_id("s=Word"), ua.DataValue(word.nodeid), ua.AttributeIds.DataType)
    )
    plc.set("s=Word", status="BadWaitingForInitialData")
    running = await start(plc, writes=plc.tags).up()
    assert await running.write({"s=Word": 40000}) == {}


async def test_spare_elements_of_a_longer_array_are_marked_unavailable(serve, start):
    plc = serve({"s=Loads": ("Int16", [0] * 5)})
    running = await start(plc, writes=plc.tags).up()
    assert await running.write({"s=Loads": [2412.6, -1, 1800.2]}) == {}
    assert plc.value("s=Loads") == [2413, -1, 1800, -1, -1]
    assert "has 5 elements, but 6" in (await running.write({"s=Loads": [1] * 6}))["s=Loads"]


async def test_a_write_that_lands_in_part_names_each_tag_that_did_not(plc, start):
    running = await start(plc, writes=OUTPUTS).up()
    plc.refuse(node("Load7"))
    failures = await running.write(TABLE | {WATCHDOG: 40000})
    assert failures == {
        node("Load7"): "the PLC does not let this tag be written (BadNotWritable)",
        WATCHDOG: "40000 does not fit the tag's type, Int16 (-32768 to 32767)",
    }
    assert len(plc.writes) == 15


async def test_a_tag_whose_type_changes_is_written_in_its_new_type(plc, start):
    running = await start(plc, writes=OUTPUTS).up()
    plc.remove(WATCHDOG)
    plc.add(WATCHDOG, "Byte", 0)
    assert "BadTypeMismatch" in (await running.write({WATCHDOG: 1}))[WATCHDOG]
    await eventually(lambda: running.link.counter_range(WATCHDOG) == (0, 255))
    assert await running.write({WATCHDOG: 2}) == {}


async def test_a_tag_that_appears_is_found_behind_many_that_stay_missing(plc, start):
    missing = [f"s=Out{number}" for number in range(150)]
    running = await start(plc, writes=missing).up()
    assert (await running.write(dict.fromkeys(missing, 1))).keys() == set(missing)
    await running.warns("and 145 more tags")
    for name in (missing[0], missing[-1]):
        plc.add(name, "Byte", 0)
    await running.warns("and 143 more tags")
    assert await running.write({missing[0]: 1, missing[-1]: 1}) == {}


@pytest.mark.parametrize("stated", [True, False])
async def test_writes_go_in_order_within_the_limit_even_if_it_is_not_stated(serve, start, stated):
    plc = serve(max_ops=4, state_limits=stated)
    running = await start(plc, [node("Ps")], OUTPUTS).up()
    assert await running.write(TABLE) == {}
    assert plc.writes == list(TABLE.items())
    assert plc.write_requests == [4] * 4


async def test_units_that_write_together_share_requests_and_keep_their_own_results(serve, start):
    units = [f"U{number}" for number in range(10)]
    plc = serve({name: tag for unit in units for name, tag in recip_tags(unit).items()}, max_ops=50)
    tables = [{f's="{unit}"."Load{step}"': step for step in range(1, 17)} for unit in units]
    running = await start(plc, writes=plc.tags).up()
    plc.refuse('s="U3"."Load3"')
    results = await asyncio.gather(*(running.write(table) for table in tables))
    assert [list(failures) for failures in results] == [[]] * 3 + [['s="U3"."Load3"']] + [[]] * 6
    assert plc.write_requests == [50, 50, 50, 10]


async def test_two_writes_to_one_tag_in_one_request_each_keep_their_value(plc, start):
    running = await start(plc, writes=OUTPUTS).up()
    assert await asyncio.gather(running.write({WATCHDOG: 1}), running.write({WATCHDOG: 2})) == [{}, {}]
    assert (plc.write_requests, plc.written(WATCHDOG)) == ([2], [1, 2])


async def test_a_link_is_read_only_until_told_otherwise(plc, start):
    running = await start(plc, writes=OUTPUTS, write=False).up()
    assert "read-only" in (await running.write({WATCHDOG: 1}))[WATCHDOG]
    assert plc.write_requests == []


async def test_only_mapped_outputs_are_written(plc, start):
    running = await start(plc, [node("Ps")], OUTPUTS).up()
    failures = await running.write({node("Ps"): 1, WATCHDOG: 1})
    assert failures.keys() == {node("Ps"), WATCHDOG}
    assert plc.write_requests == []


async def test_the_permit_is_asked_again_before_each_chunk(serve, start):
    plc = serve(max_ops=4)
    running = await start(plc, writes=OUTPUTS).up()
    failures = await running.write(TABLE, permit=lambda: len(plc.writes) < 8)
    assert failures == dict.fromkeys(list(TABLE)[8:], NOT_PERMITTED)
    assert len(plc.writes) == 8


@pytest.mark.parametrize("cause", [NOT_PERMITTED, TOO_LATE])
async def test_a_process_that_freezes_while_it_encodes_a_request_does_not_send_it(plc, start, monkeypatch, cause):
    running = await start(plc, [node("Ps")], OUTPUTS).up()
    encode, frozen, ours = ua_client.struct_to_binary, [], threading.current_thread()

    def freeze(request):
        if isinstance(request, ua.WriteRequest) and threading.current_thread() is ours and not frozen:
            frozen.append(time.sleep(2.1 if cause == TOO_LATE else 0))
        return encode(request)

    monkeypatch.setattr(ua_client, "struct_to_binary", freeze)
    failures = await running.write(TABLE, within_s=2, permit=lambda: cause == TOO_LATE or not frozen)
    assert failures == dict.fromkeys(TABLE, cause)
    await eventually(lambda: any("stalled" in batch[0].cause for batch in running.batches), "the reset")
    await running.up()
    assert await running.write({WATCHDOG: 1}) == {}
    assert plc.writes == [(WATCHDOG, 1)]


async def test_an_answer_that_came_while_our_own_loop_was_busy_is_taken(plc, start):
    running = await start(plc, [node("Ps")], OUTPUTS).up()
    loop, stalls = asyncio.get_running_loop(), []

    def stall():
        time.sleep(1.1)
        wait_until(lambda: plc.writes)

    def permit():
        if not stalls:
            stalls.append(loop.call_soon(stall))
        return True

    assert await running.write({WATCHDOG: 7}, within_s=1, permit=permit) == {}
    assert running.status.connected


async def test_a_permit_that_raises_fails_its_own_write_alone(plc, start):
    running = await start(plc, writes=OUTPUTS).up()
    with pytest.raises(ZeroDivisionError):
        await running.write(TABLE, permit=lambda: 1 / 0)
    assert await running.write({WATCHDOG: 1}) == {}
    assert plc.writes == [(WATCHDOG, 1)]


async def test_nothing_is_sent_after_the_deadline_and_the_link_stays_up(plc, start):
    running = await start(plc, writes=OUTPUTS).up()
    assert await running.write(TABLE, within_s=0) == dict.fromkeys(TABLE, TOO_LATE)
    assert await running.write({WATCHDOG: 1}) == {}
    assert plc.writes == [(WATCHDOG, 1)]


async def test_a_cancelled_write_sends_no_further_chunk(serve, start):
    plc = serve(max_ops=4)
    running = await start(plc, writes=OUTPUTS).up()
    go_on = threading.Event()
    plc.before_write = lambda: asyncio.to_thread(go_on.wait, 30)
    writing = asyncio.create_task(running.write(TABLE))
    await eventually(lambda: plc.write_requests)
    writing.cancel()
    go_on.set()
    assert await running.write({WATCHDOG: 1}) == {}
    assert plc.write_requests == [4, 1]


async def test_a_table_caught_in_an_outage_never_arrives(plc, relay, start):
    running = await start(relay, [node("Ps")], OUTPUTS).up()
    relay.hold()
    asked = asyncio.Event()
    caught = asyncio.create_task(running.write(TABLE, within_s=0.5, permit=lambda: asked.set() or True))
    await asked.wait()
    waiting = asyncio.create_task(running.write({WATCHDOG: 1}))
    assert "reset" in (await caught)[node("Load1")]
    relay.release()
    assert WATCHDOG in await waiting
    await eventually(lambda: len(running.batches) > 1, "the loss to be passed on")
    await running.up()
    assert await running.write({WATCHDOG: 2}) == {}
    assert plc.writes == [(WATCHDOG, 2)]
    assert relay.resets


async def test_a_write_in_flight_returns_when_the_link_is_shut_down(plc, relay, start):
    running = await start(relay, writes=OUTPUTS).up()
    relay.hold()
    asked = asyncio.Event()
    writing = asyncio.create_task(running.write(TABLE, permit=lambda: asked.set() or True))
    await asked.wait()
    await running.stop()
    assert (await writing).keys() == TABLE.keys()
    assert (await running.write(TABLE))[node("Load1")] == "the link is shut down"
    relay.release()
    await eventually(lambda: relay.resets)
    assert plc.writes == []
