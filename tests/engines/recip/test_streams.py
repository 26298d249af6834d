"""Liquid drop-out, sidestreams and further services."""

from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from app.engines.gas import Gas, GasStateError
from app.engines.recip import LineLoss, Service, ServiceConditions, Sidestream, Step, load_table, step_detail
from app.engines.recip.batch import Case, load_tables
from app.errors import InputError
from tests.engines.gas.test_scrubber import separated
from tests.engines.recip.machines import PIPELINE_GAS, RICH_GAS, WET_THREE_STAGE, WET_THREE_STAGE_CONDITIONS, at
from tests.engines.recip.test_balance import in_series, off

typical = Gas.from_specific_gravity
METHANE, NITROGEN = Gas({"methane": 1}), Gas({"nitrogen": 1})
UNLOADINGS = (Step(), *(Step(deactivate=(f"{throw}.head_end",)) for throw in (1, 2, 3)))


def with_stage(machine, index, **changes):
    stages = list(machine.stages)
    stages[index] = replace(stages[index], **changes)
    return replace(machine, stages=tuple(stages))


def assert_balanced(step):
    for before, after in pairwise(step.stages):
        assert 0 <= before.water_kg_s <= before.liquid_kg_s
        passed_on = before.mass_flow_kg_s - before.liquid_kg_s + after.sidestream_kg_s
        assert after.mass_flow_kg_s == pytest.approx(passed_on, rel=1e-6, abs=1e-7)
    assert (step.mass_flow_kg_s, step.stages[-1].liquid_kg_s) == (step.stages[-1].mass_flow_kg_s, 0)


@st.composite
def wet_machines(draw):
    bores_m = [0.4]
    for _ in range(draw(st.integers(2, 3))):
        bores_m.append(bores_m[-1] * draw(st.floats(0.6, 0.9)))
    machine = in_series(
        bores_m, (*UNLOADINGS, off(2)), draw(st.floats(0.1, 0.6)), draw(st.sampled_from([None, 295, 320]))
    )
    joining = st.builds(Sidestream, st.floats(0, 0.5), st.sampled_from([None, 285]), st.sampled_from([None, NITROGEN]))
    for index in range(1, len(bores_m)):
        sidestream = draw(st.none() | joining | st.builds(Sidestream, st.floats(-0.04, 0)))
        machine = with_stage(machine, index, sidestream=sidestream)
    return replace(machine, water_saturated=draw(st.booleans()))


@settings(max_examples=60)
@given(
    wet_machines(),
    st.sampled_from([PIPELINE_GAS, RICH_GAS, typical(1.1, "field"), typical(0.9, "sour")]),
    st.floats(2e5, 5e5),
    st.floats(1, 15),
)
def test_mass_balances_with_drop_out_and_sidestreams(machine, gas, suction_pa, ratio):
    (compact,) = load_tables(machine, [Case(gas, **at(suction_pa, suction_pa * ratio, 305))])
    table = compact.table()
    assert table.steps[0].solved
    for step in (*table.steps, *compact.scaled(1.02, 0.95).table().steps):
        if step.solved:
            event(f"liquid: {any(stage.liquid_kg_s for stage in step.stages)}")
            assert_balanced(step)


