"""Prairie's machines on the dynamic model."""

import pytest

from app.engines.centrifugal.dynamics import EmergencyShutdown, StartingPoint, simulate
from app.simulator.plants.prairie import Prairie
from app.station.centrifugal.train import train_of

pytestmark = pytest.mark.long


@pytest.fixture
def plant():
    plant = Prairie.create()
    plant.act("steady_pressures", True)
    return plant


def follow(plant, seconds, unit="C1", dt_s=0.25):
    return [plant.units[unit].machine.point for _ in plant.run(seconds, dt_s)]


def test_a_trip_coasts_down_as_a_study_foretells_and_comes_to_rest(plant):
    before = follow(plant, 5)[-1]
    start = StartingPoint(
        suction_pressure_pa=before.suction_pressure_pa,
        suction_temperature_k=288.15,
        mass_flow_kg_s=before.mass_flow_kg_s,
        speed_rpm=before.speed_rpm,
    )
    foretold = simulate(train_of(plant.station.units["C1"]), start, EmergencyShutdown(), 3)
    plant.act("trip.C1")
    points = follow(plant, 40)
    assert points[11].speed_rpm == pytest.approx(foretold.samples[-1].speed_rpm, rel=0.02)
    assert (points[11].recycle_position, points[11].delivered_kg_s) == pytest.approx((1, 0), abs=0.01)
    assert (points[-1].speed_rpm, plant.units["C1"].machine.surges) == (0, 0)


def test_a_trip_with_a_stuck_valve_surges(plant):
    plant.act("stick_valve.C1", True)
    plant.act("trip.C1")
    assert min(point.mass_flow_kg_s for point in follow(plant, 4)) < 0
    assert plant.units["C1"].machine.surges > 1


def test_a_slowed_unit_recycles_and_comes_back(plant):
    unit = plant.units["C1"]
    unit.speed_setpoint_rpm = 6300
    slow = follow(plant, 60, dt_s=1)[-1]
    assert slow.recycle_position > 0.1
    assert slow.delivered_kg_s < slow.mass_flow_kg_s / 2
    unit.speed_setpoint_rpm = 7800
    assert (follow(plant, 60, dt_s=1)[-1].recycle_position, unit.machine.surges) == (0, 0)


def test_the_plc_trips_a_unit_that_keeps_surging(plant):
    plant.act("stick_valve.C1", True)
    plant.units["C1"].speed_setpoint_rpm = 6300
    assert any(plant.units["C1"].tripped for _ in plant.run(60))


def test_a_stopped_unit_starts_and_delivers(plant):
    unit = plant.units["C3"]
    unit.run, unit.speed_setpoint_rpm = True, 7900
    running = follow(plant, 90, "C3", dt_s=1)[-1]
    assert (running.speed_rpm, unit.machine.surges) == (pytest.approx(7900, abs=2), 0)
    assert running.delivered_kg_s > 40


def test_steps_of_a_minute_come_to_the_same_rest_as_short_ones(plant):
    coarse = Prairie.create()
    coarse.act("steady_pressures", True)
    assert follow(coarse, 600, dt_s=60)[-1] == pytest.approx(follow(plant, 200, dt_s=1)[-1], rel=2e-3)
