import math
import pickle

import fluids
import numpy as np
import pytest

from app.engines.gas import Gas
from app.engines.network import Fluid, Node, Pipe, PipeNetwork, Valve, laplacian
from app.engines.network.friction import friction_times_reynolds
from app.errors import InputError, NotFoundError
from tests.support.networks import AIR, BAR, GAS, IDEAL_AIR, IDEAL_RT, audit, random_network


def one_pipe(far, fluid=IDEAL_AIR, pipe=None):
    return PipeNetwork(fluid=fluid, nodes={"a": Node(7 * BAR), "b": far}, pipes={"p": pipe or Pipe("a", "b", 5e3, 0.3)})


@pytest.mark.parametrize(("law", "peer"), [("colebrook", fluids.Colebrook), ("swamee-jain", fluids.Swamee_Jain_1976)])
@pytest.mark.parametrize("roughness", [0, 1e-5, 1e-3, 0.05])
def test_turbulent_friction_is_that_of_the_fluids_package(law, peer, roughness):
    reynolds = np.geomspace(1200, 1e9, 12)
    product, _ = friction_times_reynolds(reynolds, np.full(12, roughness), law)
    # The package has 3.7 where Colebrook's law here has 3.71.
    scaled = roughness * 3.7 / 3.71 if law == "colebrook" else roughness
    assert product / reynolds == pytest.approx([peer(each, scaled) for each in reynolds.tolist()], rel=1e-5)


@pytest.mark.parametrize("law", ["colebrook", "swamee-jain"])
def test_friction_is_smooth_from_rest_through_the_transition(law):
    reynolds = np.linspace(0, 6000, 6001)
    product, slope = friction_times_reynolds(reynolds, np.full(6001, 1e-3), law)
    assert (product[:801] == 64).all()
    assert np.gradient(product * reynolds) == pytest.approx(slope, rel=1e-3)


def test_a_long_line_follows_the_law_of_squared_pressures():
    area = math.pi / 4 * 0.3**2
    factor = fluids.Colebrook(8 * 0.3 / (area * 1.85e-5), 45e-6 / 0.3 * 3.7 / 3.71)
    expected = math.sqrt(7e5**2 - (factor * 5e3 / 0.3 + 12) * IDEAL_RT * 8**2 / area**2)
    solution = one_pipe(Node(demand_kg_s=8), pipe=Pipe("b", "a", 5e3, 0.3, loss_coefficient=12)).solve()
    assert solution.nodes["b"].pressure_pa == pytest.approx(expected, rel=1e-7)
    assert solution.pipes["p"].mass_flow_kg_s == pytest.approx(-8)
    assert solution.network.changed(pressures_pa={"b": expected}).solve().nodes["a"].supply_kg_s == pytest.approx(8)


def test_a_trickle_follows_hagen_and_poiseuille():
    drop_pa = one_pipe(Node(demand_kg_s=1e-3)).solve().pipes["p"].pressure_drop_pa
    assert drop_pa == pytest.approx(128 * 1.85e-5 * 5e3 * 1e-3 / (7e5 / IDEAL_RT * math.pi * 0.3**4), rel=1e-5)


def test_air_at_rest_in_a_shaft_follows_the_barometric_formula():
    bottom = one_pipe(Node(elevation_m=-1000)).solve().nodes["b"]
    assert bottom.pressure_pa == pytest.approx(7e5 * math.exp(9.80665 * 1000 / IDEAL_RT), rel=1e-9)


def test_real_gas_does_not_circle_in_a_hilly_ring_without_demand():
    nodes = {"a": Node(70 * BAR), "b": Node(elevation_m=900), "c": Node(elevation_m=-400), "end": Node(elevation_m=5)}
    pipes = {a + b: Pipe(a, b, 2e3, 0.9) for a, b in [("a", "b"), ("b", "c"), ("c", "a"), ("c", "end")]}
    assert np.abs(PipeNetwork(fluid=GAS, nodes=nodes, pipes=pipes).solve().pipe_flows_kg_s).max() < 1e-6


def test_a_single_node_supplies_its_own_demand():
    assert PipeNetwork(fluid=AIR, nodes={"a": Node(7 * BAR, 2.0)}).solve().nodes["a"][:3] == (7 * BAR, 2, 2)


def test_a_dead_end_carries_nothing_and_has_its_neighbours_pressure():
    nodes = {"a": Node(7 * BAR), "b": Node(demand_kg_s=0.2), "end": Node()}
    pipes = {"thin": Pipe("a", "b", 500, 0.05), "stub": Pipe("b", "end", 0.5, 1.5)}
    solution = PipeNetwork(fluid=AIR, nodes=nodes, pipes=pipes).solve()
    assert solution.pipes["stub"] == pytest.approx((0, 0, 0), abs=1e-6)