def test_each_stage_of_a_wet_unit_gives_what_it_gives_alone_on_the_gas_that_is_left():
    table = load_table(WET_THREE_STAGE, RICH_GAS, **WET_THREE_STAGE_CONDITIONS)
    for step, setting in list(zip(table.steps, WET_THREE_STAGE.steps, strict=True))[::6]:
        point = WET_THREE_STAGE_CONDITIONS["suction_pressure_pa"], WET_THREE_STAGE_CONDITIONS["suction_temperature_k"]
        fractions, before = separated(RICH_GAS, *point, saturate=True).vapour[0], None
        for result, stage, throws in zip(step.stages, WET_THREE_STAGE.stages, ("13", "2", "4"), strict=True):
            gas = Gas(dict(zip((*RICH_GAS.mole_fractions, "water"), fractions, strict=True)))
            if before:
                found = separated(gas, result.suction_pressure_pa, result.suction_temperature_k)
                share = found.water_share[0] + found.condensate_share[0]
                assert before.liquid_kg_s == pytest.approx(before.mass_flow_kg_s * share, rel=0.01)
                fractions = found.vapour[0]
                gas = Gas(dict(zip(gas.mole_fractions, fractions, strict=True)))
            own = Step(
                tuple(name for name in setting.open if name[1] in throws),
                tuple(name for name in setting.deactivate if name[0] in throws),
            )
            bare = replace(stage, suction_drop=LineLoss(), discharge_drop=LineLoss())
            alone = replace(WET_THREE_STAGE, stages=(bare,), steps=(own,), water_saturated=False)
            (exact,) = load_table(alone, gas, **at(*result[:3], 1000)).steps[0].stages
            assert tuple(result) == pytest.approx(tuple(exact), rel=4e-3)
            assert result.specific_gravity == pytest.approx(gas.specific_gravity, rel=5e-4)
            before = result
        assert step.stages[1].liquid_kg_s > 5 * step.stages[1].water_kg_s > 0


def test_saturated_air_loses_the_water_that_raoults_law_says():
    machine = replace(in_series([0.4, 0.22], cooler_k=303.15), water_saturated=True)
    first, second = load_table(machine, Gas.air(), **at(1e5, 9e5, 303.15)).steps[0].stages

    def water_per_air(pressure_pa):
        return 0.622 * 4247 / (pressure_pa - 4247)  # the steam tables' vapour pressure at 30 °C

    air_kg_s = first.mass_flow_kg_s / (1 + water_per_air(1e5))
    expected_kg_s = air_kg_s * (water_per_air(1e5) - water_per_air(second.suction_pressure_pa))
    assert first.liquid_kg_s == first.water_kg_s == pytest.approx(expected_kg_s, rel=0.01)


def test_a_dry_gas_leaves_no_liquid_and_keeps_its_gravity():
    for stage in load_table(in_series([0.3, 0.2]), PIPELINE_GAS, **at(1e6, 6e6)).steps[0].stages:
        assert (stage.liquid_kg_s, stage.specific_gravity) == (0, None)


@pytest.mark.parametrize(
    ("gas", "suction_pa", "discharge_pa"),
    [
        (typical(1.6), 1.5e5, 1.8e6),
        (typical(1.6, "field"), 1.1e5, 1.2e6),
        (typical(0.9, "sour"), 4e5, 1e7),
        (typical(1.29, "sour"), 5e5, 1.2e7),
        (typical(0.8, "field"), 4e6, 4e7),
        (Gas({"carbon_dioxide": 1}), 1.5e6, 2e7),
        (typical(1.48, "carbon_dioxide"), 4e6, 2.5e7),
        (Gas({"ethane": 98, "propane": 2}), 1.5e6, 1.4e7),
    ],
)
@pytest.mark.parametrize("saturated", [False, True])
def test_heavy_sour_and_dense_gas_run(gas, suction_pa, discharge_pa, saturated):
    machine = replace(in_series([0.3, 0.2, 0.13], UNLOADINGS, cooler_k=316), water_saturated=saturated)
    for step in load_table(machine, gas, **at(suction_pa, discharge_pa, 312)).steps:
        assert step.solved
        assert step.mass_flow_kg_s > 0
        assert_balanced(step)


def test_a_stage_on_dense_gas_gives_what_it_gives_alone():
    gas, machine = typical(1.48, "carbon_dioxide"), in_series([0.3, 0.2, 0.13], cooler_k=316)
    for result, stage in zip(
        load_table(machine, gas, **at(4e6, 2.5e7, 312)).steps[0].stages, machine.stages, strict=True
    ):
        (exact,) = load_table(replace(machine, stages=(stage,)), gas, **at(*result[:3])).steps[0].stages
        assert tuple(result) == pytest.approx(tuple(exact), rel=0.02)


