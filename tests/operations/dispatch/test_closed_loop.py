"""The dispatch loop against the simulated plants and their PLCs."""

from dataclasses import replace
from datetime import timedelta

import pytest

from app.engines.dispatch import Fleet
from app.engines.gas import Gas
from app.operations.dispatch.loop import DispatchLoop
from app.operations.dispatch.orders import DispatchOrders
from app.operations.dispatch.units import DispatchedUnits, UnitConstraints
from app.operations.recip.holds import LatestLock, Lock, Signed, Toggles
from app.operations.recip.model import LiveInputs, untuned_model
from app.simulator.plants.junction import Junction
from app.simulator.plants.prairie import Prairie
from app.simulator.plants.ridge import Ridge
from app.station import load_station
from app.station.sections.dispatch import cannot_command
from tests.support.dispatch_loop import DispatchRig
from tests.support.scans import scan_at

QUICK = {"wait_s": 6.0, "add_after_s": 8.0, "remove_after_s": 8.0}


def step_demand(rig, unit):
    return rig.plant.units[unit].tags.get("step_demand")


@pytest.fixture
def junction():
    rig = DispatchRig(Junction, **QUICK)
    rig.run(4)
    return rig


def test_ridge_computes_and_writes_nothing_until_it_is_switched_on():
    rig = DispatchRig(Ridge)
    assert rig.run(5, lambda: (rig.outcome.table, rig.outcome.idle, rig.conditions)) == [(None, True, [])] * 5
    assert rig.pool.jobs == 0


@pytest.mark.long
def test_flow_control_follows_steps_in_the_setpoint_and_switches_no_unit_twice_over():
    rig = DispatchRig(Ridge, steady=False, **QUICK)
    for mmscfd, seconds, switches in ((175, 90, [("U3", True)]), (58, 150, [("U3", False), ("U2", False)])):
        rig.switches.clear()
        rig.order("flow_control", mmscfd)
        flows = rig.run(seconds, lambda: rig.flow_mmscfd)
        assert sum(flows[-30:]) / 30 == pytest.approx(mmscfd, rel=0.05)
        assert rig.switches == switches


def test_advice_reaches_the_plc_only_once_accepted_and_starts_before_it_stops(junction):
    rig = junction
    assert set(rig.run(12, lambda: rig.outcome.table)) == {None}
    advice, before = rig.view().advice, rig.flow_mmscfd
    assert [change.action for change in advice.changes] == ["start", "adjust", "stop"]
    assert advice.saving_per_day.co2_kg == pytest.approx(2.7 * advice.saving_per_day.fuel_kg, rel=0.03)

    planned = rig.accept().settings["U2"]
    rig.run(10)
    assert "being carried out" in rig.view().no_advice
    flows = rig.run(30, lambda: rig.flow_mmscfd)
    assert rig.switches == [("U2", True), ("U1", False)]
    unit = rig.plant.units["U2"]
    assert (unit.control.step, unit.machine.speed_rpm) == pytest.approx(planned)
    assert flows[-1] == pytest.approx(before, rel=0.03)
    assert rig.view().advice.now.fuel_kg_s < 0.99 * advice.now.fuel_kg_s

    # A new process without Redis takes the acceptance up again, but a unit that stopped meanwhile stays stopped.
    rig.plant.act("run.U2", False)
    list(rig.plant.run(20))
    rig.restart()
    rig.run(8)
    assert (rig.running, rig.plant.plc.in_control) == ({"C1"}, True)

    rig.order("advice")
    rig.run(8)
    assert (rig.plant.plc.in_control, rig.outcome.table, rig.running) == (False, None, {"C1"})


def test_a_failed_start_gives_up_the_plan_and_stops_nothing(junction):
    rig = junction
    rig.plant.units["U2"].fails_to_start = True
    before = rig.flow_mmscfd
    rig.accept()
    rig.run(55)
    assert (rig.running, rig.conditions) == ({"C1", "U1"}, ["unit_fault.U2"])
    assert rig.flow_mmscfd == pytest.approx(before, rel=0.04)
    rig.put_in_service("U2")
    rig.run(3)
    assert (rig.running, rig.conditions) == ({"C1", "U1"}, [])


def test_a_plan_that_was_never_begun_unloads_nothing_after_an_outage(junction):
    rig = junction
    before = rig.flow_mmscfd
    rig.accept()
    rig.orders.accepted.at -= timedelta(hours=3)
    rig.run(15)
    assert rig.flow_mmscfd == pytest.approx(before, rel=0.02)
    assert (rig.switches, rig.view().status) == ([], "Holding: the plan was given up.")


def test_a_plan_that_was_cut_off_halfway_stops_nothing_after_an_outage(junction):
    rig = junction
    rig.accept()
    rig.run(5)
    list(rig.plant.run(65))
    rig.restart(resume=True)
    rig.run(15)
    assert (rig.running, rig.view().status) == ({"C1", "U1", "U2"}, "Holding: the plan was given up.")


