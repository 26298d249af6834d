import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.engines.gas import Gas
from app.engines.recip import Compressor, Cylinder, End, LineLoss, Stage, Step, load_table
from app.engines.recip.stages import newton
from tests.engines.recip.machines import PIPELINE_GAS, PSI, TWO_STAGE, TWO_STAGE_CONDITIONS, at


def in_series(bores_m, steps=None, clearance=0.2, cooler_k=300.0):
    end = End(clearance)
    stages = tuple(
        Stage((Cylinder(throw=throw, bore_m=bore_m, head_end=end, crank_end=end),), cooler_outlet_k=cooler_k)
        for throw, bore_m in enumerate(bores_m, 1)
    )
    return Compressor(stroke_m=0.15, stages=stages, steps=steps or (Step(),))


def off(throw):
    return Step(deactivate=(f"{throw}.head_end", f"{throw}.crank_end"))


def ratios(step):
    return [stage.discharge_pressure_pa / stage.suction_pressure_pa for stage in step.stages]


@st.composite
def machines(draw):
    bores_m = [0.4]
    for _ in range(draw(st.integers(1, 5))):
        bores_m.append(bores_m[-1] * draw(st.floats(0.6, 1.05)))
    ends = [f"{throw}.{side}" for throw in range(1, len(bores_m) + 1) for side in ("head_end", "crank_end")]
    steps = (Step(), *(Step(deactivate=tuple(draw(st.lists(st.sampled_from(ends), unique=True)))) for _ in range(4)))
    return in_series(bores_m, steps, draw(st.floats(0.1, 0.8)), draw(st.sampled_from([None, 320.0])))


@given(machines(), st.floats(1e5, 1e6), st.floats(0.8, 12))
def test_every_stage_passes_the_same_mass(machine, suction_pa, ratio):
    for step in load_table(machine, PIPELINE_GAS, **at(suction_pa, suction_pa * ratio)).steps:
        flows = [stage.mass_flow_kg_s for stage in step.stages]
        assert flows == pytest.approx([step.mass_flow_kg_s] * len(machine.stages), rel=1e-6, abs=1e-7)


def test_displacements_in_the_ratio_of_the_pressures_share_the_ratio_equally():
    # With an ideal gas, perfect intercooling and like clearances, stages sized 3:1 each take a ratio of 3 out of 9.
    (step,) = load_table(in_series([1.5, 1.5 / math.sqrt(3)]), Gas.air(), **at(1e4, 9e4)).steps
    assert ratios(step) == pytest.approx([3, 3], rel=5e-3)


def test_each_stage_alone_gives_what_it_gives_in_the_balance():
    for step, setting in zip(
        load_table(TWO_STAGE, PIPELINE_GAS, **TWO_STAGE_CONDITIONS).steps, TWO_STAGE.steps, strict=True
    ):
        for result, stage, throws in zip(step.stages, TWO_STAGE.stages, ("135", "246"), strict=True):
            own = Step(
                tuple(name for name in setting.open if name[1] in throws),
                tuple(name for name in setting.deactivate if name[0] in throws),
            )
            alone = replace(TWO_STAGE, stages=(Stage(stage.cylinders),), steps=(own,))
            point = at(result.suction_pressure_pa, result.discharge_pressure_pa, result.suction_temperature_k, 1000)
            (exact,) = load_table(alone, PIPELINE_GAS, **point).steps[0].stages
            assert tuple(result) == pytest.approx(tuple(exact), rel=2e-3)


def test_line_losses_lie_between_the_flanges():
    first, second = load_table(TWO_STAGE, PIPELINE_GAS, **TWO_STAGE_CONDITIONS).steps[0].stages
    assert first.suction_pressure_pa == pytest.approx(0.99 * TWO_STAGE_CONDITIONS["suction_pressure_pa"])
    assert second.suction_pressure_pa == pytest.approx(0.99 * (first.discharge_pressure_pa - 5 * PSI))
    assert second.discharge_pressure_pa == pytest.approx(1.01 * TWO_STAGE_CONDITIONS["discharge_pressure_pa"])


def test_without_a_cooler_the_next_stage_takes_the_gas_as_it_comes():
    first, second, third = (
        load_table(in_series([0.3, 0.24, 0.2], cooler_k=None), PIPELINE_GAS, **at(5e5, 4e6)).steps[0].stages
    )
    assert second.suction_temperature_k == pytest.approx(first.mixed_temperature_k, abs=0.5)
    assert third.suction_temperature_k == pytest.approx(second.mixed_temperature_k, abs=0.5)


def test_a_last_stage_with_nothing_left_to_do_blows_through():
    (step,) = load_table(in_series([0.3, 0.15]), PIPELINE_GAS, **at(1e6, 2e6)).steps
    assert (step.safe, step.reasons) == (True, ())
    assert "Gas blows through uncompressed in stage 2" in step.warnings
    assert 0.9 < ratios(step)[1] < 1
    assert step.stages[1].power_w > 0


def test_gas_may_blow_through_a_stage_that_is_deactivated_on_purpose():
    (step,) = load_table(in_series([0.3, 0.2], (off(1),)), PIPELINE_GAS, **at(2e6, 4e6)).steps
    assert step.safe
    assert 0.95 < ratios(step)[0] < 1
    assert step.mass_flow_kg_s > 0


@pytest.mark.parametrize("setting", [Step(), off(2)])
def test_a_ratio_beyond_reach_blanks_off_with_no_flow(setting):
    (step,) = load_table(in_series([0.3, 0.2], (setting,), clearance=1.0), PIPELINE_GAS, **at(2e5, 4e6)).steps
    assert step.failed == ("blank_off",)
    assert step.mass_flow_kg_s == 0
    # A clearance of 100 % lets the volume halve, which without slip is a ratio of 2 to the power k.
    assert 2.2 < ratios(step)[0] < 2**1.3


def test_gas_that_condenses_in_a_cooler_gives_a_reason_and_no_number():
    (step,) = load_table(in_series([0.3, 0.15], cooler_k=280.0), Gas({"propane": 1}), **at(3e5, 2e6)).steps
    assert step.reasons == ("The gas in stage 2 would be liquid: over half condenses in the cooler",)
    assert (step.safe, step.power_w, step.mass_flow_kg_s, step.stages) == (False, None, None, ())


def test_a_balance_that_is_not_found_gives_a_reason_and_no_number(monkeypatch):
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 1)
    (step,) = load_table(in_series([0.3, 0.15]), PIPELINE_GAS, **at(1e6, 2e6)).steps
    assert (step.safe, step.power_w, step.failed) == (False, None, ("no_solution",))


def test_a_line_loss_above_the_suction_pressure_gives_a_reason_and_no_number():
    machine = in_series([0.3])
    machine = replace(machine, stages=(replace(machine.stages[0], suction_drop=LineLoss(2e5)),))
    (step,) = load_table(machine, PIPELINE_GAS, **at(1e5, 3e5)).steps
    assert (step.safe, step.power_w) == (False, None)
    assert "line loss" in step.reasons[0]
