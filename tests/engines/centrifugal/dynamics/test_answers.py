"""The searches and the fit, each checked by simulating either side of its answer."""

import math
import random
from dataclasses import replace

import pytest

from app.engines.centrifugal.dynamics import (
    EmergencyShutdown,
    fit_inertia,
    longest_valve_delay_s,
    simulate,
    smallest_valve_cv,
    trip_region,
)
from app.errors import InputError, NoSolutionError
from tests.support.trains import START, TRAIN, with_valve


def surges(train, start=START):
    return simulate(train, start, EmergencyShutdown(), verdict_only=True).surged


def test_the_longest_delay_is_the_edge_of_surge():
    delay_s = longest_valve_delay_s(TRAIN, START)
    assert not surges(with_valve(TRAIN, delay_s=delay_s))
    assert surges(with_valve(TRAIN, delay_s=delay_s + 0.005))


def test_the_smallest_cv_is_the_edge_of_surge():
    cv = smallest_valve_cv(TRAIN, START)
    assert not surges(with_valve(TRAIN, cv=cv))
    assert surges(with_valve(TRAIN, cv=0.99 * cv))


def test_nothing_helps_a_stuck_valve():
    stuck = EmergencyShutdown(valve_stuck=True)
    assert (longest_valve_delay_s(TRAIN, START, stuck), smallest_valve_cv(TRAIN, START, stuck)) == (None, None)


def test_the_region_parts_trips_that_surge_from_those_that_do_not():
    region = trip_region(TRAIN, START.suction_pressure_pa, START.suction_temperature_k)
    density = TRAIN.gas.state(START.suction_pressure_pa, START.suction_temperature_k).density_kg_m3
    edge_kg_s = max(region.flows_m3_s) * density
    inside, outside = (replace(START, speed_rpm=10500, mass_flow_kg_s=share * edge_kg_s) for share in (0.98, 1.01))
    assert surges(TRAIN, inside)
    assert not surges(TRAIN, outside)


def test_a_train_that_never_surges_has_no_region():
    easy = replace(with_valve(TRAIN, delay_s=0.0), driver_lag_s=0.5)
    assert trip_region(easy, 40e5, 290.0) == ((), ())


def test_inertia_and_the_moment_of_the_trip_are_found_in_a_noisy_trace():
    noise = random.Random(1)
    samples = simulate(replace(TRAIN, inertia_kg_m2=52.0), START, EmergencyShutdown(), 12).samples[::10]
    trace = [(t / 10, 10000.0) for t in range(1000, 1043)] + [(104.3 + s.time_s, s.speed_rpm) for s in samples]
    fit = fit_inertia(TRAIN, START, [t for t, _ in trace], [speed + noise.gauss(0, 15) for _, speed in trace])
    assert fit.inertia_kg_m2 == pytest.approx(52.0, rel=0.01)
    assert fit.trip_at_s == pytest.approx(104.3, abs=0.03)
    assert fit.rms_error_rpm == pytest.approx(15, rel=0.25)


@pytest.mark.parametrize(
    ("speeds", "message"),
    [
        ([10000] * 20, "no coast-down"),
        ([10000, 5000], "more than 5 rows"),
        ([7000 - 200 * step for step in range(20)], "falls from 7000 rpm"),
        ([14000] * 5 + [10000 - 400 * step for step in range(15)], "falls from 14000 rpm"),
        ([10000] * 19 + [math.nan], "finite"),
    ],
)
def test_a_trace_that_is_not_this_trip_is_refused(speeds, message):
    with pytest.raises(InputError, match=message):
        fit_inertia(TRAIN, START, range(len(speeds)), speeds)


def test_a_trace_that_no_inertia_explains_gives_no_result():
    speeds = [10000, 10000, 8000, 6000, 9000, 9500, 9000, 9400, 3000, 9000]
    with pytest.raises(NoSolutionError, match="No inertia"):
        fit_inertia(TRAIN, START, [step / 4 for step in range(10)], speeds)
