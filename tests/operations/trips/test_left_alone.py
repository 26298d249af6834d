"""Dispatch, station control and the selector with a tripped unit, on the simulated plants."""

from dataclasses import replace

import pytest

from app.operations.commands.decisions import Signed
from app.operations.trips.records import LatestTrip
from app.simulator.plants.junction import Junction
from app.simulator.plants.ridge import Ridge
from tests.support.closed_loop import ClosedLoop
from tests.support.dispatch_loop import DispatchRig
from tests.support.mine import Bench
from tests.support.trips import without_tags


def trip_of(rig, unit):
    return rig.results[f"units/{unit}"].snapshot.trip


def clear(rig, unit):
    cleared = LatestTrip(trip=trip_of(rig, unit), cleared=Signed(by="dana", at=rig.now, reason="Mended"))
    rig.holds.append((f"units/{unit}", cleared))


def without_state_tags(rig):
    rig.station = without_tags(rig.station)
    rig.restart()
    return rig


def junction(mode, *, tags=True):
    rig = DispatchRig(Junction)
    section = rig.station.sections["dispatch"]
    eager = {unit: replace(times, min_rest_s=0.0) for unit, times in section.times.items()}
    rig.station = replace(rig.station, sections={"dispatch": replace(section, times=eager)})
    rig.restart() if tags else without_state_tags(rig)
    rig.order("advice", mmscfd=rig.flow_mmscfd)
    rig.run(4)
    rig.accept() if mode == "accepted" else rig.order(mode)
    rig.run(4)
    return rig


@pytest.mark.parametrize(
    ("mode", "tags"),
    [("advice", True), ("advice", False), ("accepted", True), ("flow_control", True), ("automatic", False)],
)
def test_dispatch_neither_advises_nor_starts_a_tripped_unit(mode, tags):
    rig = junction(mode, tags=tags)
    rig.plant.act("trip.C1")
    rig.run(45)
    assert trip_of(rig, "C1").source == ("plc" if tags else "inferred")
    rig.plant.act("reset.C1")
    seen = rig.run(45, lambda: "C1" in rig.running or (rig.detail.advice and "C1" in rig.detail.advice.best.settings))
    assert not any(seen)
    assert "unit_fault.C1" not in rig.conditions
    if mode == "advice":
        assert rig.detail.advice.best.shortfall_kg_s
        clear(rig, "C1")
        rig.run(4)
        assert "C1" in rig.detail.advice.best.settings


def test_a_stop_that_dispatch_asks_for_is_no_trip():
    rig = junction("flow_control", tags=False)
    # Straight from load, so that only the asking tells it from a trip.
    rig.plant.turbine.machine._unload = rig.plant.turbine.machine.trip
    rig.put_in_service("C1", False)
    rig.run(60)
    assert (rig.results["units/C1"].snapshot.state, trip_of(rig, "C1")) == ("stopped", None)


def test_a_stop_at_the_panel_is_no_trip_on_either_kind_of_machine():
    rig = junction("off", tags=False)
    rig.plant.turbine.run = False
    rig.plant.act("run.U1", False)
    rig.run(90)
    assert [(rig.results[f"units/{unit}"].snapshot.state, trip_of(rig, unit)) for unit in ("U1", "C1")] == [
        ("stopped", None)
    ] * 2


@pytest.mark.parametrize("tags", [True, False], ids=["reported", "inferred"])
def test_a_reciprocating_unit_that_its_plc_shuts_down_has_tripped(tags):
    rig = DispatchRig(Ridge)
    rig.restart() if tags else without_state_tags(rig)
    rig.order("off")
    rig.run(3)
    rig.plant.act("trip.U1")
    rig.run(40)
    assert trip_of(rig, "U1").source == ("plc" if tags else "inferred")
    assert trip_of(rig, "U2") is None


def test_station_control_starts_a_tripped_unit_for_nobody_and_not_by_itself_once_it_is_cleared():
    loop = ClosedLoop()
    loop.ask("flow", 120.0)
    loop.run(3)
    loop.plant.act("trip.C1")
    loop.run(10)
    loop.plant.act("reset.C1")
    assert loop.view().units[0].tripped
    assert "unit.C1" not in loop.conditions
    demanded = []
    for mode, setpoint, units in (("off", None, {}), ("flow", 100.0, {}), (None, None, {"C1": True})):
        loop.ask(mode, setpoint, **units)
        demanded += loop.run(8, lambda: loop.plant.units["C1"].tags.get("run_demand"))
    clear(loop, "C1")
    demanded += loop.run(8, lambda: loop.plant.units["C1"].tags.get("run_demand"))
    assert not any(demanded)
    loop.ask(C1=True)
    loop.run(3)
    assert loop.plant.units["C1"].run


def station_control():
    loop = ClosedLoop()
    loop.ask("flow", 160.0)
    loop.run(3)
    return loop, loop.plant.units["C1"]


def dispatch():
    rig = junction("flow_control")
    return rig, rig.plant.turbine


