"""Not knowing is neither safe nor unsafe, and a step that rests on a guess is never plainly safe."""

import copy
import pickle
from dataclasses import replace

import pytest
from pydantic import TypeAdapter

from app.engines.gas import Gas
from app.engines.recip import LoadTable, StageLimits, Step, load_table
from app.engines.recip.results import TableNotes
from tests.engines.recip.machines import (
    COPLEY,
    PIPELINE_GAS,
    RICH_GAS,
    TWO_STAGE,
    TWO_STAGE_CONDITIONS,
    WET_THREE_STAGE,
    WET_THREE_STAGE_CONDITIONS,
    at,
    conditions,
    kelvin,
    one_cylinder,
    with_limits,
)
from tests.engines.recip.test_balance import in_series
from tests.engines.recip.test_streams import with_stage


def warned(machine, gas=PIPELINE_GAS, **point):
    (step,) = load_table(machine, gas, **at(2e6, 4e6) | point).steps
    assert step.safe
    return step.warned


def test_a_table_of_steps_found_unsafe_is_an_answer_and_one_of_unsolved_steps_is_not():
    unsafe = load_table(COPLEY, PIPELINE_GAS, **conditions(discharge_psig=1000))
    assert {(step.safe, step.solved) for step in unsafe.steps} == {(False, True)}
    assert unsafe.no_answer is None
    unknown = load_table(in_series([0.3, 0.15], cooler_k=240.0), Gas({"propane": 1}), **at(3e5, 2e6))
    assert {(step.safe, step.solved) for step in unknown.steps} == {(False, False)}
    assert unknown.no_answer.startswith("The model cannot work out any step. The gas in stage 2 would be liquid")

    usable = load_table(COPLEY, PIPELINE_GAS, **conditions()).steps[4]
    assert LoadTable((usable, *unknown.steps), None, ()).no_answer is None
    for unusable in (unsafe.steps[0], usable._replace(overloaded=True)):
        assert "some steps" in LoadTable((unusable, *unknown.steps), None, ()).no_answer


def test_a_machine_with_all_its_data_has_no_warning():
    for machine, point in ((COPLEY, conditions()), (TWO_STAGE, TWO_STAGE_CONDITIONS)):
        assert {step.warnings for step in load_table(machine, PIPELINE_GAS, **point).steps} == {()}


@pytest.mark.parametrize(
    ("machine", "point", "key"),
    [
        (one_cylinder(suction_valve_area_m2=None), {}, "guessed_valves"),
        (one_cylinder(reciprocating_mass_kg=300, mass_is_estimate=True), {}, "estimated_mass"),
        (one_cylinder((Step(deactivate=("1.crank_end",)),)), {}, "no_reversal"),
        (one_cylinder(crank_end=None), {}, "no_reversal"),
        (
            one_cylinder((Step(deactivate=("1.head_end", "1.crank_end")),), reciprocating_mass_kg=300),
            {},
            "idle_cylinder",
        ),
        (one_cylinder(), {"suction_pressure_pa": 9e4, "discharge_pressure_pa": 2e5}, "vacuum"),
        (one_cylinder(reciprocating_mass_kg=300), {"discharge_pressure_pa": 1.99e6}, "blow_through"),
        (one_cylinder(), {"suction_temperature_k": 410}, "hot_discharge"),
        # 80 MPa on a rod of 60 mm is 226 kN, which is 3.2 MPa on a piston of 300 mm.
        (one_cylinder(), {"suction_pressure_pa": 3e6, "discharge_pressure_pa": 6.2e6}, "heavy_rod_load"),
    ],
)
def test_each_guess_or_uncovered_danger_warns_and_leaves_the_step_usable(machine, point, key):
    assert warned(one_cylinder()) == ()
    assert warned(machine, **point) == (key,)


@pytest.mark.parametrize(("gas", "limit_f"), [(PIPELINE_GAS, 350), (Gas({"hydrogen": 70, "methane": 30}), 300)])
def test_the_heat_warning_starts_at_the_usual_limit_unless_the_file_has_its_own(gas, limit_f):
    seen = set()
    for suction_k in range(320, 410, 3):
        (step,) = load_table(one_cylinder(), gas, **at(2e6, 4e6, suction_k)).steps
        seen.add((step.stages[0].discharge_temperature_k > kelvin(limit_f), f"{limit_f} °F" in "".join(step.warnings)))
    assert seen == {(False, False), (True, True)}
    assert warned(with_limits(one_cylinder(), max_discharge_temperature_k=600), gas, suction_temperature_k=410) == ()


