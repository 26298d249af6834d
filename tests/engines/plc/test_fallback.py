import math
from dataclasses import replace
from functools import cache, partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.engines.gas import Gas
from app.engines.plc import FallbackRange, fallback_table, fit_fallback, verify_fallback
from app.engines.plc.constants import Guard
from app.engines.recip import Compressor, Cylinder, End, Limits, LineLoss, Pocket, Stage, Step, load_table
from app.errors import InputError, NoSolutionError
from tests.engines.recip.machines import ATMOSPHERE_PA, COPLEY, PIPELINE_GAS, TWO_STAGE, at, one_cylinder, psig

SPAN = FallbackRange((psig(220), psig(620)), (psig(440), psig(920)), (278.0, 322.0), (250.0, 330.0))
FULL = partial(load_table, COPLEY, PIPELINE_GAS, atmospheric_pressure_pa=ATMOSPHERE_PA)


@cache
def copley():
    return fit_fallback(COPLEY, PIPELINE_GAS, SPAN, ATMOSPHERE_PA)


def with_steps(**changes):
    return copley()._replace(steps=tuple(step._replace(**changes) for step in copley().steps))


def test_on_copley_it_is_conservative_off_the_grid_and_gives_little_away():
    report = verify_fallback(copley(), FULL, 400)
    assert (report.conservative, report.unsafe_passed, report.under_predicted) == (True, 0, 0)
    assert min(report.unsafe_cases, report.passed_cases) > 2000
    assert 0 < report.least_excess_power < report.mean_excess_power < 0.05
    assert 0 < report.mean_capacity_lost_running < 0.04
    assert report.safe_refused < 0.15


def test_the_check_catches_a_table_that_under_predicts():
    report = verify_fallback(with_steps(valve_factor=0.0), FULL, 60)
    assert (report.conservative, report.unsafe_passed) == (False, 0)
    assert report.under_predicted > 0


@pytest.mark.parametrize("dropped", [{"reversal": Guard()}, {"compression": Guard(), "tension": Guard()}])
def test_the_check_catches_a_table_that_lacks_a_guard(dropped):
    report = verify_fallback(with_steps(**dropped), FULL, 100)
    assert not report.conservative
    assert report.unsafe_passed > 0


def test_a_table_that_passes_nothing_is_not_called_conservative():
    report = verify_fallback(with_steps(tension=Guard(offset=2.0)), FULL, 30)
    assert (report.conservative, report.mean_capacity_lost, report.mean_excess_power) == (False, 1.0, None)


def test_the_fit_finds_the_textbook_constants_of_a_lossless_cylinder_on_nearly_ideal_gas():
    span = FallbackRange((1e5, 1.5e5), (2e5, 3e5), (290.0, 300.0), (300.0, 600.0))
    (step,) = fit_fallback(one_cylinder(), Gas({"nitrogen": 1.0}), span).steps
    swept_m3 = math.pi / 4 * (2 * 0.3**2 - 0.06**2) * 0.2
    # k / (k - 1) x swept volume per second and rpm, halved for Tmp2's (1 + Zd / Zs), with friction and the margin.
    assert step.adiabatic_factor == pytest.approx(3.5 * swept_m3 / 60 / 2 / 0.95 * 1.02, rel=0.02)
    assert 0.2 < step.clearance < 0.27  # the true 0.2, and the slip that it has to stand for
    assert step.compression == step.tension == step.reversal == Guard()


def test_flow_follows_the_full_model():
    point = at(psig(350), psig(600), 295.0, 300.0)
    for full, own in zip(FULL(**point).steps, fallback_table(copley(), **point), strict=True):
        assert own.mass_flow_kg_s == pytest.approx(full.mass_flow_kg_s, rel=0.02)


def test_blow_through_is_named_and_gives_no_negative_power():
    for step in fallback_table(copley(), **at(psig(600), psig(500), 290.0, 300.0)):
        assert step.power_w >= 0
        assert "blow through" in step.reasons[0]


