"""The optional outputs about the current step."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.links.layout import NumberType
from app.links.scaling import to_raw
from app.operations.recip import model
from app.operations.recip.holds import Toggles
from app.operations.recip.loop import RecipLoop
from app.station.links.tags import RANGE_ENDS
from tests.support.analyst import READINGS, small_station
from tests.support.scans import START, psig, scan_at

TAGS = "".join(f'{role} = {{ node = "s={role}" }}\n' for role in ("next_step_up", "next_step_down", "table_step"))
TAGS += "".join(
    f'{role} = {{ node = "s={role}", unit = "{"rpm" if "speed" in role else "psig"}" }}\n' for role in RANGE_ENDS
)


@pytest.fixture(scope="module")
def unit(tmp_path_factory):
    return small_station(tmp_path_factory.mktemp("small"), tags=TAGS).units["U1"]


def written(loop, scans=1, decisions=(), **changes):
    for second in range(scans):
        outcome = loop.scan(scan_at(second, READINGS | changes, decisions))
    return {write.role: write.value for write in outcome.table}


def is_usable(unit, readings):
    step = unit.load_table(
        suction_pressure_pa=readings["suction_pressure"],
        discharge_pressure_pa=readings["discharge_pressure"],
        suction_temperature_k=readings["suction_temperature"],
        speed_rpm=readings["speed"],
    ).steps[readings["current_step"] - 1]
    return step.safe and not step.overloaded


def test_the_next_steps_pass_over_what_is_disabled(unit):
    light = {"discharge_pressure": psig(400), "current_step": 2}
    table = written(RecipLoop("small", unit), **light)
    assert [table[role] for role in ("next_step_up", "table_step", "next_step_down")] == [1, 2, 3]
    toggles = Toggles.model_validate({"disabled": {step: {"by": "a", "at": START, "reason": "r"} for step in (1, 3)}})
    table = written(RecipLoop("small", unit), decisions=[("units/U1", toggles)], **light)
    assert (table["next_step_up"], table["next_step_down"]) == (0, 4)


def test_a_range_settles_just_inside_the_limits(unit):
    table = written(RecipLoop("small", unit), 50)
    assert (table["step_min_speed"], table["step_max_speed"]) == (200, 300)
    for role, (quantity, direction) in list(RANGE_ENDS.items())[:4]:
        assert is_usable(unit, READINGS | {quantity: table[role]})
        assert not is_usable(unit, READINGS | {quantity: table[role] * (1 + direction * 0.003)})


@settings(max_examples=8, deadline=None)
@given(st.lists(st.tuples(st.floats(200, 450), st.floats(460, 900), st.integers(2, 3)), min_size=4, max_size=4))
def test_after_any_jump_a_range_holds_only_what_is_usable_in_that_scan(unit, jumps):
    loop = RecipLoop("small", unit)
    written(loop, 4)
    for suction, discharge, step in jumps:
        now = {"suction_pressure": psig(suction), "discharge_pressure": psig(discharge), "current_step": step}
        table, now = written(loop, **now), READINGS | now
        for role, (quantity, direction) in RANGE_ENDS.items():
            if is_usable(unit, now):
                assert is_usable(unit, now | {quantity: table[role]})
            else:
                assert direction * table[role] < direction * now[quantity]


def test_an_unknown_step_has_no_neighbours_and_an_empty_range(unit):
    table = written(RecipLoop("small", unit), current_step=9)
    assert [table[role] for role in ("next_step_up", "table_step", "next_step_down")] == [0, 0, 0]
    assert table["step_min_speed"] > 300 > table["step_max_speed"]


def test_an_integer_register_is_rounded_into_the_range_and_never_overflows(unit):
    low, high = (unit.tags[f"step_{end}_suction_pressure"] for end in ("min", "max"))
    byte = NumberType("Byte", 8)
    assert [to_raw(low, psig(each), byte) for each in (100.1, -5)] == [101, 0]
    assert [to_raw(high, psig(each), byte) for each in (100.9, 900)] == [100, 255]


def test_unmapped_they_cost_no_table(tmp_path, monkeypatch):
    tables, compute = [], model.load_tables
    monkeypatch.setattr(model, "load_tables", lambda machine, cases: tables.extend(cases) or compute(machine, cases))
    written(RecipLoop("small", small_station(tmp_path).units["U1"]), 3)
    assert len(tables) == 3
