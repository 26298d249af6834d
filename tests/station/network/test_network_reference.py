"""Networks solved by STANET and by pandapipes, each written as a station file."""

import json

import pytest

from app.station import parse_station
from app.station.network.writer import ImportedNetwork
from tests.support.paths import shared

MINES = ["mine_tree", "mine_known_pressures"]
STANET = ["H_net", "delta", "parallel", "pipe_1", "pipe_2", "square", "t_cross1", "t_cross2", "two_pipes"]


def solved(name, own_fluid):
    case = json.loads(shared(f"reference/network/solved/{name}.json").read_text())
    fluid = case["fluid"]
    draft = ImportedNetwork(
        {"gas": "air"}, {"temperature": f"{fluid['temperature_k']} K", "friction": case["friction_model"]}
    )
    if own_fluid:
        draft.network["fluid"] = {
            "molar_mass": f"{fluid['molar_mass_kg_per_mol']} kg/mol",
            "viscosity": f"{fluid['viscosity_pa_s']} Pa*s",
            "z": fluid["z"]["offset"],
            "z_slope": f"{fluid['z']['slope_per_pa']} /Pa",
        }
    for node in case["nodes"]:
        known = "pressure_pa" in node
        given = (
            {"pressure": f"{node['pressure_pa'] / 1e3} kPaa"}
            if known
            else {"demand": f"{node['demand_kg_per_s']} kg/s"}
        )
        draft.parts["nodes"][node["id"]] = {"elevation": f"{node['elevation_m']} m", **given}
    for pipe in case["pipes"]:
        sizes = {"length": pipe["length_m"], "diameter": pipe["inner_diameter_m"], "roughness": pipe["roughness_m"]}
        draft.parts["pipes"][pipe["id"]] = {
            **{key: pipe[key] for key in ("from", "to", "loss_coefficient")},
            **{key: f"{value} m" for key, value in sizes.items()},
        }
    return parse_station(draft.toml(), "case.toml").network.solve(), case["expected"]


@pytest.mark.parametrize("name", MINES + [f"stanet_{name}_PC" for name in STANET])
def test_a_reference_network_is_matched_with_its_own_fluid(name):
    solution, expected = solved(name, own_fluid=True)
    pressures, flows = expected["pressure_pa"], expected["mass_flow_kg_per_s"]
    is_tiny = max(pressures.values()) - min(pressures.values()) < 5e3
    tolerance = {"abs": 15} if is_tiny else {"rel": 5e-4}
    assert {name: solution.nodes[name].pressure_pa for name in pressures} == pytest.approx(pressures, **tolerance)
    largest = max(map(abs, flows.values()))
    assert {name: solution.pipes[name].mass_flow_kg_s for name in flows} == pytest.approx(flows, abs=5e-3 * largest)


@pytest.mark.parametrize("name", MINES)
def test_a_mine_is_matched_with_real_air(name):
    solution, expected = solved(name, own_fluid=False)
    assert {name: node.pressure_pa for name, node in solution.nodes.items()} == pytest.approx(
        expected["pressure_pa"], rel=3e-3
    )
