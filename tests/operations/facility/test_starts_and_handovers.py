"""Starts, stops and trips, and what the PLC is sent when Crosshead or its link comes back."""

from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from itertools import groupby

import pytest
from sqlmodel import select

from app.operations.commands.execution import Transaction
from app.operations.facility.orders import SUBJECT, FacilityOrders, Setting
from app.store.audit import AuditEntry
from app.store.database import Database
from tests.support.closed_loop import ClosedLoop

# Three times the pickup's noise. One step at the rate limit is 60 rpm.
NO_BUMP_RPM = 8


@pytest.fixture
def loop():
    loop = ClosedLoop()
    loop.run(40)
    return loop


def phases(loop):
    return [unit.phase for unit in loop.view().units]


@pytest.mark.long
def test_a_start_keeps_under_its_power_ramp_and_ends_sharing_the_load():
    loop = ClosedLoop()
    loop.run(5)
    loop.ask("flow", 225.0, C3=True)
    seen = loop.run(260, lambda: loop.view().units[2])
    assert [phase for phase, _ in groupby(unit.phase for unit in seen)] == ["starting", "loading", "sharing"]
    ramping = [unit for unit in seen if unit.start_ramp_w]
    assert ramping[10].start_ramp_w - ramping[0].start_ramp_w == pytest.approx(10 * 6.5e6 / 60)
    assert all(unit.point.driver_power_w < 1.05 * unit.start_ramp_w for unit in ramping)
    margins = [unit.point.surge_margin for unit in loop.view().units]
    assert max(margins) - min(margins) < 0.025
    assert loop.truth("flow") == pytest.approx(225, rel=0.015)


@pytest.mark.long
def test_the_start_ramp_governs_a_station_that_starts_and_then_lets_go():
    loop = ClosedLoop(tuning=replace(ClosedLoop().facility.tuning, start_ramp_s=600.0))
    loop.run(5)
    loop.ask("off")
    loop.run(70)
    loop.ask("flow", 160.0)
    seen = loop.run(420, lambda: loop.governing)
    assert "start_ramp" in seen
    assert seen[-1] is None
    assert loop.truth("flow") == pytest.approx(160, rel=0.015)


def test_a_stopped_unit_unloads_to_minimum_speed_before_its_run_demand_goes(loop):
    loop.ask(C2=False)
    seen = loop.run(60, lambda: (loop.plant.units["C2"].run, loop.plant.units["C2"].speed_setpoint_rpm))
    assert [rpm for run, rpm in seen if run][-1] == pytest.approx(6300, abs=60)
    assert phases(loop) == ["sharing", "stopped", "stopped"]


def test_a_unit_stopped_at_its_panel_stays_stopped_until_somebody_starts_that_unit(loop):
    loop.ask("flow", 120.0)
    loop.run(1)
    loop.plant.act("trip.C1")
    loop.plant.act("reset.C1")  # before any scan, so that the PLC reports no trip
    loop.run(40)
    assert loop.conditions["unit.C1"] == "C1 stopped without being asked to."
    for mode, setpoint in (("off", None), ("flow", 100.0)):
        loop.ask(mode, setpoint)
        loop.run(70)
    assert phases(loop)[:2] == ["stopped", "sharing"]
    loop.ask(C1=True)
    loop.run(5)
    assert loop.plant.units["C1"].run
    assert "unit.C1" not in loop.conditions


def test_a_unit_that_does_not_come_up_is_given_up(loop):
    loop.plant.units["C3"].take_demands = lambda: None
    loop.ask(C3=True)
    loop.run(70)
    assert loop.conditions["unit.C3"] == "C3 did not reach its minimum speed in time."
    assert not loop.plant.units["C3"].tags.get("run_demand")


def test_a_change_of_mode_starts_from_the_measurement_and_does_not_move_the_speeds(loop):
    before, flow = loop.plc_speeds(), loop.truth("flow")
    loop.ask("flow", 210.0)
    loop.run(1)
    assert loop.view().ramped_setpoint_si == pytest.approx(flow, rel=0.01)
    assert loop.plc_speeds() == pytest.approx(before, abs=NO_BUMP_RPM)


@pytest.mark.parametrize("resume", [False, True], ids=["flushed", "with the last result"])
def test_a_restart_picks_up_the_plant_where_it_is(loop, resume):
    loop.ask("outlet_pressure", 65e5)
    loop.run(20)
    loop.idle(40)
    before, pressure_pa = loop.plc_speeds(), loop.truth("outlet_pressure")
    loop.restart(resume=resume)
    loop.run(2)
    assert loop.plant.watchdog.alive
    assert loop.plc_speeds() == pytest.approx(before, abs=NO_BUMP_RPM + 7)
    assert loop.memory.setpoint_si == pytest.approx(pressure_pa, abs=6e3)
    loop.run(30)
    assert loop.memory.setpoint_si == pytest.approx(pressure_pa + 0.5e5, abs=8e3)


def test_a_failover_goes_on_with_the_ramp_and_a_start_in_progress(loop):
    loop.ask("outlet_pressure", 65e5, C3=True)
    loop.run(8)
    before, setpoint_pa = loop.plc_speeds(), loop.memory.setpoint_si
    loop.idle(2)
    loop.restart(resume=True)
    loop.run(1)
    assert (loop.plc_speeds(), loop.memory.setpoint_si) == (before, setpoint_pa)
    assert phases(loop)[2] == "starting"


