"""The client against node-opcua, a stack that shares no code with asyncua."""

import asyncio
import math

import pytest

from app.links.certificates import trust
from tests.support.servers.peer_plc import PeerPlc, node
from tests.support.waiting import eventually

INPUTS = {node("Ps"): 300, node("Pd"): 600, node("Ts"): 60, node("Speed"): 330, node("Step"): 3}
TABLE = {f"Load{step}": 2400.5 - 100 * step for step in range(1, 17)}
OUTPUTS = [node(tag) for tag in (*TABLE, "Watchdog")]


@pytest.fixture(scope="module")
def peer():
    with PeerPlc() as peer:
        yield peer


async def check_the_table_flows(peer, running):
    await running.up()
    assert {name: running.value(name) for name in INPUTS} == INPUTS
    peer.writes.clear()
    assert await running.write({node(tag): load for tag, load in TABLE.items()}) == {}
    assert await running.write({node("Watchdog"): running.link.counter_range(node("Watchdog"))[1]}) == {}
    await eventually(lambda: len(peer.writes) == 17)
    assert peer.writes == [*TABLE.items(), ("Watchdog", 32767)]


async def test_bad_quality_nan_and_wrong_tags_are_each_reported(peer, start):
    running = await start(peer, [*INPUTS, node("Nope")], [node("Ps")]).up()
    await running.turns_bad(node("Nope"), "no such tag")
    assert "BadNotWritable" in (await running.write({node("Ps"): 1}))[node("Ps")]
    for value, status, words in [(300, "BadSensorFailure", "failed sensor"), (math.nan, "Good", "NaN")]:
        peer.set("Ps", value, status)
        await running.turns_bad(node("Ps"), words)
        peer.set("Ps", 300)
        await running.shows(node("Ps"), 300)


async def test_keep_alives_stay_frequent_when_the_server_stretches_a_fast_interval(peer, start):
    running = await start(peer, INPUTS, scan_s=0.025).up()
    granted = running.link._connection._inputs
    assert granted.interval_s > 0.025
    assert granted.keep_alive_s <= 0.5


async def test_both_sides_must_trust_each_other_and_each_cause_says_how(peer, start, pki_dir):
    running = start(peer, INPUTS, OUTPUTS, security="Basic256Sha256")
    cause = await running.down("crosshead trust ")
    trust.trust(pki_dir, cause.partition("crosshead trust ")[2].split()[0])
    await running.down("to the PLC's trusted clients")
    assert peer.trust_rejected_clients() == 1
    await check_the_table_flows(peer, running)
    await check_the_table_flows(peer, start(peer, INPUTS, OUTPUTS, security="Basic256Sha256", security_mode="sign"))


async def test_the_table_flows_again_after_a_download_moves_the_namespace_and_lowers_the_limits(peer, start):
    running = start(peer, INPUTS, OUTPUTS, scan_s=1)
    await check_the_table_flows(peer, running)
    assert running.status.warnings == ()
    await asyncio.to_thread(peer.restart, ns_index=6, max_ops=4)
    await check_the_table_flows(peer, running)
