import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.engines.gas import Gas
from app.engines.network import Fluid, Node, Pipe, PipeNetwork, Valve
from app.engines.selector.pipe_fit import NetworkSamples, fit_pipes
from app.engines.selector.supply import hold, islands_of, lowest_pressures
from app.errors import InputError

AIR = Fluid(Gas.air(), 300.0)
ANY_FLOW = (0.0, 100.0)
LINE = PipeNetwork(
    fluid=AIR,
    nodes={"A": Node(7e5), "a": Node(None, 6.0), "m": Node(), "b": Node(None, 4.0), "B": Node(7e5)},
    pipes={name: Pipe(*name, 2000, 0.3) for name in ("Aa", "am", "Bb")},
    valves={"V": Valve("m", "b")},
)


def lowest(network, required_pa, ranges):
    islands = islands_of(network, list(ranges))
    start = hold(network, islands, dict.fromkeys(ranges, 9e5), ranges)
    return lowest_pressures(islands, required_pa, dict.fromkeys(ranges, (2e5, 9e5)), ranges, start)


def test_one_pipe_needs_the_pressure_of_the_closed_form():
    """With a length of next to nothing, p1^2 = p2^2 + K Z R T (m / A)^2."""
    pipe = Pipe("A", "a", 0.01, 0.3, loss_coefficient=100)
    network = PipeNetwork(fluid=AIR, nodes={"A": Node(7e5), "a": Node(None, 6.0)}, pipes={"p": pipe})
    expected_pa = math.sqrt(5e5**2 + 100 * 0.9985 * 287.05 * 300 * (6 / (math.pi / 4 * 0.09)) ** 2)
    assert lowest(network, {"a": 5e5}, {"A": ANY_FLOW}).pressures_pa["A"] == pytest.approx(expected_pa, abs=200)


def test_houses_that_a_closed_valve_parts_each_get_their_own_pressure():
    supply = lowest(LINE.changed(valves_open={"V": False}), {"a": 6e5, "b": 4e5}, {"A": ANY_FLOW, "B": ANY_FLOW})
    assert [supply.solution.nodes[shaft].pressure_pa for shaft in "ab"] == pytest.approx([6e5, 4e5], abs=200)
    assert supply.flows_kg_s == pytest.approx({"A": 6, "B": 4})


def test_a_house_at_its_capacity_leaves_the_rest_to_the_other():
    supply = lowest(LINE, {"a": 5e5, "b": 5e5}, {"A": ANY_FLOW, "B": (0.0, 2.0)})
    assert supply.flows_kg_s == pytest.approx({"A": 8, "B": 2})
    assert supply.deciding == ("b",)


def test_a_house_that_cannot_turn_down_relieves_the_other():
    assert lowest(LINE, {"a": 5e5}, {"A": ANY_FLOW, "B": (7.0, 9.0)}).flows_kg_s == pytest.approx({"A": 3, "B": 7})


@given(st.floats(0, 7), st.floats(0, 7), st.floats(3e5, 6e5), st.floats(3e5, 6e5), st.floats(0, 6))
def test_every_shaft_is_served_and_one_only_just(a_kg_s, b_kg_s, a_pa, b_pa, capacity_kg_s):
    network, required = LINE.changed(demands_kg_s={"a": a_kg_s, "b": b_kg_s}), {"a": a_pa, "b": b_pa}
    supply = lowest(network, required, {"A": ANY_FLOW, "B": (0.0, capacity_kg_s)})
    spare_pa = min(supply.solution.nodes[shaft].pressure_pa - required[shaft] for shaft in "ab")
    assert spare_pa == pytest.approx(0, abs=300)
    assert sum(supply.flows_kg_s.values()) == pytest.approx(a_kg_s + b_kg_s, abs=1e-4)
    assert -1e-4 <= supply.flows_kg_s["B"] <= capacity_kg_s + 1e-4


TREE = PipeNetwork(
    fluid=AIR,
    nodes={"H": Node(7e5), **dict.fromkeys("tmabx", Node())},
    pipes={name: Pipe(*name, 500, 0.3, loss_coefficient=5) for name in ("Ht", "ta", "tm", "mb", "tx")},
)


def logged(count, leak_kg_s=0.0):
    true = TREE.changed(loss_coefficients={"Ht": 9, "ta": 20, "tm": 5, "mb": 25})
    rng = np.random.default_rng(2)
    flows = {shaft: rng.uniform(1, 7, count) for shaft in "ab"}
    solved = [true.changed(demands_kg_s={"a": a, "b": b}).solve() for a, b in zip(*flows.values(), strict=True)]
    pressures = {s: np.array([each.nodes[s].pressure_pa for each in solved]) + rng.normal(0, 200, count) for s in "ab"}
    return NetworkSamples({"H": np.full(count, 7e5)}, {"H": sum(flows.values()) + leak_kg_s}, pressures, flows)


def test_the_fit_finds_what_can_be_found_and_names_what_cannot():
    fit = fit_pipes(TREE, logged(40))
    found = {name: each.after for name, each in fit.pipes.items()}
    assert (found["Ht"], found["ta"], found["tm"] + found["mb"]) == pytest.approx((9, 20, 30), abs=0.5)
    assert fit.inseparable == (("tm", "mb"),)
    assert (fit.pipes["tx"].seen, found["tx"]) == (False, 5)
    assert fit.error_after_pa < 300 < 3000 < fit.error_before_pa


def test_samples_from_a_leak_are_not_fitted_as_friction():
    with pytest.raises(InputError, match="In 25 more, the houses' and shafts' meters differ"):
        fit_pipes(TREE, logged(25, leak_kg_s=2))
