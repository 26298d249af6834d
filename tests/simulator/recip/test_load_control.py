"""Each correction to the published load control, on a clock that the test turns.

The unit is allowed 1,000 W at 300 rpm, so a load of 880 is 88 %.
"""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.simulator.recip.load_control import LoadControl
from app.simulator.recip.settings import Scan, Settings, StepLoad

TICK_S = 0.25
# Each step opens one more unloader than the last, so no change passes through a third state.
NESTED = {step: frozenset("abcdefgh"[: step - 1]) for step in range(1, 9)}
USUAL = {"rated_power_w": 1000, "rated_speed_rpm": 300, "unloaders": NESTED, "load_band": (0.90, 0.92)}


def table(*loads):
    return {step: StepLoad(load) for step, load in enumerate(loads, 1) if load != -1}


class Bench:
    """The control, with valves that confirm on the next scan and a meter that reads `meter` times the prediction."""

    def __init__(self, step, *loads, meter=None, starting=False, **settings):
        settings = Settings(**USUAL | settings)
        self.control = LoadControl(settings, step, starting=starting)
        self.table, self.meter, self.now_s = table(*loads), meter, 0.0
        self.moves = []

    def run(self, duration_s=TICK_S, **inputs):
        for _ in range(round(duration_s / TICK_S)):
            step = self.control.commanded_step
            scan = Scan(
                table=self.table,
                engaged_step=step,
                suction_pressure_pa=3e6,
                discharge_pressure_pa=5e6,
                speed_rpm=300,
                power_w=self.meter * self.table[step].power_w if self.meter and step in self.table else None,
            )
            self.control.scan(self.now_s, replace(scan, **inputs))
            if self.control.commanded_step != step:
                self.moves.append((self.now_s, self.control.commanded_step))
            self.now_s += TICK_S
        return self.control

    @property
    def steps(self):
        return [step for _, step in self.moves]

    @property
    def gap_s(self):
        """From the confirmation of the first move to the second move."""
        return self.moves[1][0] - self.moves[0][0] - TICK_S


def test_loads_one_step_at_a_time_up_to_its_band():
    bench = Bench(5, 950, 890, 850, 800, 760)
    bench.run(60)
    assert bench.steps == [4, 3, 2]


@pytest.mark.parametrize(("meter", "final"), [(1.06, 3), (1.0, 2), (0.94, 1)])
def test_predictions_are_scaled_by_measured_over_predicted(meter, final):
    control = Bench(4, 950, 890, 840, 800, meter=meter).run(60)
    assert control.trim == pytest.approx(meter)
    assert control.step == final


def test_a_call_to_load_never_unloads():
    bench = Bench(2, 990, 880, 830, meter=1 / 0.95, load_band=(0.98, 0.99))
    bench.run(60)
    assert bench.steps == []


def test_a_call_to_unload_never_loads():
    bench = Bench(2, 920, 880, meter=1 / 1.08, discharge_band_pa=(3e6, 4e6))
    bench.run(60)
    assert bench.steps == []


def test_a_long_jump_keeps_the_whole_upward_correction():
    # 850 x 1.07 is over the band; with the correction halved it would pass.
    bench = Bench(2, 850, 600, meter=1.07)
    bench.run(60)
    assert bench.steps == []


def test_disagreement_beyond_the_trim_alarms_and_the_meter_is_believed():
    # The trim alone gives 91.8 %, within the band. The meter says 102 %.
    bench = Bench(1, 850, 840, 740, meter=1.2)
    control = bench.run(30)
    assert bench.steps == [3]
    assert control.trim == pytest.approx(1.08)
    assert "differ by more than 8 %" in control.alarms[0]


def test_tuning_is_frozen_while_a_new_step_settles():
    bench = Bench(2, 880, 700, meter=1.0)
    bench.run()
    assert bench.run(2, power_w=700).trim == 1.0
    assert bench.run(1, power_w=700).trim < 1.0


@pytest.mark.parametrize(("torque_factor", "final"), [(2.0, 2), (0.1, 3)])
def test_the_torque_factor_is_clamped_before_it_is_used(torque_factor, final):
    control = Bench(2, 1100, 940, 620, 300, torque_factor=torque_factor).run(60)
    assert (control.step, control.trim) == (final, 1.0)


def test_allowed_power_falls_with_speed():
    assert Bench(1, 850, 700).run(1, speed_rpm=240).step == 2


@pytest.mark.parametrize(("start", "warned"), [(700, True), (750, False)])
def test_a_change_of_over_16_percent_warns(start, warned):
    control = Bench(2, 880, start).run(1)
    assert control.step == 1
    assert control.alarms == ["The last step change was unusually large"] * warned