def test_a_choked_leak_passes_the_flow_of_a_sonic_nozzle():
    solution = one_pipe(Node(leak_area_m2=1e-4), AIR).solve()
    # Fliegner's formula for air.
    expected = 0.04042 * 1e-4 * solution.nodes["b"].pressure_pa / math.sqrt(300)
    assert solution.nodes["b"].leak_kg_s == pytest.approx(expected, rel=5e-3)
    assert solution.nodes["a"].supply_kg_s == pytest.approx(solution.nodes["b"].leak_kg_s)


def test_a_large_hole_drains_the_line_nearly_to_atmosphere_as_bernoulli_says():
    hole = one_pipe(Node(leak_area_m2=0.5), AIR).solve().nodes["b"]
    above_pa = hole.pressure_pa - 101325
    assert 0 < above_pa < 1000
    assert hole.leak_kg_s == pytest.approx(0.5 * math.sqrt(2 * 1.177 * above_pa), rel=0.01)


def test_no_pipe_calls_the_equation_of_state(monkeypatch):
    network = random_network(5, facilities=False)
    network.solve()
    monkeypatch.setattr(Gas, "state", lambda *_: pytest.fail("a state was computed"))
    assert random_network(10, facilities=False).solve().iterations < 15


def test_the_table_of_z_stays_close_to_the_equation_of_state():
    pressures = np.linspace(1e5, 25e6, 173)
    exact = [GAS.gas.state(each, GAS.temperature_k).z for each in pressures.tolist()]
    assert GAS.table.z(pressures) == pytest.approx(exact, abs=2e-4)
    assert GAS.table.z(pressures[:69]) == pytest.approx(exact[:69], abs=5e-5)


def test_the_band_and_the_sparse_factorisation_agree(monkeypatch):
    banded = random_network(15, facilities=False).solve()
    monkeypatch.setattr(laplacian, "_WIDEST_BAND", 0)
    assert random_network(15, facilities=False).solve().pressures_pa == pytest.approx(banded.pressures_pa, rel=1e-9)


def test_a_changed_copy_solves_in_fewer_steps_and_leaves_the_original_alone():
    network = random_network(20, facilities=False)
    first = network.solve()
    copy = network.changed(demands_kg_s={name: 1.01 * node.demand_kg_s for name, node in network.nodes.items()})
    warm = copy.solve(start=pickle.loads(pickle.dumps(first)))
    audit(warm)
    assert warm.iterations <= 3 < first.iterations
    assert (network.solve().pressures_pa == first.pressures_pa).all()


def test_a_changed_loss_coefficient_is_used():
    first = one_pipe(Node(demand_kg_s=5), AIR).solve()
    second = first.network.changed(loss_coefficients={"p": 200}).solve(start=first)
    audit(second)
    assert second.network.pipes["p"].loss_coefficient == 200


def test_valves_in_a_ring_share_the_flow_and_a_fast_one_is_named():
    valves = {"one": Valve("a", "b", True, 0.1), "two": Valve("b", "a", True, 0.3), "shut": Valve("a", "b", False)}
    nodes = {"a": Node(7 * BAR), "b": Node(demand_kg_s=10)}
    solution = PipeNetwork(fluid=IDEAL_AIR, nodes=nodes, valves=valves).solve()
    assert [valve.mass_flow_kg_s for valve in solution.valves.values()] == pytest.approx([5, -5, 0])
    assert [valve.active_mode for valve in solution.valves.values()] == ["open", "open", "closed"]
    assert solution.valves["one"].velocity_m_s == pytest.approx(5 * IDEAL_RT / (7e5 * math.pi / 4 * 0.01))
    assert solution.warnings == ("Valves above the hard limit of 60 m/s: one.",)


@pytest.mark.parametrize(
    ("change", "error", "said"),
    [
        ({"demands_kg_s": {"bb": 1}}, NotFoundError, 'no node "bb". Did you mean "b"'),
        ({"demands_kg_s": {"b": math.nan}}, InputError, "demand of node b"),
        ({"pressures_pa": {"a": math.nan}}, InputError, "pressure of node a"),
        ({"pressures_pa": {"a": -1}}, InputError, "pressure of node a"),
        ({"pressures_pa": {"a": None}}, InputError, "No node has a known pressure"),
        ({"loss_coefficients": {"p": -1}}, InputError, "loss coefficient of pipe p"),
        ({"valves_open": {"v": True}}, NotFoundError, 'no valve "v"'),
        ({"modes": {"k": "off"}}, NotFoundError, 'no compressor or regulator "k"'),
    ],
)
def test_a_bad_change_is_named(change, error, said):
    with pytest.raises(error, match=said):
        one_pipe(Node(), Fluid(Gas.air(), 300.0)).changed(**change).solve()
