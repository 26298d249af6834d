import asyncio
import logging
import time

import pytest
from asyncua import ua

from app.links.interface import SILENCE_LIMIT_S
from app.links.opcua import channel
from app.links.registry import new_link
from app.station.links.link import Link
from tests.support.servers.peer_plc import node
from tests.support.servers.plc import NAMESPACE, Plc, recip_tags
from tests.support.servers.relay import Relay
from tests.support.waiting import eventually

PS, WATCHDOG = node("Ps"), node("Watchdog")


def subscriptions(plc):
    return plc.server.iserver.subscription_service


def publish_slowly(plc, monkeypatch, interval_ms=1500):
    service = subscriptions(plc)
    create = service.create_subscription

    async def create_slow(parameters, *rest, **options):
        parameters.RequestedPublishingInterval = interval_ms
        parameters.RequestedMaxKeepAliveCount = 2
        return await create(parameters, *rest, **options)

    monkeypatch.setattr(service, "create_subscription", create_slow)


async def test_a_plc_that_is_off_at_start_is_picked_up(start):
    plc = Plc(recip_tags())
    running = start(plc, [PS], [WATCHDOG])
    await running.turns_bad(PS, "refuses the connection")
    assert await running.write({WATCHDOG: 1}) == {WATCHDOG: running.status.cause}
    async with plc:
        await running.shows(PS, 300)


async def test_after_a_restart_with_another_namespace_index_nothing_old_is_good(plc, start):
    running = await start(plc, [PS], [WATCHDOG]).up()
    plc.stop()
    await running.down("refuses the connection")
    assert not running.link.sample(PS).good
    assert not running.batches[-1][0].good
    assert running.link.counter_range(WATCHDOG) is None
    plc.tags[PS] = ("Float", 280)
    plc.restart(ns_index=5, max_ops=2)
    await running.up()
    assert running.value(PS) == 280
    assert await running.write({WATCHDOG: 1}) == {}


async def test_an_outage_and_its_end_are_each_logged_once(plc, relay, start, caplog):
    running = await start(relay, [PS]).up()
    caplog.set_level(logging.INFO)
    caplog.clear()
    plc.stop()
    attempts = relay.connections
    await eventually(lambda: relay.connections >= attempts + 3)
    plc.start()
    await running.up()
    assert [(record.levelname, record.getMessage()) for record in caplog.records] == [
        ("WARNING", f"Link plc is down: {relay.url} closed the connection"),
        ("INFO", f"Link plc is back on {relay.url}"),
    ]


async def test_a_silent_link_shows_within_three_seconds_even_with_a_slow_scan(relay, start):
    running = await start(relay, [PS], scan_s=3).up()
    relay.hold()
    held_at = time.monotonic()
    # Judged at each look, so a slow machine cannot fail this.
    await eventually(lambda: time.monotonic() - held_at >= 3 or not running.status.connected)
    assert running.status.cause == f"no answer from {relay.url}"
    assert running.status.silent_s >= SILENCE_LIMIT_S
    assert not running.link.sample(PS).good
    await eventually(lambda: not running.batches[-1][0].good)
    relay.release()
    await running.shows(PS, 300)


async def test_constant_values_stay_good_across_channel_renewals_with_a_slow_scan(relay, start, monkeypatch):
    monkeypatch.setattr(channel, "_CHANNEL_LIFETIME_MS", 3000)  # a stall of half of this ends the channel
    running = await start(relay, [PS], [WATCHDOG], scan_s=3).up()
    renewals = relay.sent.count(b"OPNF")
    await eventually(lambda: relay.sent.count(b"OPNF") >= renewals + 3)
    assert time.time() - running.link.sample(PS).received_at > SILENCE_LIMIT_S
    assert running.link.sample(PS).good
    assert len(running.batches) == 1
    assert await running.write({WATCHDOG: 1}) == {}


async def test_a_stall_of_our_own_makes_values_stale_but_keeps_the_session(plc, relay, start):
    running = await start(relay, [PS]).up()
    connections = relay.connections
    time.sleep(SILENCE_LIMIT_S + 0.5)  # The stall itself: this blocks the link's loop, and not the PLC's.
    assert not running.link.sample(PS).good
    plc.set(PS, 280)
    await running.shows(PS, 280)
    assert relay.connections == connections
    assert all(sample.good for batch in running.batches for sample in batch)


async def test_a_subscription_that_dies_under_a_living_session_is_replaced(plc, start):
    running = await start(plc, [PS]).up()
    service = subscriptions(plc)
    plc.call(service.delete_subscriptions(list(service.subscriptions)))
    plc.set(PS, 280)
    await running.shows(PS, 280)
    assert "subscription" in running.batches[1][0].cause


