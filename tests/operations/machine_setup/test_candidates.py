from dataclasses import replace
from itertools import combinations, pairwise, product

import pytest

from app.engines.gas import Gas
from app.engines.recip import Compressor, Cylinder, End, Limits, Pocket, Stage, Step
from app.errors import InputError
from app.operations.machine_setup.actuators import actuators_of, moves_between, setting_of, step_of
from app.operations.machine_setup.candidates import MOST_EVALUATED, candidate_steps
from app.operations.machine_setup.renumbering import renumbered
from app.station.recip.unit import ReciprocatingUnit

POINT = {"suction_pressure_pa": 3e6, "discharge_pressure_pa": 5.5e6, "suction_temperature_k": 295, "speed_rpm": 300}


def machine(*litres, mass_kg=600, limits=None):
    """A cylinder for each list of head-end pockets, which are named by throw and place: 1a, 1b, 2a."""
    cylinders = tuple(
        Cylinder(
            throw=throw,
            bore_m=0.32,
            rod_m=0.08,
            head_end=End(0.3, tuple(Pocket(f"{throw}{'abc'[at]}", each / 1e3) for at, each in enumerate(volumes))),
            crank_end=End(0.3),
            suction_valve_area_m2=0.02,
            discharge_valve_area_m2=0.02,
            reciprocating_mass_kg=mass_kg,
        )
        for throw, volumes in enumerate(litres, 1)
    )
    compressor = Compressor(stroke_m=0.38, stages=(Stage(cylinders),), limits=limits or Limits())
    return ReciprocatingUnit(id="U1", name="U1", gas=Gas({"methane": 1}), compressor=compressor)


def keys(unit, *kinds):
    return [each.key for each in actuators_of(unit.compressor) if each.kind in kinds]


def results(unit, settings):
    steps = tuple(step_of(actuators_of(unit.compressor), each) for each in settings)
    return replace(unit, compressor=replace(unit.compressor, steps=steps)).load_table(**POINT).steps


def test_pockets_of_one_two_and_four_volumes_count_in_binary():
    # Capacity falls in proportion to the clearance, so the even steps open 0, 1, 2 ... 7 volumes.
    unit = machine([3, 6, 12])
    found = candidate_steps(unit, POINT, keys(unit, "pocket"), 8)
    assert [a + 2 * b + 4 * c for a, b, c, *_ in found.settings] == list(range(8))
    assert (found.combinations, found.evaluated) == (8, 8)


def test_like_pockets_open_one_after_another_and_equal_loads_count_once():
    unit = machine([10], [10], [10], [10])
    found = candidate_steps(unit, POINT, keys(unit, "pocket"), 12)
    assert [sum(each) for each in found.settings] == [0, 1, 2, 3, 4]
    assert {moves_between(*pair) for pair in pairwise(found.settings)} == {1}


def test_no_other_choice_of_steps_costs_less():
    unit = machine([3, 7.5], [5, 11])
    every = [(*each, 0, 0, 0, 0) for each in product((0, 1), repeat=4)]
    power = {each: result.power_w for each, result in zip(every, results(unit, every), strict=True)}
    span = max(power.values()) - min(power.values())

    def cost(chain):
        steps = sum(
            ((power[a] - power[b]) * 4 / span - 1) ** 2 + 0.08 * moves_between(a, b) for a, b in pairwise(chain)
        )
        return steps + 10 * (span - power[chain[0]] + power[chain[-1]]) * 4 / span

    least = min(map(cost, combinations(sorted(every, key=power.get, reverse=True), 5)))
    assert cost(candidate_steps(unit, POINT, keys(unit, "pocket"), 5).settings) == pytest.approx(least)


def test_unsafe_combinations_are_left_out_with_their_reason():
    unit = machine([10, 60], limits=Limits(min_suction_volumetric_efficiency=0.3))
    found = candidate_steps(unit, POINT, keys(unit, "pocket"), 4)
    assert [each[:2] for each in found.settings] == [(0, 0), (1, 0)]
    assert sum(times for _, times in found.left_out) == 2


def test_an_unchecked_pin_reversal_is_proposed_only_when_asked_for():
    unit = machine([10], [10], mass_kg=None)
    movable = [*keys(unit, "pocket"), "end:1.head_end"]
    careful, bold = (candidate_steps(unit, POINT, movable, 4, allow_warnings=each) for each in (False, True))
    assert not any(each[2] for each in careful.settings)
    assert "pin reversal cannot be checked" in careful.left_out[0][0]
    assert bold.settings[-1][2] == 1


def test_a_machine_with_millions_of_combinations_takes_bounded_work():
    unit = machine(*([3 + throw / 3, 8 + throw] for throw in range(6)))
    found = candidate_steps(unit, POINT, keys(unit, "pocket", "end"), 16)
    assert (found.combinations, found.evaluated <= MOST_EVALUATED, len(found.settings)) == (2**24, True, 16)
    steps = results(unit, found.settings)
    assert all(step.safe and not step.warnings for step in steps)
    gaps = [high.power_w - low.power_w for high, low in pairwise(steps)]
    assert 0 < max(gaps) < 3 * min(gaps)


def test_nothing_to_move_is_refused():
    with pytest.raises(InputError, match="nothing to move"):
        candidate_steps(machine([10]), POINT, [], 4)


def test_a_variable_pocket_that_rests_open_can_be_shut():
    end = End(0.3, (Pocket("V", 0.01, 0.4),))
    compressor = Compressor(stroke_m=0.3, stages=(Stage((Cylinder(throw=1, bore_m=0.3, head_end=end),)),))
    actuators = actuators_of(compressor)
    assert (setting_of(actuators, Step()), actuators[0].is_fitted) == ((0.4, 0), False)
    assert step_of(actuators, (0, 0)) == Step(positions={"V": 0})


def test_only_a_change_of_meaning_is_a_renumbering():
    def with_steps(*pockets):
        return replace(machine([3, 6]).compressor, steps=tuple(Step(tuple(each.split())) for each in pockets))

    running = with_steps("", "1a", "1a 1b")
    assert renumbered(running, with_steps("", "1a", "1b 1a")) == []
    assert renumbered(running, with_steps("", "1a", "1b", "1a 1b")) == [
        "Other pockets or ends are set in step 3.",
        "The number of steps goes from 3 to 4.",
        "Step 3 becomes step 4.",
    ]