@pytest.mark.parametrize("bores_m", [[0.3], [0.3, 0.2]])
def test_a_little_liquid_at_suction_is_scrubbed_but_much_is_refused(bores_m):
    wet = Gas({**PIPELINE_GAS.mole_fractions, "water": 0.02})
    (step,) = load_table(in_series(bores_m), wet, **at(2e6, 6e6, 280)).steps
    (dry,) = load_table(in_series(bores_m), PIPELINE_GAS, **at(2e6, 6e6, 280)).steps
    assert (step.power_w, step.warned) == (pytest.approx(dry.power_w, rel=2e-3), dry.warned)
    assert "wet_suction" in load_table(in_series(bores_m), RICH_GAS, **at(2e6, 6e6, 280)).steps[0].warned
    with pytest.raises(GasStateError, match="partly liquid"):
        load_table(in_series(bores_m), typical(1.3, "field"), **at(2e6, 6e6, 280))


def test_a_sidestream_mixes_by_moles_and_by_heat_capacity():
    machine = with_stage(in_series([0.3, 0.25], cooler_k=320), 1, sidestream=Sidestream(0.3, 280, NITROGEN))
    (step,) = load_table(machine, METHANE, **at(3e5, 2e6)).steps
    first, second = step.stages
    flow = first.mass_flow_kg_s
    molar_mass = (flow + 0.3) / (flow / 16.043 + 0.3 / 28.013)
    heat = flow * 2280, 0.3 * 1040  # with the cp of methane and of nitrogen near 320 K
    assert second.specific_gravity == pytest.approx(molar_mass / 28.965, rel=2e-3)
    assert second.suction_temperature_k == pytest.approx((heat[0] * 320 + heat[1] * 280) / sum(heat), abs=0.2)
    assert "assumed_sidestream" in step.warned


def test_a_measured_sidestream_replaces_the_stated_one_and_moves_the_interstage_pressure():
    plain = in_series([0.3, 0.2])
    machine = with_stage(plain, 1, sidestream=Sidestream(0.2))
    drawn, none, joined = (
        load_table(machine, METHANE, **at(5e5, 3e6), sidestreams_kg_s={2: flow}).steps[0] for flow in (-0.1, 0, 0.1)
    )
    assert drawn.stages[0][1] < none.stages[0][1] < joined.stages[0][1]
    assert none.power_w == pytest.approx(load_table(plain, METHANE, **at(5e5, 3e6)).steps[0].power_w, rel=1e-3)
    assert "assumed_sidestream" not in joined.warned


VAPOUR = Service(
    name="vapour",
    suction_pressure_pa=2e5,
    discharge_pressure_pa=1.5e6,
    suction_temperature_k=310,
    gas=typical(1.2, "field"),
)
WHOLE = in_series([0.3, 0.2, 0.35, 0.22], (Step(), Step(deactivate=("3.head_end",))))
FRAME = replace(
    WHOLE,
    stages=(*WHOLE.stages[:2], *(replace(stage, service="vapour") for stage in WHOLE.stages[2:])),
    services=(VAPOUR,),
    auxiliary_power_w=5e3,
)