@pytest.mark.parametrize("how", ["disabled", "locked_out", "overloaded"])
def test_an_accepted_step_that_may_no_longer_be_used_is_never_demanded(how):
    rig = DispatchRig(Junction, max_discharge_pressure_pa=None)
    rig.put_in_service("U2", available=False)
    rig.order(mmscfd=680)
    rig.run(3)
    step = rig.accept().settings["U1"].step
    rig.run(3)
    assert step_demand(rig, "U1") == step
    signed = {"by": "test", "at": rig.now, "reason": "A test"}
    if how == "disabled":
        rig.holds = [("units/U1", Toggles(disabled={step: Signed(**signed)}))]
    elif how == "locked_out":
        lock = Lock(id="1", step=step + 2, expires_at=rig.now + timedelta(hours=1), **signed)
        rig.plant.units["U1"].control.commanded_step = lock.step
        rig.run(1)
        rig.holds = [("units/U1", LatestLock(lock=lock))]
    else:
        rig.plant.act("discharge_pressure", rig.display.to_si("pressure", 975))

    def watch():
        detail = rig.results["units/U1"].detail
        result = detail.table.steps[step - 1]
        return detail.availability[step - 1] == "available" and not result.overloaded, step_demand(rig, "U1")

    seen = rig.run(20 if how == "overloaded" else 4, watch)
    assert {demanded for usable, demanded in seen if not usable} == {0}
    assert "step_withheld.U1" in rig.conditions


@pytest.mark.parametrize("control", ["fail_flow_meter", "fail_sensor.U1"])
def test_a_bad_input_withdraws_the_advice_and_stops_the_watchdog_and_the_plc_holds(junction, control):
    rig = junction
    rig.order("flow_control", 500)
    rig.run(5)
    assert rig.outcome.table
    rig.plant.act(control, True)
    rig.run(1)
    speed_rpm = rig.plant.turbine.speed_setpoint_rpm
    assert set(rig.run(10, lambda: (rig.outcome.table, rig.outcome.idle, rig.detail.advice))) == {(None, False, None)}
    assert (rig.plant.turbine.speed_setpoint_rpm, rig.switches) == (speed_rpm, [])
    assert "Bad." in rig.view().no_advice
    rig.plant.act(control, False)
    rig.run(3)
    assert rig.outcome.table
    assert rig.detail.advice


def test_a_meter_that_fails_to_zero_starts_nothing(junction):
    rig = junction
    rig.order("flow_control", 520)
    rig.run(4)
    rig.plant.plc.sensors["flow"].read = lambda _: 0.0
    rig.run(25)
    assert (rig.switches, rig.outcome.table) == ([], None)
    assert "flow meter" in rig.outcome.cause


def test_automatic_dispatch_follows_the_setpoint_through_a_restart_and_yields_to_pressure(junction):
    rig = junction
    rig.order("automatic", 660)
    rig.run(6)
    rig.restart(resume=True)
    rig.run(54)
    assert rig.flow_mmscfd == pytest.approx(660, rel=0.025)
    assert rig.switches == [("U2", True), ("U1", False)]
    jobs = rig.pool.jobs
    rig.run(15)
    assert rig.pool.jobs - jobs <= 2

    rig.plant.act("suction_pressure", rig.display.to_si("pressure", 622))
    rig.run(24)
    assert "pressure_override" in rig.conditions
    assert rig.flow_mmscfd < 560


def test_dispatch_counts_an_analysed_gas_in_its_own_standard_volumes(junction):
    section, gas = junction.station.sections["dispatch"], junction.station.gas
    rich = {"methane": 0.82, "ethane": 0.18}
    result = junction.results["units/U1"]
    results = {"units/U1": result._replace(detail=result.detail.model_copy(update={"live": LiveInputs(gas=rich)}))}
    scan, units = scan_at(5, {}, results=results), DispatchedUnits(section)
    now, at = units.read(scan)["U1"], junction.detail.advice.conditions
    fleet = Fleet([units.candidate(scan, "U1", now, UnitConstraints(True, False, "", frozenset(), None))], gas, at)
    asked_kg_s = 0.9 * fleet.evaluate({"U1": now.setting}).mass_flow_kg_s
    plan = fleet.plan(asked_kg_s)
    step, speed_rpm = plan.settings["U1"]
    table = untuned_model(section.units["U1"], "standard", rich).load_table(**at._asdict(), speed_rpm=speed_rpm)
    analysed, usual = (each.standard_density_kg_m3(101325, 288.7) for each in (Gas(rich), gas))
    assert analysed > 1.03 * usual
    assert plan.mass_flow_kg_s >= asked_kg_s
    assert table.steps[step - 1].mass_flow_kg_s / analysed == pytest.approx(plan.mass_flow_kg_s / usual, rel=0.002)


def test_where_a_facility_writes_a_units_demands_dispatch_only_advises():
    prairie, junction = load_station(Prairie.station_file), load_station(Junction.station_file)
    section = junction.sections["dispatch"]
    assert cannot_command(junction, section) == ""
    both = replace(junction, sections={**junction.sections, "facility": prairie.sections["facility"]})
    assert "The facility writes the demands of C1" in cannot_command(both, section)
    orders = DispatchOrders(mode="automatic", setpoint_kg_s=100.0, has_commanded=True)
    outcome = DispatchLoop(both, section).scan(scan_at(0, {}, [("dispatch", orders)]))
    assert (outcome.table, outcome.idle, outcome.detail.mode) == (None, True, "advice")
