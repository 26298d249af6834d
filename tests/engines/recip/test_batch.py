"""Many tables in one call, and tables as arrays."""

import math
import pickle
import random
from dataclasses import replace

import numpy as np
import pytest

from app.engines.gas import Gas, GasStateError
from app.engines.recip import LineLoss, ServiceConditions, Sidestream, batch, load_table
from app.engines.recip.batch import Case, load_tables
from app.engines.recip.compact import CompactTable
from app.engines.recip.frame import prepare
from app.engines.recip.results import TableNotes
from app.engines.recip.stages import newton
from app.errors import CrossheadError, InputError, NotFoundError
from tests.engines.recip.machines import COPLEY, PIPELINE_GAS, RICH_GAS, TWO_STAGE, WET_THREE_STAGE, one_cylinder
from tests.engines.recip.test_balance import in_series, off
from tests.engines.recip.test_streams import FRAME, NITROGEN, UNLOADINGS, VAPOUR, with_stage

typical = Gas.from_specific_gravity
MOIST = Gas({**RICH_GAS.mole_fractions, "water": 0.004})
GASES = (
    PIPELINE_GAS, PIPELINE_GAS, RICH_GAS, MOIST, typical(0.7, "field"), typical(0.9, "field"), typical(1.1, "field"),
    Gas({"propane": 1}), Gas({"carbon_dioxide": 1}), Gas({"hydrogen": 1}),
)  # fmt: skip
THREE = in_series([0.4, 0.28, 0.19], (*UNLOADINGS, off(1), off(2)))
MACHINES = {
    "one stage": replace(COPLEY, ambient_derating=((300.0, 1.0), (320.0, 0.8))),
    "no limits, saturated": replace(with_stage(one_cylinder(), 0, suction_drop=LineLoss(1e5)), water_saturated=True),
    "two stages": replace(TWO_STAGE, steps=TWO_STAGE.steps[::3]),
    "wet": replace(WET_THREE_STAGE, steps=WET_THREE_STAGE.steps[::5]),
    "three stages": THREE,
    "no coolers": in_series([0.4, 0.28, 0.19], UNLOADINGS, cooler_k=None),
    "sidestream": with_stage(THREE, 1, sidestream=Sidestream(0.2, 285.0, NITROGEN)),
    "two services": FRAME,
}
ABSURD = (0.0, -1.0, math.nan, math.inf, 1e-300, 1e-3, 1e9, 1e300)


def random_cases(machine, seed, count):
    """Mostly plausible, with liquid, blow-through, blank-off and nonsense among them."""
    draw, stages = random.Random(seed), machine.own_stage_count
    cases = []
    for _ in range(count):
        suction_pa = 10 ** draw.uniform(4.9, 6.6)
        lines = [suction_pa, suction_pa * draw.uniform(0.85, 3.5) ** stages, draw.uniform(275, 320)]
        given = [*lines, draw.uniform(0.6, 1.1) * (machine.rated_speed_rpm or 600), draw.uniform(9e4, 1.02e5)]
        if draw.random() < 0.2:
            given[draw.randrange(len(given))] = draw.choice(ABSURD)
        measured_k = [draw.choice([None, draw.uniform(280, 330)]) for _ in machine.stages[1:]]
        case = Case(draw.choice(GASES), *given, draw.choice([None, draw.uniform(280, 330)]), measured_k)
        if any(stage.sidestream for stage in machine.stages) and draw.random() < 0.7:
            case = case._replace(sidestreams_kg_s={2: draw.uniform(-0.1, 0.4)})
        if machine.services and draw.random() < 0.7:
            suction_pa, discharge_pa, suction_k = VAPOUR.conditions
            lines = ServiceConditions(suction_pa * draw.uniform(0.5, 4), discharge_pa * draw.uniform(0.5, 4), suction_k)
            case = case._replace(services={VAPOUR.name: lines})
        cases.append(case)
    return cases


def alone(machine, case):
    arguments = case._asdict()
    try:
        return load_table(machine, arguments.pop("gas"), **arguments)
    except CrossheadError as error:
        return error


def close(these, those, share):
    return all(a == b or math.isclose(a, b, rel_tol=share, abs_tol=share) for a, b in zip(these, those, strict=True))


def assert_same(one, other):
    """Words and verdicts exactly. The net rod load is in single precision, and the rest differs by rounding."""
    assert one[1:] == other[1:]
    for step, twin in zip(one.steps, other.steps, strict=True):
        assert (step[:4], step.failed, step.notes) == (twin[:4], twin.failed, twin.notes)
        assert close(step[4:6], twin[4:6], 1e-9)
        assert close((step.rod_load_fraction, *step.margins), (twin.rod_load_fraction, *twin.margins), 1e-5)
        for stage, same in zip(step.stages, twin.stages, strict=True):
            assert close((*stage, *stage.notes), (*same, *same.notes), 1e-9)
        for throw, same in zip(step.throws, twin.throws, strict=True):
            assert close(throw, same, 1e-5)