@pytest.mark.parametrize(("step", "loads"), [(1, (700, 600)), (2, (1100, 700)), (2, (850, 500))])
def test_holds_and_says_so_when_no_heavier_step_is_within_reach(step, loads):
    control = Bench(step, *loads).run(60)
    assert (control.step, control.trip) == (step, None)
    assert "no heavier step" in control.decision


@pytest.mark.parametrize(("loads", "escape"), [((890, -1, 700), 1), ((1010, -1, 700), 3), ((1200, -1, 1050), 3)])
def test_leaves_a_withdrawn_step_at_once_for_the_nearest_in_either_direction(loads, escape):
    bench = Bench(2, 950, 880, 700)
    bench.run(5)
    bench.table = table(*loads)
    assert bench.run().commanded_step == escape


def test_shuts_down_when_no_step_is_safe():
    assert Bench(2, -1, -1, -1).run().trip == "no step is safe"


@pytest.mark.parametrize("load", [0.0, -0.5, math.nan, math.inf])
def test_only_a_positive_load_makes_a_step_usable(load):
    assert Bench(1, -1, load).run().trip == "no step is safe"


@pytest.mark.parametrize("step", [0, 9])
def test_a_step_number_out_of_range_trips(step):
    assert Bench(step, 800, 700).run().trip == f"step {step} does not exist"


@pytest.mark.parametrize("power_w", [None, 0.0])
def test_the_limit_is_enforced_with_no_load_permissive_and_no_meter(power_w):
    assert Bench(1, 1050, 980, 900, load_band=None).run(30, power_w=power_w).step == 2


def test_a_meter_that_reads_zero_does_not_call_for_load():
    assert Bench(2, 990, 910).run(30, power_w=0.0).step == 2


def test_stays_put_with_no_active_permissive():
    control = Bench(3, 900, 800, 700, load_band=None).run(60)
    assert (control.step, control.trip) == (3, None)


@pytest.mark.parametrize(
    ("band", "final"),
    [
        ({"suction_band_pa": (3.1e6, 3.2e6)}, 3),
        ({"suction_band_pa": (2.8e6, 2.9e6)}, 1),
        ({"suction_band_pa": (2.9e6, 3.1e6)}, 2),
        ({"discharge_band_pa": (4.8e6, 4.9e6)}, 3),
        ({"discharge_band_pa": (5.1e6, 5.2e6)}, 1),
        ({"flow_band_kg_s": (8, 9)}, 3),
        ({"flow_band_kg_s": (11, 12)}, 1),
    ],
)
def test_each_permissive_moves_the_load_its_own_way(band, final):
    assert Bench(2, 880, 800, 700, **band).run(30, mass_flow_kg_s=10).step == final


def test_a_failed_flow_meter_holds_the_step():
    assert Bench(2, 880, 800, 700, flow_band_kg_s=(11, 12)).run(30).step == 2


def test_a_step_that_was_lost_is_retaken_slowly_until_the_latch_runs_out():
    bench = Bench(1, 880, 800, 700)
    bench.run()
    bench.table = table(-1, 800, 700)
    bench.run()
    bench.table = table(880, 800, 700)
    bench.run(30)
    assert (bench.steps, bench.gap_s) == ([2, 1], 20)
    bench.run(20)
    bench.table, bench.moves = table(800, 840, 880), []
    bench.run(30)
    assert (bench.steps, bench.gap_s) == ([2, 3], 6)


def test_hold_keeps_the_step_against_the_permissives():
    assert Bench(3, 880, 800, 700).run(60, hold=True).step == 3
    assert Bench(1, 980, 800, 700).run(60, hold=True).step == 1


@pytest.mark.parametrize("load", [-1, 1010])
def test_hold_and_the_dwell_time_yield_at_once_to_safety(load):
    bench = Bench(2, 880, 800, 700)
    bench.run(0.5)
    bench.table = table(load, 800, 700)
    bench.run(hold=True)
    assert bench.moves == [(0.0, 1), (0.5, 2)]


@pytest.mark.parametrize(("load", "grace_s"), [(1030, 120), (1150, 10)])
def test_an_overloaded_step_with_no_way_out_alarms_and_then_trips(load, grace_s):
    bench = Bench(2, -1, load, -1)
    control = bench.run(grace_s, hold=True)
    assert (control.trip, control.alarms) == (None, ["Overloaded"])
    assert bench.run(hold=True).trip == "overloaded with no lighter step"