@pytest.mark.parametrize("controlled", [station_control, dispatch])
def test_the_run_demand_of_a_unit_that_is_reset_while_it_coasts_is_withdrawn(controlled):
    rig, unit = controlled()
    rig.plant.act("trip.C1")
    rig.plant.step(0.2)
    rig.run(1)
    rig.plant.act("reset.C1")
    assert not unit.unit.is_idling(unit.machine.point.speed_rpm)
    assert not any(rig.run(15, lambda: unit.tags.get("run_demand") or unit.run))
    assert trip_of(rig, "C1").source == "plc"


@pytest.mark.parametrize("controlled", [station_control, dispatch])
def test_a_wrong_trip_tag_stops_no_unit(controlled):
    rig, unit = controlled()
    unit.protection.show = lambda tags, at_rest: tags.set("tripped", True)
    assert all(rig.run(15, lambda: unit.tags.get("run_demand") and unit.run))
    assert trip_of(rig, "C1")


def test_the_simulated_plc_does_not_restart_a_coasting_unit_on_the_run_demand_from_before_its_trip():
    loop, unit = station_control()
    loop.plant.act("trip.C1")
    loop.plant.act("reset.C1")  # before any scan, so that the demand stands
    assert not any(loop.run(5, lambda: unit.run))
    loop.ask(C1=True)
    assert loop.run(8, lambda: unit.run)[-1]


def test_an_inferred_trip_is_known_before_station_control_raises_a_second_alarm():
    loop = without_state_tags(ClosedLoop())
    loop.ask("flow", 120.0)
    loop.run(4)
    loop.plant.act("trip.C1")
    seen = loop.run(25, lambda: [each for each in loop.outcome.conditions if each.key == "unit.C1"])
    delays_s = [each.delay_s for found in seen for each in found]
    assert (trip_of(loop, "C1").source, seen[-1]) == ("inferred", [])
    assert 0 < len(delays_s) < min(delays_s)


def test_station_control_goes_on_when_a_tripped_units_panel_is_switched_off():
    loop = ClosedLoop()
    loop.ask("flow", 120.0)
    loop.plant.act("trip.C1")
    loop.run(6)
    for sensor in loop.plant.units["C1"].sensors.values():
        sensor.failed = True
    loop.run(3)
    assert loop.outcome.table


@pytest.mark.parametrize("tags", [True, False], ids=["reported", "inferred"])
def test_the_selector_leaves_a_tripped_machine_out_past_its_reset(tags):
    bench = Bench(watch_units=True)
    if not tags:
        bench.station = without_tags(bench.station)
        bench.restart()
    bench.run(12, 2)
    name = bench.outcome.detail.houses["north"].lineup[0]
    assert bench.plant.compressors[name].record.running
    bench.plant.act(f"trip.{name}", True)
    bench.run(10, 2)
    bench.plant.act(f"reset.{name}")
    bench.run(60, 2)
    order = bench.outcome.detail.houses["north"].machines[name]
    assert (order.out, order.priority) == ("Tripped", 0)
    assert [subject for subject, result in bench.results.items() if result.snapshot.trip] == [f"units/{name}"]


def test_a_machine_that_the_selector_or_the_fixed_list_stops_has_not_tripped():
    bench = Bench(watch_units=True)
    bench.station = without_tags(bench.station)
    bench.restart()
    bench.run(12, 2)
    before = {name for house in bench.plant.houses.values() for name in house.running}
    bench.plant.act("demand", 0.5)
    bench.run(420, 5)
    assert before - {name for house in bench.plant.houses.values() for name in house.running}
    assert not any(result.snapshot.trip for result in bench.results.values())


def test_a_master_controller_in_stop_that_zeroes_its_tags_trips_no_machine():
    bench = Bench(watch_units=True)
    bench.station = without_tags(bench.station)
    bench.restart()
    bench.run(12, 2)
    bench.plant.advance = lambda _: [register.store(0) for register in bench.plant.registers.values()]
    bench.run(20, 2)
    assert {(each.snapshot.state, each.snapshot.trip) for name, each in bench.results.items() if "/" in name} == {
        ("stopped", None)
    }


def test_dispatch_does_not_advise_a_unit_that_is_not_ready():
    rig = junction("advice")
    rig.plant.turbine.run = False
    rig.plant.act("lose_oil.C1", True)
    rig.run(70)
    assert (rig.results["units/C1"].snapshot.plc.ready, trip_of(rig, "C1")) == (False, None)
    assert "C1" not in rig.detail.advice.best.settings


def test_the_selector_leaves_out_a_machine_that_is_reset_one_scan_after_its_trip():
    bench = Bench(watch_units=True)
    bench.run(12, 2)
    name = bench.outcome.detail.houses["north"].lineup[0]
    bench.plant.act(f"trip.{name}", True)
    bench.plant.step(1)
    bench.run(2, 2)
    bench.plant.act(f"reset.{name}")
    for _ in range(20):
        bench.run(2, 2)
        assert not bench.plant.compressors[name].record.running
    assert bench.outcome.detail.houses["north"].machines[name].priority == 0