@pytest.mark.parametrize(("idle_s", "goes_on"), [(3, True), (6, False)])
def test_after_a_failover_the_ramp_starts_again_only_if_the_plc_noticed_the_gap(loop, idle_s, goes_on):
    loop.ask("outlet_pressure", 65e5)
    loop.run(8)
    setpoint_pa = loop.memory.setpoint_si
    loop.idle(idle_s)
    loop.restart(resume=True)
    loop.run(1)
    assert (loop.memory.setpoint_si == setpoint_pa) is goes_on


def test_the_plc_holds_through_a_cut_link_and_is_not_bumped_when_it_returns(loop):
    before = loop.plc_speeds()
    loop.linked = False
    loop.plant.act("delivery_pressure", 56e5)
    loop.run(60)
    assert not loop.plant.watchdog.alive
    assert loop.plc_speeds() == before
    assert loop.view().limits == []
    loop.linked = True
    loop.run(2)
    assert loop.plc_speeds() == pytest.approx(before, abs=NO_BUMP_RPM + 7)
    assert loop.memory.setpoint_si < 62e5


def test_a_stop_that_fell_due_during_an_outage_does_not_surprise_anyone_afterwards(loop):
    loop.ask()
    loop.orders = loop.orders.model_copy(
        update={"sequence": (Setting(mode="off", at=loop.now + timedelta(seconds=9)),)}
    )
    loop.idle(120)
    loop.run(20)
    assert phases(loop) == ["sharing", "sharing", "stopped"]
    assert loop.conditions["unit_differs.C1"] == "C1 runs, which is not what was last asked."


@pytest.mark.parametrize(
    ("unit", "run", "said"), [("C3", True, "C3 is stopped"), ("C2", False, "C2 runs")], ids=["start", "stop"]
)
def test_a_start_or_stop_that_the_plc_never_heard_is_not_sent_after_an_outage(loop, unit, run, said):
    loop.ask(**{unit: run})
    loop.accepts_writes = False
    loop.run(70)
    loop.accepts_writes = True
    loop.run(15)
    assert phases(loop) == ["sharing", "sharing", "stopped"]
    assert loop.conditions[f"unit_differs.{unit}"].startswith(said)


def test_a_start_outlasts_a_short_outage(loop):
    loop.ask(C3=True)
    loop.accepts_writes = False
    loop.run(20)
    loop.accepts_writes = True
    loop.run(3)
    assert loop.plant.units["C3"].run


@pytest.mark.parametrize("linked", [True, False])
def test_a_step_is_audited_once_when_it_falls_due(loop, tmp_path, linked):
    due, later = (
        Setting(mode="flow", setpoint_si=170.0, at=loop.now + timedelta(seconds=t), by="ann", reason="Nomination")
        for t in (3, 900)
    )
    loop.orders, loop.linked = FacilityOrders(sequence=(due, later)), linked
    [record] = [record for outcome in loop.run(6, lambda: loop.outcome) for record in outcome.records]
    with closing(Database.open(tmp_path)) as database, database.writing() as session:
        transaction = Transaction(session, "prairie")
        transaction.put(SUBJECT, loop.orders)
        record(transaction)
        record(transaction)  # as after a failover
        [entry] = session.exec(select(AuditEntry))
        assert (entry.action, entry.reason, entry.data["by"]) == ("facility.step", "Nomination", "ann")
        assert ("not following" not in entry.summary) == entry.data["followed"] == linked
        assert transaction.get(SUBJECT, FacilityOrders) == FacilityOrders(asked=due, sequence=(later,))


def test_the_steps_of_a_sequence_take_over_at_their_times(loop):
    steps = [("flow", 170.0, 10), ("pressure_ratio", 1.33, 20)]
    sequence = tuple(Setting(mode=m, setpoint_si=s, at=loop.now + timedelta(seconds=t)) for m, s, t in steps)
    loop.orders = loop.orders.model_copy(update={"sequence": sequence})
    assert loop.run(30, lambda: loop.plant.tags.get("mode")) == [2] * 10 + [5] * 10 + [3] * 10


def test_a_bad_sensor_stops_the_watchdog_only_on_a_unit_that_runs(loop):
    loop.plant.act("fail_sensor.C3", True)
    loop.run(3)
    assert loop.outcome.table
    loop.plant.act("fail_sensor.C1", True)
    loop.run(8)
    assert loop.outcome.table is None
    assert "C1 has no operating point. Suction temperature" in loop.outcome.cause
    assert not loop.plant.watchdog.alive


def test_without_a_mode_nothing_is_written_and_the_first_command_is_bumpless():
    loop = ClosedLoop(mode=None, setpoint_si=None)
    loop.run(10)
    assert (loop.outcome.table, loop.outcome.idle) == (None, True)
    before = loop.plc_speeds()
    loop.ask("flow", 180.0)
    assert loop.run(3, lambda: loop.plant.tags.get("mode")) == [5, 5, 5]
    assert loop.plc_speeds() == pytest.approx(before, abs=30)


def test_an_order_that_new_limits_forbid_is_not_followed():
    loop = ClosedLoop(limits={"max_outlet_pressure": 62e5})
    loop.run(3)
    assert loop.outcome.table is None
    assert "The allowed range is from 39.00 barg to 60.99 barg" in loop.conditions["order_void"]


def test_flow_is_the_sum_of_the_units_where_the_station_has_no_meter():
    tags = ClosedLoop().facility.tags
    loop = ClosedLoop(tags=replace(tags, by_role={role: tag for role, tag in tags.items() if role != "flow"}))
    loop.run(3)
    loop.ask("flow", 170.0)
    loop.run(90)
    assert loop.truth("flow") == pytest.approx(170, rel=0.01)
