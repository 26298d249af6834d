from dataclasses import replace

import pytest

from app.engines.recip import StageLimits, load_table
from app.engines.recip.table import not_checked
from tests.engines.recip.machines import (
    COPLEY,
    HP,
    PIPELINE_GAS,
    TWO_STAGE,
    TWO_STAGE_CONDITIONS,
    at,
    conditions,
    one_cylinder,
    psig,
    with_limits,
)  # fmt: skip


def table(machine=COPLEY, **point):
    return load_table(machine, PIPELINE_GAS, **conditions() | point)


def change_stage(machine, index, **changes):
    stages = list(machine.stages)
    stages[index] = replace(stages[index], **changes)
    return replace(machine, stages=tuple(stages))


@pytest.mark.parametrize(
    ("limit", "key", "quantity"),
    [
        ("max_discharge_pressure_pa", "discharge_pressure", lambda s, t: s.discharge_pressure_pa),
        ("max_discharge_temperature_k", "discharge_temperature", lambda s, t: s.discharge_temperature_k),
        (
            "max_pressure_difference_pa",
            "pressure_difference",
            lambda s, t: s.discharge_pressure_pa - s.suction_pressure_pa,
        ),
        ("max_pressure_ratio", "pressure_ratio", lambda s, t: s.discharge_pressure_pa / s.suction_pressure_pa),
        ("max_rod_compression_n", "rod_compression", lambda s, t: t.gas_compression_n),
        ("max_rod_tension_n", "rod_tension", lambda s, t: t.gas_tension_n),
        ("max_rod_total_n", "rod_total", lambda s, t: t.gas_compression_n + t.gas_tension_n),
        ("max_net_rod_compression_n", "net_rod_compression", lambda s, t: t.net_compression_n),
        ("max_net_rod_tension_n", "net_rod_tension", lambda s, t: t.net_tension_n),
        ("min_reversal_deg", "reversal_angle", lambda s, t: t.reversal_deg),
        ("min_reversal_fraction", "reversal_load", lambda s, t: t.reversal_fraction),
    ],
)
def test_each_limit_ends_a_step_just_where_its_quantity_crosses_it(limit, key, quantity):
    roomy = with_limits(replace(COPLEY, rated_power_w=None), max_net_rod_compression_n=1e7, max_net_rod_tension_n=1e7)
    step = table(roomy).steps[0]
    value = quantity(step.stages[0], step.throws[0])
    inside, outside = (1.001, 0.999) if limit.startswith("max") else (0.999, 1.001)
    assert table(with_limits(roomy, **{limit: value * inside})).steps[0].safe
    crossed = table(with_limits(roomy, **{limit: value * outside}))
    assert (crossed.steps[0].safe, crossed.steps[0].failed) == (False, (key,))
    check, margin = next(
        pair for pair in zip(crossed.checks, crossed.steps[0].margins, strict=True) if pair[0].key == key
    )
    assert margin == pytest.approx(-0.001, rel=0.01)
    assert check.value(margin) == pytest.approx(value)


def test_an_open_pocket_runs_into_low_volumetric_efficiency_and_then_blank_off():
    def failed(discharge_psig):
        closed, _, opened, *_ = table(suction_pressure_pa=psig(200), discharge_pressure_pa=psig(discharge_psig)).steps
        assert closed.safe
        return set(opened.failed)

    assert failed(400) == set()
    assert failed(450) == {"suction_volumetric_efficiency", "discharge_volumetric_efficiency"}
    assert "blank_off" in failed(560)


def test_an_overloaded_step_has_a_reason_but_stays_safe():
    heavy, *_, light = table(replace(COPLEY, rated_power_w=2000 * HP, steps=COPLEY.steps[:10])).steps
    assert (heavy.safe, heavy.overloaded, heavy.reasons) == (True, True, ("Load is above the driver's allowed power",))
    assert (light.safe, light.overloaded, light.reasons) == (True, False, ())


@pytest.mark.parametrize(
    ("speed_rpm", "ambient_k", "share"),
    [
        (330, 280, 1),
        (335, 280, 1),
        (264, 280, 0.8),
        (330, 310, 0.95),
        (264, 320, 0.72),
        (330, 330, 0.85),
        (330, None, 1),
    ],
)
def test_allowed_power_follows_speed_and_ambient(speed_rpm, ambient_k, share):
    machine = replace(COPLEY, ambient_derating=((300, 1.0), (320, 0.9)))
    result = table(machine, speed_rpm=speed_rpm, ambient_temperature_k=ambient_k)
    assert result.allowed_power_w == pytest.approx(2700 * HP * share)
    assert ("Ambient derating" in result.not_checked) == (ambient_k is None)


@pytest.mark.parametrize(("speed_rpm", "failed"), [(237, ("min_speed",)), (238, ()), (346, ()), (347, ("max_speed",))])
def test_speed_may_hunt_a_little_around_its_limits(speed_rpm, failed):
    assert table(speed_rpm=speed_rpm).steps[4].failed == failed


def test_suction_above_discharge_is_throttling_and_never_negative_power():
    for step in table(discharge_pressure_pa=psig(250)).steps:
        assert not step.safe
        assert "throttling" in step.failed
        assert step.power_w > 0


def test_a_reason_names_every_throw_that_it_concerns():
    assert table().steps[13].reasons == ("Crosshead pin load does not reverse strongly enough on throws 1 and 2",)


def test_a_stage_limit_or_a_cylinder_rating_applies_to_that_stage_alone():
    first, *others = TWO_STAGE.stages[0].cylinders
    for machine in (
        change_stage(TWO_STAGE, 0, limits=StageLimits(max_discharge_pressure_pa=psig(400))),
        change_stage(TWO_STAGE, 0, cylinders=(replace(first, max_pressure_pa=psig(400)), *others)),
    ):
        assert table(machine, **TWO_STAGE_CONDITIONS).steps[0].reasons == ("Discharge pressure is too high in stage 1",)


def test_a_check_without_data_is_listed_and_never_passed():
    bare = load_table(one_cylinder(), PIPELINE_GAS, **at(2e6, 4e6))
    assert [check.key for check in bare.checks] == ["throttling", "blank_off"]
    assert {"Discharge temperature", "Rod load in tension", "Pin reversal angle", "Allowed power"} < {*bare.not_checked}
    assert (bare.allowed_power_w, bare.steps[0].rod_load_fraction, bare.steps[0].throws[0].reversal_deg) == (None,) * 3
    assert not_checked(COPLEY) == ("Pressure difference",)


def test_a_throw_without_its_mass_or_rod_is_named_as_not_checked():
    first, second, third = COPLEY.stages[0].cylinders
    result = table(
        change_stage(COPLEY, 0, cylinders=(first, replace(second, reciprocating_mass_kg=None), replace(third, rod_m=0)))
    )
    assert {"Pin reversal angle (throw 2)", "Rod load from the rod's own area (throw 3)"} < set(result.not_checked)
    assert [throw.net_tension_n is None for throw in result.steps[0].throws] == [False, True, False]