def test_each_service_gives_what_it_gives_alone_and_the_driver_carries_both():
    lines = ServiceConditions(2.2e5, 1.6e6, 305)
    table = load_table(FRAME, PIPELINE_GAS, **at(1e6, 5e6), services={"vapour": lines})
    (own,) = load_table(replace(WHOLE, stages=WHOLE.stages[:2], steps=(Step(),)), PIPELINE_GAS, **at(1e6, 5e6)).steps
    others = load_table(replace(WHOLE, stages=WHOLE.stages[2:]), VAPOUR.gas, **at(*lines)).steps
    for step, other in zip(table.steps, others, strict=True):
        for part, alone in zip(
            (*step.stages, *step.throws), (*own.stages, *other.stages, *own.throws, *other.throws), strict=True
        ):
            assert [x or 0 for x in part] == pytest.approx([x or 0 for x in alone], rel=1e-6)
        assert step.power_w == pytest.approx(own.power_w + other.power_w + 5e3)
        assert step.mass_flow_kg_s == pytest.approx(own.mass_flow_kg_s)
        assert step.stages[2].liquid_kg_s == pytest.approx(other.stages[0].liquid_kg_s)
        assert (step.safe, "assumed_service" in step.warned) == (True, False)
    detail = step_detail(FRAME, PIPELINE_GAS, 2, **at(1e6, 5e6), services={"vapour": lines})
    assert sum(end.power_w for end in detail.ends) + 5e3 == pytest.approx(table.steps[1].power_w)


def test_either_service_can_make_a_step_unsafe_or_leave_it_without_an_answer():
    def step(machine=FRAME, **lines):
        return load_table(
            machine, PIPELINE_GAS, **at(1e6, 5e6), services={"vapour": VAPOUR.conditions._replace(**lines)}
        ).steps[0]

    assert step(discharge_pressure_pa=1.5e5).reasons[0].endswith("blows through in stages 3 and 4")
    flooded = step(with_stage(FRAME, 2, cooler_outlet_k=200))
    assert (flooded.solved, flooded.reasons[0][:18]) == (False, "The gas in stage 4")


def test_a_service_that_is_not_measured_is_taken_as_stated_with_a_warning():
    (step, _) = load_table(FRAME, PIPELINE_GAS, **at(1e6, 5e6)).steps
    assert (step.stages[2].suction_pressure_pa, step.stages[3].discharge_pressure_pa) == (2e5, 1.5e6)
    assert "Service vapour is taken at its stated conditions" in step.warnings


def test_a_tuning_of_flow_leaves_the_other_service_alone():
    (table,) = load_tables(FRAME, [Case(PIPELINE_GAS, **at(1e6, 5e6))])
    pairs = zip(table.scaled(1, 0.9).step(1).stages, table.step(1).stages, strict=True)
    assert [new.mass_flow_kg_s / old.mass_flow_kg_s for new, old in pairs] == pytest.approx([0.9, 0.9, 1, 1])


@pytest.mark.parametrize(
    ("measured", "named"),
    [
        ({"services": {"vapor": VAPOUR.conditions}}, "no service vapor"),
        ({"services": {"vapour": ServiceConditions(0, 1e6, 300)}}, "service vapour"),
        ({"sidestreams_kg_s": {2: 0.1}}, "no sidestream before stage 2"),
        ({"stage_suction_temperatures_k": [300] * 4}, "takes 3"),
        ({"stage_suction_temperatures_k": [None, float("nan")]}, "temperature of stage 3"),
    ],
)
def test_a_measurement_that_fits_nothing_is_refused_by_name(measured, named):
    with pytest.raises(InputError, match=named):
        load_table(FRAME, PIPELINE_GAS, **at(1e6, 5e6), **measured)


@pytest.mark.parametrize(("cooler_k", "vapour_pressure_pa"), [(290.0, 769e3), (295.0, 878e3)])
def test_a_pure_vapour_condenses_at_its_vapour_pressure_in_the_share_that_balances(cooler_k, vapour_pressure_pa):
    """The vapour pressures are CoolProp's."""
    machine, shares = in_series([0.3, 0.15], cooler_k=cooler_k), []
    for ratio in (2.05, 2.15, 2.25, 2.35, 2.45, 2.55):
        (step,) = load_table(machine, Gas({"propane": 1}), **at(3.2e5, ratio * vapour_pressure_pa)).steps
        first, second = step.stages
        assert second.suction_pressure_pa == pytest.approx(vapour_pressure_pa, rel=0.03)
        shares.append(first.liquid_kg_s / first.mass_flow_kg_s)
    assert 0 < shares[0] < shares[-1] < 0.5
    assert shares == sorted(shares)