def assert_as_one_by_one(machine, cases):
    tables = load_tables(machine, cases)
    assert len(tables) == len(cases)
    for index, case in enumerate(cases):
        expected = alone(machine, case)
        if isinstance(expected, CrossheadError):
            assert (type(tables.errors[index]), str(tables.errors[index])) == (type(expected), str(expected))
            assert not (tables.solved[index] | tables.safe[index] | tables.overloaded[index]).any()
        else:
            assert_same(tables[index].table(), expected)
    return tables


@pytest.mark.parametrize("name", MACHINES)
def test_a_table_does_not_depend_on_its_batch(name):
    tables = assert_as_one_by_one(MACHINES[name], random_cases(MACHINES[name], 1, 40))
    assert any(tables.errors)
    assert tables.solved.any()


@pytest.mark.long
@pytest.mark.parametrize("name", MACHINES)
def test_a_table_does_not_depend_on_its_batch_in_many_more_cases(name):
    assert_as_one_by_one(MACHINES[name], random_cases(MACHINES[name], 2, 600))


def test_a_long_batch_is_worked_out_in_parts(monkeypatch):
    monkeypatch.setattr(batch, "CELLS_AT_ONCE", 300)
    assert_as_one_by_one(COPLEY, random_cases(COPLEY, 3, 20))


def test_a_balance_that_is_not_found_leaves_the_others_alone(monkeypatch):
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 3)
    tables = assert_as_one_by_one(THREE, [Case(PIPELINE_GAS, 3e5, 3e5 * ratio, 300, 600) for ratio in (1, 3, 9, 27)])
    reasons = {reason for table in tables for verdict in table.verdicts for reason in verdict.reasons}
    assert "No interstage pressure balances the flow through the stages" in reasons
    assert tables.solved.any()


def test_a_table_whose_arithmetic_fails_is_found_among_the_others(monkeypatch):
    solve_frame = batch.solve_frame

    def failing(prepared, layout, taken, speed_rpm):
        if 777 in speed_rpm:
            raise ZeroDivisionError
        return solve_frame(prepared, layout, taken, speed_rpm)

    monkeypatch.setattr(batch, "solve_frame", failing)
    tables = assert_as_one_by_one(COPLEY, [Case(PIPELINE_GAS, 2e6, 4e6, 290, rpm) for rpm in (300, 310, 777, 320)])
    assert tables.solved.all(axis=1).tolist() == [True, True, False, True]
    assert "far outside" in tables[2].no_answer


def test_a_case_that_cannot_be_asked_raises_only_when_it_is_read():
    good = Case(PIPELINE_GAS, 2e6, 4e6, 290, 330)
    tables = load_tables(COPLEY, [good._replace(speed_rpm=0), good, good._replace(gas=Gas({"propane": 1}))])
    with pytest.raises(InputError, match="The speed must be a number above zero"):
        tables[0]
    with pytest.raises(GasStateError, match="liquid"):
        tables[2]
    assert tables[1].solved.all()
    assert load_tables(COPLEY, []).power_w.shape == (0, 16)


@pytest.mark.parametrize("name", MACHINES)
def test_arrays_single_steps_and_packed_bytes_say_what_the_objects_do(name):
    machine = MACHINES[name]
    tables = pickle.loads(pickle.dumps(load_tables(machine, random_cases(machine, 4, 12)).scaled(1.3, 0.9)))
    for index in (index for index, error in enumerate(tables.errors) if not error):
        compact = tables[index].warn("old", "Two\nlines, 5 °F").also_not_checked("Ambient")
        table = compact.table()
        assert (table.not_checked[-1], compact.no_answer) == ("Ambient", table.no_answer)
        unpacked = CompactTable.unpack(compact.pack()).table()
        assert (unpacked, TableNotes.of(unpacked)) == (table, TableNotes.of(table))
        for row, step in enumerate(table.steps):
            assert compact.step(step.step).as_dict() == step.as_dict()
            assert step.warned[-1] == "old"
            at = index, row
            assert (tables.solved[at], tables.safe[at], tables.overloaded[at]) == (step.solved, *step[1:3])
            figures = tables.power_w[at], tables.mass_flow_kg_s[at], tables.standard_flow_kg_s(0.7)[at]
            if step.solved:
                assert figures == (step.power_w, step.mass_flow_kg_s, step.standard_flow_kg_s(0.7))
                assert tuple(tables.margins[at]) == step.margins
            else:
                assert np.isnan([*figures, *tables.margins[at]]).all()


@pytest.mark.parametrize("number", [0, 17])
def test_a_step_that_the_unit_lacks_is_refused(number):
    with pytest.raises(NotFoundError, match="from 1 to 16"):
        load_tables(COPLEY, [Case(PIPELINE_GAS, 2e6, 4e6, 290, 330)])[0].step(number)


def test_equal_machines_share_their_arrays_and_others_do_not():
    copy, other = pickle.loads(pickle.dumps(COPLEY)), replace(COPLEY, stroke_m=0.36)
    assert prepare(copy) is prepare(COPLEY)
    assert prepare(other) is not prepare(COPLEY)