async def test_a_server_that_only_publishes_slowly_is_kept_and_named(plc, start, monkeypatch):
    publish_slowly(plc, monkeypatch)
    running = await start(plc, [PS], scan_s=1).up()
    await running.warns("only every 1.5 s")
    await eventually(lambda: not running.status.connected or time.time() - running.status.since > 3.5)
    assert running.link.sample(PS).good
    assert len(running.batches) == 1


async def test_a_subscription_that_stalls_while_the_plc_still_answers_reads_is_not_believed(serve, start, monkeypatch):
    async def send_nothing(*_):
        return False

    async def stall(plc, slow_ms):
        if slow_ms:
            publish_slowly(plc, monkeypatch, slow_ms)
        running = await start(plc, [PS]).up()
        for subscription in subscriptions(plc).subscriptions.values():
            subscription.publish_results = send_nothing
        plc.set(PS, 280)
        await running.shows(PS, 280)
        causes = [sample.cause for batch in running.batches for sample in batch]
        assert causes[:2] == ["", f"at {plc.url}, the PLC answers, but its subscription has stopped sending"], slow_ms

    # These end at different moments between two probes.
    await asyncio.gather(*[stall(serve(), slow_ms) for slow_ms in (None, 1500, 1700, 1850)])


async def test_silence_on_a_slow_subscription_is_not_blamed_on_the_subscription(plc, relay, start, monkeypatch):
    publish_slowly(plc, monkeypatch)
    running = await start(relay, [PS]).up()
    relay.hold()
    await eventually(lambda: not running.status.connected)
    assert running.status.cause == f"no answer from {relay.url}"
    relay.release()


async def test_a_server_that_is_not_running_is_not_believed(plc, start):
    running = await start(plc, [PS]).up()
    plc.set_state("CommunicationFault")
    await running.down("its state is CommunicationFault")
    assert not running.link.sample(PS).good
    plc.set_state("Running")
    await running.shows(PS, 300)


async def test_namespaces_that_move_under_a_living_session_end_it(plc, start):
    running = await start(plc, [PS]).up()
    table = plc.server.get_node(ua.ObjectIds.Server_NamespaceArray)
    old = plc.call(table.read_value())
    plc.call(table.write_value([*old[:2], "urn:new", *old[2:]]))
    await running.turns_bad(PS, "no such tag")
    assert "namespaces have changed" in running.batches[1][0].cause


async def test_a_numbered_output_that_becomes_another_tag_under_a_living_session_is_not_written(serve, start):
    plc = serve({"i=100": ("Int16", 0)})
    running = await start(plc, writes=["i=100"], vet=lambda found: found["i=100"].removeprefix("i=100")).up()
    assert await running.write({"i=100": 1}) == {}
    name = ua.DataValue(ua.Variant(ua.QualifiedName("SpeedSetpoint", plc.ns_index)))
    plc.call(plc.server.write_attribute_value(plc.node_id("i=100"), name, ua.AttributeIds.BrowseName))
    await eventually(lambda: running.status.write_ban)
    assert (await running.write({"i=100": 2}), plc.writes) == ({"i=100": "SpeedSetpoint"}, [("i=100", 1)])


async def test_a_port_that_is_not_opc_ua_is_a_cause_not_a_crash(start):
    def greet(_reader, writer):
        writer.write(b"HTTP/1.1 400 Bad Request\r\n\r\n")
        writer.close()

    async with (
        await asyncio.start_server(greet, "127.0.0.1", 0) as server,
        Relay(server.sockets[0].getsockname()[1]) as relay,
    ):
        running = start(relay, [PS])
        await running.down("closed the connection")
        await eventually(lambda: relay.connections > 1)


async def test_a_failing_listener_does_not_stop_the_link_and_cancelling_leaves_nothing(plc, pki_dir, caplog):
    tasks = asyncio.all_tasks()
    link = new_link(
        Link(id="plc", url=plc.url, namespace=NAMESPACE),
        reads=[PS],
        writes=[],
        pki_dir=pki_dir,
        on_samples=lambda _: 1 / 0,
    )
    task = asyncio.create_task(link.run())
    await eventually(lambda: link.status.connected)
    plc.set(PS, 280)
    await eventually(lambda: link.sample(PS).value == 280)
    assert caplog.text.count("could not pass its samples on") == 1
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert asyncio.all_tasks() == tasks
    assert not link.sample(PS).good
    await eventually(lambda: not subscriptions(plc).subscriptions)
