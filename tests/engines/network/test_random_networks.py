import random

import pytest

from app.errors import CrossheadError
from tests.support.networks import audit, random_network

NAMED_CAUSES = ("contradict each other", "is starved", "would rise above")


def solved_or_explained(network, start=None):
    try:
        return network.solve(start=start)
    except CrossheadError as error:
        message = str(error)
    assert any(cause in message for cause in NAMED_CAUSES), message
    return None


@pytest.mark.parametrize(("facilities", "least"), [(False, 0.95), (True, 0.65)])
def test_random_looped_networks_hold_mass_balance_the_pipe_law_and_every_control(facilities, least):
    solutions = [each for seed in range(100) if (each := solved_or_explained(random_network(seed, facilities)))]
    for solution in solutions:
        audit(solution)
    assert len(solutions) >= 100 * least


def test_a_warm_start_leads_to_the_same_answer_as_a_cold_one():
    compared = 0
    for seed in range(200, 250):
        pick, network = random.Random(seed), random_network(seed)
        copy = network.changed(
            demands_kg_s={name: node.demand_kg_s * pick.uniform(0.3, 2) for name, node in network.nodes.items()},
            valves_open={name: pick.random() < 0.5 for name in network.valves},
        )
        warm, cold = solved_or_explained(copy, solved_or_explained(network)), solved_or_explained(copy)
        assert (warm is None) == (cold is None)
        if warm and cold:
            compared += 1
            assert warm.pressures_pa == pytest.approx(cold.pressures_pa, rel=1e-6, nan_ok=True), seed
            assert warm.pipe_flows_kg_s == pytest.approx(cold.pipe_flows_kg_s, abs=1e-3), seed
    assert compared > 25
