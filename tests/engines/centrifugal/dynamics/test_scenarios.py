import math
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.engines.centrifugal import OffMapError
from app.engines.centrifugal.dynamics import (
    EmergencyShutdown,
    IntegrationError,
    NormalStop,
    SpeedChange,
    Start,
    ThrottleChange,
    simulate,
    simulation,
)
from app.engines.centrifugal.dynamics.controller import AntiSurgeController
from app.engines.centrifugal.dynamics.recycle_loop import RecycleLoop
from app.errors import InputError
from tests.support.trains import PLANT_START, START, TRAIN, gas_plant_train, with_valve

TRIP = EmergencyShutdown()


@pytest.fixture(scope="module")
def plant():
    return gas_plant_train()


def test_the_gas_plant_survives_a_trip(plant):
    found = simulate(plant, PLANT_START, TRIP)
    power_w = plant.losses.shaft_power_w(found.samples[0].gas_power_w, 11373)
    assert not found.surged
    assert found.min_surge_margin > 0
    assert found.initial_decay_per_s == pytest.approx(power_w / (18 * (11373 * math.pi / 30) ** 2), rel=0.03)


def test_a_heavy_train_is_followed_until_it_has_met_its_worst(plant):
    heavy = replace(with_valve(plant, cv=0.14 * plant.recycle_valve.cv), inertia_kg_m2=20 * plant.inertia_kg_m2)
    assert not simulate(heavy, PLANT_START, TRIP, 10, verdict_only=True).surged
    assert simulate(heavy, PLANT_START, TRIP, verdict_only=True).surged_at_s > 10


def test_the_gas_plant_surges_with_its_valve_stuck(plant):
    found = simulate(plant, PLANT_START, EmergencyShutdown(valve_stuck=True), 3)
    assert found.surged
    assert found.min_surge_margin == -1
    assert min(sample.mass_flow_kg_s for sample in found.samples) < 0


def test_a_longer_valve_delay_never_gives_more_margin(plant):
    delays_s = [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.55, 0.57, 0.6, 1, 2]
    margins = [simulate(with_valve(plant, delay_s=d), PLANT_START, TRIP, 3).min_surge_margin for d in delays_s]
    assert margins == sorted(margins, reverse=True)
    assert margins[0] > 0 > margins[-1]


@pytest.mark.parametrize("delay_s", [0.1, 0.35, 0.55])
def test_tenfold_tighter_tolerances_hardly_move_the_least_margin(plant, delay_s):
    usual, tight = (
        simulate(with_valve(plant, delay_s=delay_s), PLANT_START, TRIP, 3, tolerance=tolerance).min_surge_margin
        for tolerance in (simulation.TOLERANCE, simulation.TOLERANCE / 10)
    )
    assert abs(usual - tight) < 0.005


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.floats(65, 104), st.floats(0.5, 20), st.floats(5, 200), st.floats(0, 1), st.floats(0, 1))
def test_any_shutdown_only_slows_once_power_has_ended(flow_kg_s, volume_m3, inertia, delay_s, recycle):
    train = replace(with_valve(TRAIN, delay_s=delay_s), discharge_volume_m3=volume_m3, inertia_kg_m2=inertia)
    found = simulate(train, replace(START, mass_flow_kg_s=flow_kg_s, recycle_position=recycle), TRIP, 2)
    assert all(b.speed_rpm < a.speed_rpm for a, b in pairwise(found.samples) if a.time_s >= train.driver_lag_s)
    assert found.surged == (found.min_surge_margin < 0)
    assert found.min_surge_margin <= min(s.surge_margin for s in found.samples if s.surge_margin is not None) + 1e-6


def test_a_rotor_that_stops_at_once_does_not_escape_judgement():
    assert simulate(replace(TRAIN, inertia_kg_m2=1e-3), START, TRIP, 1).surged


def test_speed_holds_while_the_driver_lags():
    samples = simulate(with_valve(TRAIN, delay_s=1), START, TRIP, 0.2).samples
    assert samples[-1].speed_rpm == pytest.approx(START.speed_rpm, abs=0.1)


def test_faster_decay_and_a_late_check_valve_each_cost_margin():
    slow, fast = (simulate(TRAIN, START, EmergencyShutdown(fixed_decay_per_s=rate), 3) for rate in (0.2, 0.3))
    assert fast.min_surge_margin < slow.min_surge_margin
    assert not simulate(TRAIN, START, TRIP, 3).surged
    assert simulate(TRAIN, START, EmergencyShutdown(check_valve_delay_s=2), 3).surged