def test_outside_its_range_it_answers_nothing():
    with pytest.raises(NoSolutionError, match="suction temperature is outside"):
        fallback_table(copley(), **at(psig(300), psig(600), 340.0, 300.0))


@pytest.mark.parametrize(
    "wrong", [{"speed_rpm": 0}, {"suction_pressure_pa": -1.0}, {"suction_temperature_k": math.nan}]
)
def test_impossible_inputs_are_refused(wrong):
    with pytest.raises(InputError, match="above zero"):
        fallback_table(copley(), **at(psig(300), psig(600), 290.0, 300.0) | wrong)


@pytest.mark.parametrize(
    ("compressor", "gas", "span", "words"),
    [
        (TWO_STAGE, PIPELINE_GAS, SPAN, "single stage, and this unit has 2"),
        (COPLEY, PIPELINE_GAS, SPAN._replace(speed_rpm=(330, 250)), "range of speed"),
        (COPLEY, PIPELINE_GAS, SPAN._replace(discharge_pressure_pa=(5e5, 1e6)), "no discharge pressure above"),
        (COPLEY, Gas({"propane": 1.0}), SPAN, "pseudo-critical"),
    ],
)
def test_what_it_cannot_fit_is_refused_by_name(compressor, gas, span, words):
    with pytest.raises((InputError, NoSolutionError), match=words):
        fit_fallback(compressor, gas, span)


@st.composite
def machines(draw):
    """Unlike cylinders, a single-acting one, timed valves and a unit with every end idle."""
    bore_m, stroke_m = draw(st.floats(0.15, 0.4)), draw(st.floats(0.12, 0.4))
    area_m2, rpm = math.pi / 4 * bore_m**2, 30 * draw(st.floats(3, 5.5)) / stroke_m
    rating_n = area_m2 * draw(st.floats(2.5e6, 5e6))
    double = Cylinder(
        throw=1,
        bore_m=bore_m,
        rod_m=bore_m * draw(st.floats(0.15, 0.3)),
        head_end=End(draw(st.floats(0.1, 0.5)), (Pocket("H", area_m2 * stroke_m * draw(st.floats(0.1, 1))),)),
        crank_end=End(draw(st.floats(0.1, 0.5))),
        suction_valve_area_m2=area_m2 * draw(st.floats(0.12, 0.3)),
        reciprocating_mass_kg=rating_n * draw(st.floats(0.1, 0.5)) / (stroke_m / 2 * (rpm * math.pi / 30) ** 2),
    )
    single = replace(double, throw=2, bore_m=0.8 * bore_m, head_end=None, reciprocating_mass_kg=None)
    steps = (
        Step(),
        Step(open=("H",)),
        Step(suction_valve_closing={"1.head_end": 0.4}),
        Step(deactivate=("1.head_end",)),
        Step(deactivate=("1.head_end", "1.crank_end", "2.crank_end")),
    )
    limits = Limits(
        max_rod_compression_n=rating_n,
        max_rod_tension_n=0.9 * rating_n,
        max_rod_total_n=1.8 * rating_n,
        max_discharge_temperature_k=draw(st.floats(390, 440)),
        max_pressure_ratio=3.5,
        min_suction_volumetric_efficiency=0.2,
    )
    stage = Stage((double, single), suction_drop=LineLoss(fraction=0.01), discharge_drop=LineLoss(2e4))
    return Compressor(stroke_m=stroke_m, stages=(stage,), steps=steps, limits=limits, auxiliary_power_w=9e3), rpm


@settings(max_examples=6, deadline=None, derandomize=True)
@given(machines(), st.floats(0.57, 0.7))
def test_the_fit_is_conservative_on_any_single_stage_machine(machine, gravity):
    (compressor, rpm), gas = machine, Gas.from_specific_gravity(gravity)
    constants = fit_fallback(
        compressor, gas, SPAN._replace(suction_temperature_k=(290, 322), speed_rpm=(0.7 * rpm, rpm))
    )
    report = verify_fallback(constants, partial(load_table, compressor, gas), 200)
    assert report.conservative, report
