"""Pipes' loss coefficients from logged pressures and flows, and which of them the samples can settle.

Gauss-Newton on the shafts' pressures, trusted to 0.5 kPa, and the houses' flows, trusted to 1 %. No coefficient goes
below zero, and a pipe that carried too little flow keeps its own.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from app.engines.network import PipeNetwork, Solution
from app.engines.selector.machine_fit import Array, held_out, root_mean_square
from app.errors import InputError, NoSolutionError

MOST_PIPES = 80
FEWEST_SAMPLES = 20
_MOST_SOLVES_A_ROUND = 1200
_ROUNDS = 8
# What a transmitter and a flow meter are trusted to, and how far a coefficient is expected to be from the file's.
_PRESSURE_NOISE_PA = 500.0
_FLOW_NOISE = 0.01
_PRIOR_SPREAD = 30.0
_IMBALANCE = 0.03
_UNSEEN_SPREAD = 0.3 * _PRIOR_SPREAD
_TANGLED = 0.95


@dataclass(frozen=True)
class NetworkSamples:
    """Columns of one length by node, with NaN for what was not measured."""

    house_pressures_pa: Mapping[str, Array]
    house_flows_kg_s: Mapping[str, Array]
    shaft_pressures_pa: Mapping[str, Array]
    shaft_flows_kg_s: Mapping[str, Array]


@dataclass(frozen=True)
class PipeCoefficient:
    before: float
    after: float
    spread: float
    """One standard deviation."""
    seen: bool
    """False where the samples say next to nothing about it, alone or in a group."""


@dataclass(frozen=True)
class PipeFit:
    """Errors are root mean squares of the shafts' pressures, over samples that the fit did not see."""

    pipes: dict[str, PipeCoefficient]
    inseparable: tuple[tuple[str, ...], ...]
    """Groups whose losses the samples give only together."""
    samples: int
    unbalanced: int
    """Samples left out because the houses' and the shafts' meters disagree, as they do during a leak."""
    error_before_pa: float
    error_after_pa: float