def test_a_shutdown_closes_the_block_valves_in_turn():
    loop = RecycleLoop(replace(TRAIN, inertia_kg_m2=10.0), START)
    run = simulation.Simulation(loop.plant, range(60))
    TRIP.play(loop, run, 60)
    slow_s = next(sample.time_s for sample in run.samples if sample.speed_rpm < 0.05 * TRAIN.max_speed_rpm)
    assert [loop.outlet.block(time_s) for time_s in (4, 19, 34)] == [1, 0.5, 0]
    for line, stroke_s in ((loop.inlet, 33.5), (loop.recycle, 22.5)):
        assert line.block(slow_s - 1) == 1
        assert line.block(slow_s + stroke_s - 2) > 0 == line.block(slow_s + stroke_s + 2)


def test_a_throttled_unit_with_a_stuck_valve_cycles_in_surge():
    found = simulate(TRAIN, START, ThrottleChange(opening=0.1, ramp_s=1, valve_stuck=True), 6)
    late = [sample.mass_flow_kg_s for sample in found.samples if sample.time_s > 4]
    assert found.flow_reversals >= 3
    assert min(late) < 0 < 60 < max(late)


@pytest.mark.parametrize(
    "scenario",
    [ThrottleChange(opening=0.15, ramp_s=10), ThrottleChange(opening=0, ramp_s=5), SpeedChange(speed_rpm=8000)],
    ids=["throttled", "blocked", "slowed"],
)
def test_the_controller_settles_on_its_line_without_cycling(scenario):
    found = simulate(TRAIN, START, scenario, 70)
    late = [sample for sample in found.samples if sample.time_s > 55]
    assert not found.surged
    assert all(sample.surge_margin == pytest.approx(0.10, abs=0.01) for sample in late)
    assert 0 < min(s.valve_position for s in late) > max(s.valve_position for s in late) - 0.005


def test_the_controller_steps_open_and_closes_slowly():
    controller = AntiSurgeController(authority=4)
    assert controller.scan(0.04, 0.05) > 0.1
    outputs = [controller.scan(1.0, 0.05) for _ in range(400)]
    assert max(a - b for a, b in pairwise(outputs)) <= 0.02 * 0.05 + 1e-12
    assert outputs[-1] == 0


@pytest.mark.parametrize(("held", "then", "moved"), [(2.0, 0.09, lambda u: u > 0), (-0.5, 0.5, lambda u: u < 1)])
def test_the_controller_does_not_wind_up(held, then, moved):
    controller = AntiSurgeController(authority=4)
    for _ in range(2000):
        controller.scan(held, 0.05)
    assert moved([controller.scan(then, 0.05) for _ in range(3)][-1])


def test_a_start_ends_at_the_chosen_point():
    found = simulate(TRAIN, START, Start(), 100)
    assert (found.samples[0].speed_rpm, found.samples[0].surge_margin, found.surged) == (0, None, False)
    assert found.samples[-1].mass_flow_kg_s == pytest.approx(START.mass_flow_kg_s, rel=0.005)


def test_a_normal_stop_is_safe_where_a_trip_is_not():
    near_surge = replace(START, mass_flow_kg_s=66.0)
    stop = simulate(TRAIN, near_surge, NormalStop())
    assert simulate(TRAIN, near_surge, TRIP, verdict_only=True).surged
    assert not stop.surged
    assert stop.samples[-1].speed_rpm < TRAIN.min_speed_rpm / 2


@pytest.mark.parametrize(
    ("change", "side"),
    [({"mass_flow_kg_s": 40}, "surge"), ({"mass_flow_kg_s": 140}, "choke"), ({"speed_rpm": 12000}, "high_speed")],
)
def test_a_start_off_the_map_is_refused(change, side):
    with pytest.raises(OffMapError) as refusal:
        simulate(TRAIN, replace(START, **change), TRIP)
    assert refusal.value.side == side


@pytest.mark.parametrize("duration_s", [0, 301, math.nan])
def test_simulated_time_is_limited(duration_s):
    with pytest.raises(InputError, match=r"from 0\.1 to 300 s"):
        simulate(TRAIN, START, TRIP, duration_s)


def test_too_much_work_gives_no_result(monkeypatch):
    monkeypatch.setattr(simulation, "MOST_EVALUATIONS", 100)
    with pytest.raises(IntegrationError, match="no result: it reached its limit of work"):
        simulate(TRAIN, START, TRIP)


def test_an_integration_that_breaks_down_gives_no_result():
    with pytest.raises(IntegrationError, match="no result"):
        simulate(replace(TRAIN, losses=_Broken()), START, TRIP)


class _Broken:
    def shaft_power_w(self, gas_power_w, speed_rpm):
        return gas_power_w if speed_rpm > 9000 else math.nan
