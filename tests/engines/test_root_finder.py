"""The root finder, and what each of its callers does where there is no bracket."""

import math
import pickle
import random
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.engines.centrifugal import CompressorMap, SpeedLine, compress_to_pressure, map_overlays
from app.engines.centrifugal.dynamics import Piping
from app.engines.centrifugal.dynamics.recycle_loop import RecycleLoop
from app.engines.dispatch import centrifugal
from app.engines.dispatch.duties import Setting
from app.engines.gas import Gas
from app.engines.root_finder import NoBracketError, root
from app.errors import NoSolutionError
from app.simulator.centrifugal.balance import balance
from tests.engines.dispatch.fleets import CONDITIONS, random_centrifugal, random_recip
from tests.support.trains import LINE, START, TRAIN

WIDE_MAP = CompressorMap([SpeedLine(10000, (0.4, 3.0, 8.0), (70e3, 62e3, 30e3), (0.7, 0.8, 0.7))])


@given(st.floats(0.01, 7.9), st.sampled_from([1e-200, 1, -1e200]), st.booleans())
def test_a_cube_root_is_found_at_any_scale_and_from_either_end(cube, scale, backwards):
    ends = (2.0, 0.0) if backwards else (0.0, 2.0)
    assert root(lambda x: scale * (x**3 - cube), *ends) == pytest.approx(math.cbrt(cube), rel=1e-9)


@pytest.mark.parametrize(
    "ends", [(1, 2), (-2, -1), (1e-200, 1e-200), (math.nan, 1), (-1, math.nan), (-1, math.inf), (-math.inf, 1)]
)
def test_without_a_bracket_no_end_is_given(ends):
    with pytest.raises(NoBracketError) as caught:
        root(lambda x: x, *ends)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.miss_low, error.miss_high) == pytest.approx(ends, nan_ok=True)


def test_an_end_that_is_a_zero_is_the_answer():
    assert root(lambda x: x - 1, 1, 2) == root(lambda x: x - 1, 0, 1) == 1


def test_a_jump_across_zero_is_closed_in_on():
    assert root(lambda x: -1.0 if x < 0.3 else 1e-6, 0.0, 1.0) == pytest.approx(0.3, abs=1e-12)


def test_a_gap_in_the_function_is_no_answer():
    with pytest.raises(NoSolutionError, match="in part of the range"):
        root(lambda x: x if abs(x) == 1 else math.nan, -1.0, 1.0)


@given(st.floats(1e3, 2e5))
def test_the_surge_speed_of_a_map_of_one_line_follows_the_fan_law(head_j_kg):
    expected_rpm = 10000 * math.sqrt(head_j_kg / 70e3)
    assert CompressorMap([LINE]).surge_speed_rpm(head_j_kg, extend=True) == pytest.approx(expected_rpm, rel=1e-12)


def test_no_speed_is_given_for_a_flow_that_none_can_pass():
    with pytest.raises(NoSolutionError, match="No speed gives"):
        CompressorMap([LINE]).speed_for_rpm(1e40, 60e3, extend=True)


def test_a_margin_line_is_drawn_only_where_the_map_has_that_margin():
    chart, speeds = CompressorMap([LINE]), range(6000, 10001, 100)
    assert map_overlays.margin_line(chart, speeds, -0.1) == map_overlays.margin_line(chart, speeds, 5.0) == []
    assert [flow for flow, _ in map_overlays.margin_line(chart, speeds, 0.0)] == pytest.approx(
        [n / 5000 for n in speeds]
    )


def test_a_study_never_starts_from_a_flow_that_the_piping_cannot_carry():
    density_kg_m3 = TRAIN.gas.state(START.suction_pressure_pa, START.suction_temperature_k).density_kg_m3
    train = replace(TRAIN, map=WIDE_MAP, max_speed_rpm=16000, piping=Piping(suction_drop=0.1))
    with pytest.raises(NoSolutionError, match="piping cannot carry"):
        RecycleLoop(train, replace(START, mass_flow_kg_s=12 * density_kg_m3, speed_rpm=16000))


def test_the_simulated_unit_finds_a_flow_far_right_of_its_control_line():
    """The headers were set to pass the starting flow, which is over six times the control line's."""
    loop = RecycleLoop(replace(TRAIN, map=WIDE_MAP), START)
    loop.compressor.duct.flow_kg_s = 0.0
    assert balance(loop) == pytest.approx(START.mass_flow_kg_s, rel=2e-3)


def test_a_reciprocating_unit_has_no_duty_for_a_flow_beyond_its_stretch():
    machine = random_recip(random.Random(1), "R").machine
    low, high, *_ = next(curve for curve in machine.capability(CONDITIONS).curves if len(curve) > 1)
    assert machine.between(CONDITIONS, low, high, high.mass_flow_kg_s * 1.01) is None
    assert machine.between(CONDITIONS, low, high, high.mass_flow_kg_s * (1 + 1e-12)) == high
    assert machine.between(CONDITIONS, low, high, low.mass_flow_kg_s * 0.99) == low


def test_a_centrifugal_unit_is_held_at_its_control_line_or_at_choke_and_is_then_outside_its_limits():
    machine = replace(random_centrifugal(random.Random(1), "C").machine, max_load=math.inf)
    slow, fast = (machine.at(CONDITIONS, Setting(None, speed_rpm)) for speed_rpm in (3000, 30000))
    assert (slow.within_limits, fast.within_limits) == (False, False)
    assert slow.surge_margin == pytest.approx(0.1, abs=1e-3)
    # By the fan laws, flow over the root of head is constant along the surge line and along the choke line.
    line = machine.map.lines[0]
    at_choke = line.flows_m3_s[-1] / line.flows_m3_s[0] * math.sqrt(line.heads_j_kg[0] / line.heads_j_kg[-1]) - 1
    assert fast.surge_margin == pytest.approx(at_choke, abs=1e-3)


def test_a_head_line_that_does_not_settle_gives_no_duty(monkeypatch):
    monkeypatch.setattr(centrifugal, "_MOST_PASSES", 1)
    with pytest.raises(NoSolutionError, match="do not settle"):
        random_centrifugal(random.Random(1), "C").machine.capability(CONDITIONS)


def test_a_polytropic_step_that_does_not_converge_gives_no_state():
    """Newton's method swings by tens of kelvin here, across the peak in cp."""
    gas = Gas({"carbon_dioxide": 1})
    with pytest.raises(NoSolutionError, match="efficiency of 2 %"):
        compress_to_pressure(gas, gas.state(11.52e6, 317.9), 14.68e6, 0.02)
