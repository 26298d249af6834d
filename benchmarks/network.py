"""The network solver beside pandapipes on meshed grids: `make bench BENCHMARKS=network`.

Both get the same square grid of air pipes, fed at one corner, with a demand at every other node. Each is warmed up
first, so no time goes on imports, on numba's compiler or on tabulating the gas. Building the lists of nodes and pipes
is not timed for either. "Cold" is the first solve of those lists. "Again" follows a change of up to 1 % in every
demand, and for Crosshead includes making the changed copy. pandapipes runs with the fastest of its options.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import copy
import random
import statistics
from functools import partial
from typing import Any

import numpy as np
import pandapipes

from app.engines.gas import Gas
from app.engines.network import Fluid, Node, Pipe, PipeNetwork, Solution
from app.engines.network.fluid import GAS_CONSTANT_J_MOL_K
from benchmarks.parts.timing import timed, verdict

SIDES = (32, 100)
TARGETS = {"cold": 5, "again": 20}
ROUNDS = 3
KELVIN, SOURCE_PA, ATMOSPHERE_PA, TOTAL_KG_S = 293.15, 7e5, 101325.0, 12.0
AIR = Fluid(Gas.air(), KELVIN)
REUSE = {"only_update_hydraulic_matrix": True, "reuse_internal_data": True}


def grid(side: int) -> tuple[dict[str, Node], dict[str, Pipe]]:
    pick, count = random.Random(side), side * side
    nodes = {str(n): Node(demand_kg_s=pick.uniform(0.5, 1.5) * TOTAL_KG_S / count) for n in range(count)}
    nodes["0"] = Node(pressure_pa=SOURCE_PA)
    ends = [(n, n + 1) for n in range(count) if (n + 1) % side] + [(n, n + side) for n in range(count - side)]
    return nodes, {
        f"{a}-{b}": Pipe(str(a), str(b), pick.uniform(100, 300), pick.choice([0.15, 0.2, 0.25]), 5e-5) for a, b in ends
    }


def peer_network(nodes: dict[str, Node], pipes: dict[str, Pipe]) -> Any:
    net = pandapipes.create_empty_network(fluid="air")
    gauge_bar = (SOURCE_PA - ATMOSPHERE_PA) / 1e5
    pandapipes.create_junctions(net, len(nodes), gauge_bar, KELVIN)
    pandapipes.create_ext_grid(net, 0, gauge_bar, KELVIN)
    pandapipes.create_sinks(net, range(1, len(nodes)), [node.demand_kg_s for node in nodes.values()][1:])
    starts, ends, *sizes = zip(*pipes.values(), strict=True)
    length_m, diameter_m, roughness_m, _ = map(np.array, sizes)
    pandapipes.create_pipes_from_parameters(
        net, list(map(int, starts)), list(map(int, ends)), length_m / 1e3, diameter_m * 1e3, k_mm=roughness_m * 1e3
    )
    return net


def peer_solve(net: Any, **options: bool) -> None:
    pandapipes.pipeflow(net, friction_model="swamee-jain", max_iter_hyd=100, **options)


def cold(nodes: dict[str, Node], pipes: dict[str, Pipe]) -> Solution:
    return PipeNetwork(fluid=AIR, nodes=nodes, pipes=pipes, friction="swamee-jain").solve()


def again(before: Solution, demands_kg_s: dict[str, float]) -> Solution:
    return before.network.changed(demands_kg_s=demands_kg_s).solve(start=before)


def peers_air(net: Any) -> Fluid:
    """Air as pandapipes has it: a density at 0 °C that it takes as that at 1 atm, and Z as a straight line."""
    molar_mass_kg_mol = float(net.fluid.get_density(273.15)) * GAS_CONSTANT_J_MOL_K * 273.15 / ATMOSPHERE_PA
    z, z_at_1_bar = (float(net.fluid.get_compressibility(bar)) for bar in (0.0, 1.0))
    return Fluid(
        Gas.air(), KELVIN, molar_mass_kg_mol, float(net.fluid.get_viscosity(KELVIN)), z, (z_at_1_bar - z) / 1e5
    )


def measure(side: int) -> tuple[dict[str, tuple[float, float]], list[float]]:
    """Median seconds of both by case, and the worst difference in pressure over the drop, on each one's air."""
    nodes, pipes = grid(side)
    blank, pick = peer_network(nodes, pipes), random.Random(0)
    ours: dict[str, list[float]] = {"cold": [], "again": []}
    theirs: dict[tuple[str, bool, bool], list[float]] = {}
    for _ in range(ROUNDS):
        demands = {
            name: node.demand_kg_s * pick.uniform(0.99, 1.01) for name, node in nodes.items() if node.demand_kg_s
        }
        seconds, solution = timed(partial(cold, nodes, pipes))
        ours["cold"].append(seconds)
        seconds, solution = timed(partial(again, solution, demands))
        ours["again"].append(seconds)
        for numba, reuse in ((True, False), (False, False), (True, True)):
            net, options = copy.deepcopy(blank), {"use_numba": numba, **(REUSE if reuse else {})}
            theirs.setdefault(("cold", numba, reuse), []).append(timed(partial(peer_solve, net, **options))[0])
            net.sink["mdot_kg_per_s"] = list(demands.values())
            net.junction["pn_bar"] = net.res_junction["p_bar"]
            theirs.setdefault(("again", numba, reuse), []).append(timed(partial(peer_solve, net, **options))[0])
    peer_pa = net.res_junction["p_bar"].to_numpy() * 1e5 + ATMOSPHERE_PA
    medians = {
        case: (
            statistics.median(times),
            min(statistics.median(each) for key, each in theirs.items() if key[0] == case),
        )
        for case, times in ours.items()
    }
    alike = PipeNetwork(fluid=peers_air(net), nodes=nodes, pipes=pipes, friction="swamee-jain")
    solutions = (solution, alike.changed(demands_kg_s=demands).solve())
    return medians, [np.abs(each.pressures_pa - peer_pa).max() / (SOURCE_PA - peer_pa.min()) for each in solutions]


def main() -> None:
    print(f"pandapipes {pandapipes.__version__}; CPU time, median of {ROUNDS}")
    print(f"{'nodes':>6} {'case':6}{'Crosshead':>12}{'pandapipes':>12}{'ratio':>8}  target   pressures differ by")
    measure(8)  # warms both up
    for side in SIDES:
        medians, (difference, on_their_air) = measure(side)
        for case, (ours, theirs) in medians.items():
            outcome = verdict(theirs / ours >= TARGETS[case])
            print(
                f"{side * side:6} {case:6}{ours * 1e3:9.2f} ms{theirs * 1e3:9.1f} ms{theirs / ours:7.1f}x"
                f"  {TARGETS[case]:2}x {outcome:6} {difference:.2%} of the drop; {on_their_air:.0e} on its air"
            )


if __name__ == "__main__":
    main()
