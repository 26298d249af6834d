from dataclasses import replace

import pytest

from app.engines.recip import LineLoss, Stage, Step
from tests.engines.recip.ideal_gas import compact_table, cylinder, gas_power_w, machine

LOAD_W = gas_power_w() / 0.95
OVERLOAD = "Load is above the driver's allowed power"


def two_steps(allowed_w, **limits):
    return compact_table(machine(steps=(Step(), Step()), rated_power_w=allowed_w, rated_speed_rpm=600, limits=limits))


@pytest.mark.parametrize("allowed", [0.9, 1.1])
def test_overload_is_judged_again_on_each_steps_corrected_load(allowed):
    factors = [allowed * 1.01, allowed * 0.99]
    over, under = two_steps(allowed * LOAD_W).scaled(factors, [1, 1]).table().steps
    assert (over.safe, over.overloaded, over.failed, over.reasons) == (True, True, ("power",), (OVERLOAD,))
    assert (under.safe, under.overloaded, under.failed, under.reasons) == (True, False, (), ())
    assert [over.power_w, under.power_w] == pytest.approx([LOAD_W * factor for factor in factors], rel=5e-4)
    assert [over.margins[-1], under.margins[-1]] == pytest.approx([-0.01, 0.01], abs=5e-4)


def test_a_corrected_load_exactly_at_the_allowed_power_is_no_overload():
    plain = two_steps(LOAD_W)
    plain = replace(plain, allowed_power_w=2 * plain.step(1).power_w)
    step = plain.scaled([2, 2], [1, 1]).table().steps[0]
    assert (step.overloaded, step.failed) == (False, ())


def test_no_correction_makes_an_unsafe_step_safe():
    plain = two_steps(0.9 * LOAD_W, max_pressure_ratio=1.5)
    step = plain.scaled([0.5, 0.5], [0.5, 0.5]).table().steps[0]
    assert (step.safe, step.failed, step.reasons) == (False, ("pressure_ratio",), ("Pressure ratio is too high",))
    assert step.margins[:-1] == plain.table().steps[0].margins[:-1]


@pytest.mark.parametrize(("power", "flow"), [(1, 1.5), (1.5, 1), (2, 2), (1, 1)])
def test_power_and_flow_each_take_their_own_factor_also_without_a_power_rating(power, flow):
    plain = compact_table(machine())
    (before,), (after,) = plain.table().steps, plain.scaled([power], [flow]).table().steps
    for old, new in ((before, after), (before.stages[0], after.stages[0])):
        assert (new.power_w, new.mass_flow_kg_s) == pytest.approx((old.power_w * power, old.mass_flow_kg_s * flow))
    assert (after.safe, after.overloaded) == (True, False)


def test_a_step_without_numbers_gains_none():
    plain = compact_table(machine(stages=(Stage((cylinder(),), suction_drop=LineLoss(1e6)),), rated_power_w=1))
    assert plain.scaled([1.1], [1.1]).table() == plain.table()


def test_a_wrong_count_of_factors_is_refused():
    with pytest.raises(ValueError, match="broadcast"):
        two_steps(LOAD_W).scaled([1.1] * 3)
