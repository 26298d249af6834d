"""The network model against the meters."""

from collections.abc import Mapping
from typing import NamedTuple

from app.engines.network import PipeNetwork


class Comparison(NamedTuple):
    solved_flows_kg_s: dict[str, float]
    """What the measured pressures alone say that each house gives and each shaft takes."""
    pressure_errors_pa: dict[str, float]
    """How much more pressure than was measured the model gives each shaft at its metered flow."""
    known_leaks_kg_s: float
    """Through the holes that the model has."""


def compare(
    network: PipeNetwork,
    houses_pa: Mapping[str, float],
    shafts_pa: Mapping[str, float],
    demands_kg_s: Mapping[str, float],
) -> Comparison:
    forward = network.changed(pressures_pa=houses_pa, demands_kg_s=demands_kg_s).solve()
    errors = {
        shaft: solved_pa - measured_pa
        for shaft, measured_pa in shafts_pa.items()
        if (solved_pa := forward.nodes[shaft].pressure_pa) is not None
    }
    measured = forward.network.changed(pressures_pa=shafts_pa, demands_kg_s=dict.fromkeys(shafts_pa, 0.0))
    nodes = measured.solve(forward).nodes
    flows = {house: nodes[house].supply_kg_s for house in houses_pa}
    flows |= {shaft: -nodes[shaft].supply_kg_s for shaft in shafts_pa}
    return Comparison(flows, errors, sum(node.leak_kg_s for node in forward.nodes.values()))
