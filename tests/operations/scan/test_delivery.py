"""Safety rule 2: the watchdog is written last, and only after the PLC accepted the whole table."""

import math

import pytest

from app.links.interface import NOT_PERMITTED, TOO_LATE
from app.operations.scan.delivery import Channel, deliver
from app.operations.scan.loop import Write
from app.operations.scan.watchdog import WatchdogCounter
from tests.support.fake_link import FakeLink, loads_table, unit_tags

SEQUENCE = {"nodes": ("U1.Seq",), "output": True}


def channel(unit="U1", **options):
    return Channel(unit_tags(unit, **options), WatchdogCounter(1.0, listen_first=False))


def table(unit="U1", loads_w=(5000.0, None)):
    return channel(unit), loads_table(unit_tags(unit), loads_w)


@pytest.fixture
def send(plc, clock):
    def send(*tables, permit=lambda: True, **links):
        return deliver(tables, {"plc": plc, **links}, deadline=clock.seconds + 1, permit=permit, clock=clock)

    return send


async def test_all_values_go_in_one_request_and_then_all_watchdogs(send, plc, clock):
    tables = [table("U1"), table("U2", (1500.0, 0.0))]
    assert await send(*tables) == ["", ""]
    assert plc.requests[0] == {"U1.L1": 5, "U1.L2": -1, "U2.L1": 1.5, "U2.L2": 0}
    assert plc.nodes_written()[1:] == [["U1.Dog", "U2.Dog"]]
    shown = tables[1][0].counter.status(clock.seconds + 2, "", idle=False)
    assert (shown.value, shown.age_s) == (plc.requests[1]["U2.Dog"], 2)


async def test_arrays_flags_and_single_values_are_sent_in_the_plcs_units(send, plc):
    unit = channel(
        hold={"nodes": ("Hold",), "output": True},
        flows={"nodes": ("Flows",), "output": True, "is_array": True, "scale": 2.0, "offset": 10.0},
        setpoint={"nodes": ("Set",), "output": True, "scale": 1e3, "offset": 1e5},
    )
    await send(
        (unit, [Write(unit.tags, *each) for each in (("hold", True), ("flows", [14.0, None]), ("setpoint", 6e5))])
    )
    assert plc.requests[0] == {"Hold": True, "Flows": [2, -1], "Set": 500}
    assert plc.requests[0]["Hold"] is True


@pytest.mark.parametrize("number", [math.nan, math.inf])
async def test_a_table_with_a_value_that_is_no_number_is_not_sent_at_all(send, plc, number):
    causes = await send(table("U1", (5000.0, number)), table("U2"))
    assert causes == ["The table holds a value that is not a number.", ""]
    assert plc.nodes_written() == [["U2.L1", "U2.L2"], ["U2.Dog"]]


@pytest.mark.parametrize(("role", "value"), [("loads", (5000.0,)), ("loads", (1.0, 2.0, 3.0)), ("setpiont", 1.0)])
async def test_a_table_that_does_not_fit_its_tags_is_not_sent_and_stops_no_other(send, plc, role, value):
    unit, writes = table("U1")
    own, other = await send((unit, [*writes, Write(unit.tags, role, value)]), table("U2"))
    assert ("does not fit the tags" in own, other) == (True, "")
    assert plc.nodes_written() == [["U2.L1", "U2.L2"], ["U2.Dog"]]


async def test_a_refused_value_stops_its_own_watchdog_and_no_other(send, plc):
    plc.refused = {"U2.L1": "it is locked", "U2.L2": "so is this"}
    assert await send(table("U1"), table("U2"), table("U3")) == ["", "Writing U2.L1 failed: it is locked.", ""]
    assert plc.nodes_written()[1] == ["U1.Dog", "U3.Dog"]


async def test_a_refused_watchdog_is_not_shown_as_advanced(send, plc, clock):
    plc.refused, refused = {"U1.Dog": "it is locked"}, table("U1")
    assert await send(refused, table("U2")) == ["Writing U1.Dog failed: it is locked.", ""]
    assert refused[0].counter.status(clock.seconds, "", idle=False).value is None


async def test_a_table_on_two_links_is_vouched_for_only_when_both_accept(send, plc, clock):
    far, unit = FakeLink(clock), channel()
    both = (unit, [*loads_table(unit.tags), *loads_table(unit_tags("U9", "far"))])
    assert await send(both, far=far) == [""]
    assert (plc.nodes_written(), far.nodes_written()) == ([["U1.L1", "U1.L2"], ["U1.Dog"]], [["U9.L1", "U9.L2"]])
    far.refused = {"U9.L2": "it is locked"}
    assert await send(both, far=far) == ["Writing U9.L2 failed: it is locked."]
    assert len(plc.written("U1.Dog")) == 1


async def test_the_deadline_holds_for_the_watchdog_too(send, plc, clock):
    plc.after_request = lambda: clock.advance(1)
    assert await send(table()) == [f"Writing U1.Dog failed: {TOO_LATE}."]
    assert plc.written("U1.Dog") == []


@pytest.mark.parametrize(("requests", "node"), [(0, "U1.L1"), (1, "U1.Dog")])
async def test_the_permit_holds_for_the_table_and_for_the_watchdog(send, plc, requests, node):
    assert await send(table(), permit=lambda: len(plc.requests) < requests) == [
        f"Writing {node} failed: {NOT_PERMITTED}."
    ]
    assert len(plc.requests) == requests


async def test_the_sequence_goes_with_the_table_and_each_counter_wraps_within_its_own_type(send, plc):
    unit, plc.ranges = channel(sequence=SEQUENCE), {"U1.Seq": (0, 3), "U1.Dog": (0, 1)}
    for _ in range(5):
        await send((unit, loads_table(unit.tags)))
    assert plc.nodes_written()[0] == ["U1.L1", "U1.L2", "U1.Seq"]
    assert (plc.written("U1.Seq"), plc.written("U1.Dog")) == ([1, 2, 3, 1, 2], [1, 0, 1, 0, 1])


async def test_a_counter_of_unknown_type_stays_within_the_smallest(send, plc):
    unit, plc.ranges = channel(sequence=SEQUENCE), {"U1.Seq": None}
    unit.sequence = 126
    for _ in range(2):
        await send((unit, []))
    assert plc.written("U1.Seq") == [127, 1]