def test_on_bypass_every_step_of_a_multistage_unit_is_usable_whichever_transmitter_reads_higher():
    for discharge_psig in (170, 180, 190):
        table = load_table(TWO_STAGE, PIPELINE_GAS, **conditions(180, discharge_psig, 70, 1000))
        assert {(step.safe, "blow_through" in step.warned) for step in table.steps} == {(True, True)}


def test_blow_through_beyond_a_rating_is_unsafe_for_that_rating():
    machine = with_stage(TWO_STAGE, 0, limits=StageLimits(max_discharge_pressure_pa=1.4e6))
    assert load_table(machine, PIPELINE_GAS, **conditions(180, 180, 70, 1000)).steps[0].failed == (
        "discharge_pressure",
    )


@pytest.mark.parametrize(
    ("cooler", "ambient_k", "measured_k", "expected_k", "warns"),
    [
        ({}, None, None, 310, False),
        ({}, 300, None, 310, False),
        ({}, 312, None, 312 + 10 / 1.8, True),
        ({}, 312, 305, 305, False),
        ({"water_cooled": True}, 312, None, 310, False),
        ({"cooler_approach_k": 12}, 280, None, 310, False),
        ({"cooler_approach_k": 12}, 312, None, 324, False),
        ({"cooler_approach_k": 12}, None, None, 310, True),
        ({"cooler_approach_k": 12, "cooler_outlet_k": None}, 280, None, 292, False),
        ({"cooler_approach_k": 12, "cooler_outlet_k": None}, None, None, kelvin(100) + 12, True),
        ({"cooler_outlet_k": None}, 312, 333, 333, False),
    ],
)
def test_a_coolers_outlet_is_measured_or_follows_ambient(cooler, ambient_k, measured_k, expected_k, warns):
    machine = with_stage(in_series([0.3, 0.2], cooler_k=310), 0, **cooler)
    measured = {"ambient_temperature_k": ambient_k, "stage_suction_temperatures_k": [measured_k]}
    (step,) = load_table(machine, PIPELINE_GAS, **at(1e6, 6e6), **measured).steps
    assert (step.stages[1].suction_temperature_k, "assumed_cooler" in step.warned) == (pytest.approx(expected_k), warns)


def test_an_assumed_approach_warns_where_a_stated_one_makes_the_step_unsafe():
    machine = replace(in_series([0.3, 0.2], cooler_k=310), rated_power_w=1.0)
    hottest_k = load_table(machine, PIPELINE_GAS, **at(1e6, 8e6)).steps[0].stages[1].discharge_temperature_k
    machine, point = with_limits(machine, max_discharge_temperature_k=hottest_k + 1), at(1e6, 8e6)
    table = load_table(machine, PIPELINE_GAS, **point, ambient_temperature_k=320)
    (step,) = table.steps
    assert (step.safe, step.failed) == (True, ("power",))
    assert [check.key for check, margin in zip(table.checks, step.margins, strict=True) if margin < 0] == ["power"]
    assert "Discharge temperature is too high in stage 2 at the assumed cooler outlet" in step.warnings
    stated = with_stage(machine, 0, cooler_approach_k=10 / 1.8)
    assert not load_table(stated, PIPELINE_GAS, **point, ambient_temperature_k=320).steps[0].safe


def through_json(table):
    kind = TypeAdapter(tuple[LoadTable, TableNotes])
    bare, notes = kind.validate_json(kind.dump_json((table, TableNotes.of(table))))
    return notes.onto(bare)


@pytest.mark.parametrize(
    "carry",
    [
        lambda table: pickle.loads(pickle.dumps(table)),
        copy.deepcopy,
        lambda table: table._replace(steps=[step._replace(safe=False) for step in table.steps]),
        through_json,
    ],
)
def test_warnings_and_liquid_are_no_fields_but_go_wherever_the_table_goes(carry):
    table = load_table(WET_THREE_STAGE, RICH_GAS, **WET_THREE_STAGE_CONDITIONS, ambient_temperature_k=300)
    before, after = table.steps[3], carry(table).steps[3]
    assert (len(after), len(after.stages[1])) == (11, 7)
    assert after.warnings == before.warnings != ()
    assert after.stages[1].liquid_kg_s == before.stages[1].liquid_kg_s > 0


def test_a_heavy_rod_load_warns_only_on_the_side_that_has_no_rating():
    heavy = {"suction_pressure_pa": 3e6, "discharge_pressure_pa": 6.2e6}  # 235 kN of compression, 209 kN of tension
    assert warned(with_limits(one_cylinder(), max_rod_compression_n=3e5), **heavy) == ()
    assert warned(with_limits(one_cylinder(), max_rod_tension_n=3e5), **heavy) == ("heavy_rod_load",)