def fit_pipes(network: PipeNetwork, samples: NetworkSamples) -> PipeFit:
    """Gauss-Newton on shaft pressures and house flows, with a weak pull towards the present coefficients."""
    names = list(network.pipes)
    if not 0 < len(names) <= MOST_PIPES:
        raise InputError(f"Loss coefficients are fitted for 1 to {MOST_PIPES} pipes; the network has {len(names)}.")
    rows, unbalanced = _usable_rows(network, samples)
    test = held_out(len(rows))
    count = min(max(_MOST_SOLVES_A_ROUND // len(names), 15), 40)
    training, testing = (_Cases(network, samples, _spread(rows[part], count)) for part in (~test, test))

    prior = np.array([pipe.loss_coefficient for pipe in network.pipes.values()])
    pull = np.eye(len(names)) / _PRIOR_SPREAD
    found = prior
    for _ in range(_ROUNDS):
        misses = training.misses(found)
        slopes = np.column_stack([(training.misses(found + step / 2) - misses) * 2 for step in np.eye(len(names))])
        # Each sample counts for less the further off it is, so that a frozen transmitter does not decide.
        weights = 1 / np.sqrt(1 + (misses / (4 * np.median(np.abs(misses)) + 2)) ** 2)
        slopes *= weights[:, None]
        wanted = np.concatenate([slopes @ found - misses * weights, pull @ prior])
        found, earlier = _not_negative(np.vstack([slopes, pull]), wanted), found
        if np.abs(found - earlier).max() < 0.5:
            break

    covariance = np.linalg.inv(slopes.T @ slopes + pull @ pull).astype(np.float64)
    spreads = np.sqrt(np.diag(covariance))
    seen = np.linalg.norm(slopes, axis=0) > 1 / _UNSEEN_SPREAD
    found = np.where(seen, found, prior)
    return PipeFit(
        {
            name: PipeCoefficient(float(prior[n]), round(float(found[n]), 2), float(spreads[n]), bool(seen[n]))
            for n, name in enumerate(names)
        },
        _inseparable(names, slopes, covariance, [n for n in range(len(names)) if seen[n]]),
        len(rows),
        unbalanced,
        testing.pressure_error_pa(prior),
        testing.pressure_error_pa(found),
    )


def _not_negative(terms: Array, values: Array) -> Array:
    from scipy.optimize import nnls

    return np.asarray(nnls(terms, values, maxiter=100 * terms.shape[1])[0], dtype=np.float64)


def _inseparable(names: list[str], slopes: Array, covariance: Array, seen: list[int]) -> tuple[tuple[str, ...], ...]:
    """A pipe is tangled when others can stand in for nearly all of its effect; those that it trades with join it."""
    spreads = np.sqrt(np.diag(covariance))
    inflation = spreads * np.linalg.norm(slopes, axis=0)
    tangled = [n for n in seen if inflation[n] ** 2 > 1 / (1 - _TANGLED**2) and spreads[n] > 0.1 * _PRIOR_SPREAD]
    groups: list[set[int]] = []
    for n in tangled:
        correlations = {m: abs(covariance[n, m]) / (spreads[n] * spreads[m]) for m in seen if m != n}
        group = {n} | {m for m, each in correlations.items() if each >= min(0.7, max(correlations.values()))}
        groups = [other for other in groups if not other & group] + [group.union(*(g for g in groups if g & group))]
    return tuple(tuple(names[n] for n in sorted(group)) for group in sorted(groups, key=min) if len(group) > 1)


def _usable_rows(network: PipeNetwork, samples: NetworkSamples) -> tuple[Array, int]:
    pressures = np.array([*samples.house_pressures_pa.values(), *samples.shaft_pressures_pa.values()])
    shafts, houses = np.array([*samples.shaft_flows_kg_s.values()]), np.array([*samples.house_flows_kg_s.values()])
    whole = (pressures > 1.2 * network.atmospheric_pressure_pa).all(axis=0) & (shafts >= 0).all(axis=0)
    whole &= (shafts.sum(axis=0) > 0) & (np.isfinite(houses).all(axis=0) if len(houses) else True)
    balanced = whole
    if len(houses) == len(samples.house_pressures_pa) and not any(n.leak_area_m2 for n in network.nodes.values()):
        metered = {*samples.shaft_flows_kg_s, *samples.house_flows_kg_s}
        others = sum(node.demand_kg_s or 0.0 for name, node in network.nodes.items() if name not in metered)
        balanced = whole & (np.abs(houses.sum(axis=0) - shafts.sum(axis=0) - others) <= _IMBALANCE * houses.sum(axis=0))
    count, unbalanced = int(balanced.sum()), int((whole & ~balanced).sum())
    if count < FEWEST_SAMPLES:
        leak = f" In {unbalanced} more, the houses' and shafts' meters differ by over 3 %." if unbalanced else ""
        raise InputError(f"{count} samples have every pressure and flow; {FEWEST_SAMPLES} are needed.{leak}")
    return np.flatnonzero(balanced).astype(np.float64), unbalanced


def _spread(rows: Array, most: int) -> list[int]:
    return [int(rows[n]) for n in np.unique(np.linspace(0, len(rows) - 1, most).round().astype(int))]


class _Cases:
    """Some samples as networks to solve, each with its last solution to start from."""

    def __init__(self, network: PipeNetwork, samples: NetworkSamples, rows: list[int]) -> None:
        self._samples = samples
        self._pipes = list(network.pipes)
        self._solved: dict[int, Solution] = {}
        for row in rows:
            pressures = {name: float(column[row]) for name, column in samples.house_pressures_pa.items()}
            demands = {name: float(column[row]) for name, column in samples.shaft_flows_kg_s.items()}
            try:
                self._solved[row] = network.changed(pressures_pa=pressures, demands_kg_s=demands).solve()
            except NoSolutionError as error:
                failure = error
        if len(self._solved) < len(rows) / 2:
            raise NoSolutionError(f"The network cannot carry most of the logged flows. Check their unit. {failure}")

    def misses(self, coefficients: Array) -> Array:
        """Solved less measured, in units of each instrument's noise."""
        pressures_pa, flows = self._misses(coefficients)
        return np.concatenate([np.array(pressures_pa) / _PRESSURE_NOISE_PA, np.array(flows) / _FLOW_NOISE])

    def pressure_error_pa(self, coefficients: Array) -> float:
        return root_mean_square(self._misses(coefficients)[0])

    def _misses(self, coefficients: Array) -> tuple[list[float], list[float]]:
        by_pipe = dict(zip(self._pipes, coefficients.tolist(), strict=True))
        pressures_pa, flows = [], []
        for row, start in self._solved.items():
            nodes = start.network.changed(loss_coefficients=by_pipe).solve(start).nodes
            total_kg_s = sum(float(column[row]) for column in self._samples.shaft_flows_kg_s.values())
            for name, column in self._samples.shaft_pressures_pa.items():
                pressures_pa.append((nodes[name].pressure_pa or float(column[row])) - float(column[row]))
            for name, column in self._samples.house_flows_kg_s.items():
                flows.append((nodes[name].supply_kg_s - float(column[row])) / total_kg_s)
        return pressures_pa, flows
