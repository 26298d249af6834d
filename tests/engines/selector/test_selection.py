from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.engines.selector import Machine, select
from app.errors import InputError


def machine(name, low, high, *watts, ratio=None):
    return Machine(name, ((0.0, low), (1.0, high)), tuple(zip((low, high), watts, strict=False)), ratio)


# Table 4 of the Dynamic Compressor Selector study.
TABLE_4 = [machine(*row) for row in (("C1", 7, 9), ("C2", 9, 11), ("C3", 2, 3), ("C4", 2.5, 3.5), ("C5", 9, 11))]


def roles(selection):
    return [(duty.id, duty.mass_flow_kg_s, duty.role) for duty in selection.running]


def test_the_published_example_trims_with_the_machine_that_has_room_both_ways():
    assert roles(select(TABLE_4, 25)) == [("C2", 11, "base"), ("C5", 11, "base"), ("C4", 3, "trim")]


def test_one_machine_runs_where_one_will_do():
    assert roles(select(TABLE_4, 10)) == [("C2", 10, "trim")]


def test_no_flow_needs_no_machine():
    assert select(TABLE_4, 0).running == ()


def test_a_flow_below_every_machine_is_blown_off_by_the_smallest():
    selection = select(TABLE_4, 0.5)
    assert (roles(selection), selection.blow_off_kg_s) == ([("C3", 2, "trim")], 1.5)


def test_a_flow_above_all_the_machines_is_a_shortfall():
    assert select(TABLE_4, 37.5).shortfall_kg_s == 0
    selection = select(TABLE_4, 40)
    assert (len(selection.running), selection.shortfall_kg_s) == (5, 2.5)
    assert select([], 3).shortfall_kg_s == 3


def test_power_curves_choose_the_more_efficient_of_two_that_fit():
    worn, sound = machine("worn", 9, 11, 3.0e6, 3.4e6), machine("sound", 8.5, 10.5, 2.6e6, 3.0e6)
    selection = select([worn, sound], 10)
    assert roles(selection) == [("sound", 10, "trim")]
    assert selection.power_w == pytest.approx(2.9e6)
    assert roles(select([machine("worn", 9, 11), sound], 10)) == [("worn", 10, "trim")]


def test_power_goes_with_the_logarithm_of_the_pressure_ratio():
    assert machine("A", 9, 11, 2e6, 3e6, ratio=9).at(3).power_w(11) == pytest.approx(1.5e6)


def test_a_machine_of_one_flow_can_run():
    assert select([machine("A", 5, 5)], 4).blow_off_kg_s == 1


@pytest.mark.parametrize("flow", [-1, float("nan"), float("inf")])
def test_an_impossible_flow_is_refused(flow):
    with pytest.raises(InputError, match="zero or more"):
        select(TABLE_4, flow)


@given(st.lists(st.tuples(st.integers(1, 20), st.integers(0, 6)), min_size=1, max_size=6), st.integers(1, 160))
def test_the_choice_balances_and_no_set_blows_off_less_or_is_smaller(ranges, halves):
    house, flow = [machine(f"M{n}", low, low + span) for n, (low, span) in enumerate(ranges)], halves / 2
    selection = select(house, flow)
    compressed = sum(duty.mass_flow_kg_s for duty in selection.running)
    assert compressed == pytest.approx(flow + selection.blow_off_kg_s - selection.shortfall_kg_s)
    assert [duty.role for duty in selection.running] == ["base"] * (len(selection.running) - 1) + ["trim"]
    options = [
        (max(top - trim.max_flow_kg_s + trim.min_flow_kg_s - flow, 0), count)
        for count in range(1, len(house) + 1)
        for chosen in combinations(house, count)
        if (top := sum(each.max_flow_kg_s for each in chosen)) >= flow
        for trim in chosen
    ]
    assert (selection.blow_off_kg_s, len(selection.running)) == min(options, default=(0, len(house)))