def test_on_its_fallback_it_loads_slowly_and_unloads_fast():
    loading, unloading = Bench(3, 880, 800, 700), Bench(1, 980, 950, 880)
    loading.run(30, blind=True)
    unloading.run(30, blind=True)
    assert (loading.gap_s, unloading.gap_s) == (20, 1)


def test_a_low_meter_cannot_take_away_the_fallbacks_margin():
    assert Bench(2, 930, 880, meter=0.93).run(60, blind=True).step == 2


def test_a_step_counts_only_once_the_valves_confirm_it():
    bench = Bench(2, 880, 800)
    control = bench.run()
    bench.run(2, engaged_step=None)
    assert (control.step, control.commanded_step) == (2, 1)
    assert bench.run().step == 1


def test_valves_that_never_confirm_trip_the_unit():
    bench = Bench(2, 880, 800)
    assert bench.run(5, engaged_step=2).trip is None
    assert bench.run(engaged_step=2).trip == "the valves did not confirm step 1"


@pytest.mark.parametrize(("both_open", "safe_by_fallback", "final"), [(700, (), 1), (-1, (), 2), (-1, (3,), 1)])
def test_does_not_load_through_an_unsafe_state_of_the_valves(both_open, safe_by_fallback, final):
    unloaders = {1: frozenset("a"), 2: frozenset("b"), 3: frozenset("ab")}
    bench = Bench(2, 880, 800, both_open, unloaders=unloaders)
    assert bench.run(30, safe_by_fallback=safe_by_fallback).step == final


def test_steps_are_ranked_by_load_and_ties_by_flow():
    bench = Bench(2)
    bench.table = {1: StepLoad(650, 7), 2: StepLoad(700, 8), 3: StepLoad(880, 9.0), 4: StepLoad(882, 9.5)}
    bench.run(60)
    assert bench.steps == [4]


@pytest.mark.parametrize(
    ("reading", "sensor"),
    [
        ({"suction_pressure_pa": -2000.0}, "suction pressure"),
        ({"suction_pressure_pa": math.nan}, "suction pressure"),
        ({"discharge_pressure_pa": None}, "discharge pressure"),
        ({"speed_rpm": math.nan}, "speed"),
        ({"speed_rpm": -5}, "speed"),
    ],
)
def test_a_failed_critical_sensor_trips_and_ends_all_control(reading, sensor):
    bench = Bench(2, 880, 800)
    assert bench.run(**reading).trip == f"the {sensor} sensor failed"
    bench.run(30)
    assert bench.steps == []


@pytest.mark.parametrize(("limit_k", "trip"), [(420, "the discharge temperature sensor failed"), (None, None)])
def test_a_discharge_temperature_that_is_no_number_trips_a_unit_that_has_a_limit(limit_k, trip):
    assert Bench(1, 880, max_discharge_temperature_k=limit_k).run(discharge_temperature_k=math.nan).trip == trip


def test_zero_speed_is_a_state_and_not_an_error():
    control = Bench(2, 880, 800).run(speed_rpm=0.0)
    assert (control.decision, control.trip, control.commanded_step) == ("Stopped", None, 2)


@pytest.mark.parametrize("blind", [False, True])
def test_measured_discharge_temperature_trips_on_either_table(blind):
    bench = Bench(1, 880, max_discharge_temperature_k=420)
    assert bench.run(blind=blind, discharge_temperature_k=419).trip is None
    assert "discharge temperature" in bench.run(blind=blind, discharge_temperature_k=421).trip


def test_loads_fast_after_a_start():
    bench = Bench(3, 880, 800, 700, starting=True)
    bench.run(30)
    assert bench.gap_s == 2


def test_a_stop_unloads_to_the_lightest_usable_step_despite_a_hold():
    control = Bench(1, 880, 800, 400, -1).run(1, stopping=True, hold=True)
    assert (control.step, control.unloaded, control.alarms) == (3, True, [])


loads = st.lists(st.one_of(st.just(-1), st.integers(100, 1300)), min_size=8, max_size=8)


@given(st.integers(1, 8), st.lists(st.tuples(loads, st.booleans(), st.booleans()), min_size=1, max_size=10))
def test_never_rests_on_a_withdrawn_step_nor_on_an_overload_that_it_could_leave(step, history):
    bench = Bench(step)
    for step_loads, hold, blind in history:
        bench.table = table(*step_loads)
        control = bench.run(1, hold=hold, blind=blind)
        if control.trip:
            assert not bench.table
            break
        least_w = min(each.power_w for each in bench.table.values())
        assert bench.table[control.commanded_step].power_w <= max(1000, least_w + 5.01)
