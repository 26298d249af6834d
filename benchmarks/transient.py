"""Pipelines in time beside SolMuseum, on GasLib-134 and by size: `make bench BENCHMARKS=transient`.

The Yamal day has the figures of GasTranSim.jl's example. SolMuseum runs `ngs_pipe` with its central differences at
2 km and 60 s; deriving its equations is not timed, and Crosshead's time includes its steady state. Both are warmed up,
and report every 60 s. Their errors are those of the outlet pressure against the method of characteristics on 500 cells.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import contextlib
import io
import math
import random
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import Solverz
from SolMuseum.pde import ngs_pipe

from app.engines.gas import Gas
from app.engines.network import Fluid, Node, Pipe, PipeNetwork
from app.engines.network.transient import Schedule, Series, simulate
from benchmarks.parts.timing import median_s, verdict
from tests.support.lines_in_time import IDEAL, by_characteristics, morgen, one_pipe, scheduled

DAY_S, EVERY_S, CELL_M, ROUNDS = 86400.0, 60.0, 2000.0, 3
TIMES_S = np.arange(0, DAY_S + 1, EVERY_S)
DEMAND = Series((0, 21600, 25200, 54000, 57600), (401.52, 401.52, 602.28, 602.28, 401.52))
YAMAL = replace(
    scheduled(one_pipe(122e3, 1.422, 0.01065, 84e5, 401.52), demands_kg_s={"outlet": DEMAND}),
    fluid=replace(IDEAL, temperature_k=285.11, molar_mass_kg_mol=0.0160263),
)
MORGEN = Path(__file__).resolve().parents[2] / "shared/reference/network/transient"


def warm_median(call: Callable[[], Any]) -> tuple[float, Any]:
    """The median CPU time after a first call, and the result."""
    result = call()
    return median_s(call, ROUNDS), result


def peer_model() -> Any:
    pipe, factor, flow_kg_s = YAMAL.pipes["line"], YAMAL.friction_factors["line"], DEMAND.values_si[0]
    cells, area_m2 = round(pipe.length_m / CELL_M), math.pi / 4 * pipe.diameter_m**2
    sound_m_s, inlet_pa = math.sqrt(YAMAL.fluid.table.rt_j_kg), 84e5
    loss_pa2 = factor * CELL_M / pipe.diameter_m * (sound_m_s * flow_kg_s / area_m2) ** 2
    model = Solverz.Model()
    model.p = Solverz.Var("p", np.sqrt(inlet_pa**2 - loss_pa2 * np.arange(cells + 1)))
    model.q = Solverz.Var("q", np.full(cells + 1, flow_kg_s))
    sizes = factor, sound_m_s, pipe.diameter_m, area_m2, CELL_M, EVERY_S, cells
    model.__dict__.update(ngs_pipe(model.p, model.q, *sizes, "line", method="cdm"))
    model.demand = Solverz.TimeSeriesParam("demand", [*DEMAND.values_si, flow_kg_s], [*DEMAND.times_s, 2 * DAY_S])
    model.inlet = Solverz.Eqn("inlet", model.p[0] - inlet_pa)
    model.outlet = Solverz.Eqn("outlet", model.q[cells] - model.demand)
    return model.create_instance()


def peer_runs() -> dict[str, tuple[float, Any]]:
    """As it is, and as a module that numba has compiled."""
    options = Solverz.Opt(step_size=EVERY_S)
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        equations, start = peer_model()
        models = {"plain": Solverz.made_numerical(equations, start, sparse=True)}
        Solverz.module_printer(equations, start, "yamal_peer", directory=folder, jit=True).render()
        sys.path.insert(0, folder)
        models["compiled"] = __import__("yamal_peer").mdl
        return {
            name: warm_median(partial(Solverz.fdae_solver, each, [0, DAY_S], start, options))
            for name, each in models.items()
        }


def yamal() -> None:
    exact_pa = by_characteristics(YAMAL, TIMES_S, 500)[0]
    ours_s, run = warm_median(partial(simulate, YAMAL, DAY_S, EVERY_S))
    ours_pa = np.abs(run.nodes["outlet"].pressure_pa - exact_pa).max()
    print(f"The Yamal day\n  {'Crosshead':20}{ours_s:7.3f} s, within {ours_pa:4.0f} Pa, in {run.steps} steps")
    for name, (seconds, solution) in peer_runs().items():
        theirs_pa = np.abs(np.interp(TIMES_S, solution.T, solution.Y["p"][:, -1]) - exact_pa).max()
        outcome = verdict(seconds >= 5 * ours_s and ours_pa <= theirs_pa)
        print(
            f"  {'SolMuseum, ' + name:20}{seconds:7.3f} s, within {theirs_pa:4.0f} Pa: {seconds / ours_s:.1f}x"
            f" (target 5x at no worse accuracy: {outcome})"
        )


def gaslib() -> None:
    if not MORGEN.is_dir():
        print(f"A day of GasLib-134 is skipped: it needs the morgen project's files in {MORGEN}.")
        return
    seconds, run = warm_median(partial(simulate, morgen(MORGEN, "GasLib134"), DAY_S))
    print(f"A day of GasLib-134: {seconds:.2f} s in {run.steps} steps (target 3 s: {verdict(seconds <= 3)})")


def branching(pipes: int) -> PipeNetwork:
    """Trees of 50 pipes, each with its own source and joined to the one before. Every node draws a daily swing."""
    pick, hours_s = random.Random(pipes), tuple(3600.0 * hour for hour in range(25))
    swing = [1 + 0.4 * math.sin(2 * math.pi * each / DAY_S) for each in hours_s]
    means_kg_s = {str(n): pick.uniform(0.5, 1.5) for n in range(pipes + 1) if n % 50}
    return PipeNetwork(
        fluid=Fluid(Gas.from_specific_gravity(0.6), 288.15),
        nodes={str(n): Node(demand_kg_s=means_kg_s[str(n)]) if n % 50 else Node(70e5) for n in range(pipes + 1)},
        pipes={
            str(n): Pipe(str(pick.randrange((n - 1) // 50 * 50, n)), str(n), pick.uniform(5e3, 15e3), 0.5)
            for n in range(1, pipes + 1)
        },
        schedule=Schedule(
            demands_kg_s={
                name: Series(hours_s, tuple(mean * each for each in swing)) for name, mean in means_kg_s.items()
            }
        ),
    )


def scaling() -> None:
    print("A day of branching networks (target: ten times the pipes cost about ten times, taken as up to 12)")
    before_s = None
    for pipes in (50, 500, 5000):
        seconds, run = warm_median(partial(simulate, branching(pipes), DAY_S, 3600.0))
        ratio = f": {seconds / before_s:.1f}x, {verdict(seconds <= 12 * before_s)}" if before_s else ""
        print(f"  {pipes:5} pipes, {run.state.cells.sum():6} cells, {run.steps:4} steps {seconds:7.2f} s{ratio}")
        before_s = seconds


if __name__ == "__main__":
    print(f"Solverz {Solverz.__version__}; CPU time, median of {ROUNDS}")
    yamal()
    gaslib()
    scaling()
