"""Compressor houses on a network: how they share the flow, and the lowest pressures that serve every shaft."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from app.engines.network import PipeNetwork, Solution, StarvedError

Range = tuple[float, float]

_CLOSE_PA = 100.0
_CLOSE_KG_S = 1e-6
_MOST_ROUNDS = 12


class Island(NamedTuple):
    """Houses that open pipes join, and all the nodes that they reach."""

    houses: tuple[str, ...]
    nodes: frozenset[str]


class Supply(NamedTuple):
    pressures_pa: dict[str, float]
    flows_kg_s: dict[str, float]
    solution: Solution
    pinned_kg_s: dict[str, float]
    """The houses that are at an end of their flow range."""
    deciding: tuple[str, ...] = ()
    """The shaft of each island that has the least pressure to spare."""


def islands_of(network: PipeNetwork, houses: Sequence[str]) -> list[Island]:
    neighbours: dict[str, list[str]] = {name: [] for name in network.nodes}
    valves = {name: valve for name, valve in network.valves.items() if valve.is_open}
    for branches in (network.pipes, network.compressors, network.regulators, valves):
        for branch in branches.values():
            neighbours[branch.from_node].append(branch.to_node)
            neighbours[branch.to_node].append(branch.from_node)
    islands: list[Island] = []
    for house in houses:
        if not any(house in island.nodes for island in islands):
            reached, edge = {house}, {house}
            while edge := {far for near in edge for far in neighbours[near]} - reached:
                reached |= edge
            islands.append(Island(tuple(each for each in houses if each in reached), frozenset(reached)))
    return islands


def hold(
    network: PipeNetwork,
    islands: Sequence[Island],
    setpoints_pa: Mapping[str, float],
    ranges_kg_s: Mapping[str, Range],
    start: Solution | None = None,
    pinned_kg_s: Mapping[str, float] | None = None,
) -> Supply:
    """Each house holds its setpoint while its flow is in range. At an end it gives that flow, and its pressure floats.

    Where the houses of an island cannot meet the demand together, or cannot turn down to it, they share the
    difference in proportion.
    """
    pinned = dict(pinned_kg_s or {})
    while True:
        pressures = {house: None if house in pinned else setpoint for house, setpoint in setpoints_pa.items()}
        demands = {house: -pinned.get(house, 0.0) for house in setpoints_pa}
        start = network.changed(pressures_pa=pressures, demands_kg_s=demands).solve(start)
        nodes = {house: start.nodes[house] for house in setpoints_pa}
        flows = {house: pinned.get(house, node.supply_kg_s) for house, node in nodes.items()}
        more = {
            house: flow for island in islands for house, flow in _to_pin(island, flows, ranges_kg_s, pinned).items()
        }
        if not more:
            return Supply({house: node.pressure_pa or 0.0 for house, node in nodes.items()}, flows, start, pinned)
        pinned |= more


def _to_pin(
    island: Island, flows: Mapping[str, float], ranges: Mapping[str, Range], pinned: Mapping[str, float]
) -> dict[str, float]:
    """The house that is furthest out of range, on the side where more is out. One always keeps its pressure."""
    free = [house for house in island.houses if house not in pinned]
    if len(free) < 2:
        return {}
    total = max(sum(flows[house] for house in free), 0.0)
    least, most = (sum(ranges[house][end] for house in free) for end in (0, 1))
    low = {house: ranges[house][0] * (total / least if total < least else 1) for house in free}
    high = {house: ranges[house][1] * (total / most if total > most > 0 else 1) for house in free}
    over = {house: max(flows[house] - high[house], 0.0) for house in free}
    under = {house: max(low[house] - flows[house], 0.0) for house in free}
    beyond, ends = (over, high) if sum(over.values()) >= sum(under.values()) else (under, low)
    worst = max(beyond, key=beyond.__getitem__)
    return {worst: ends[worst]} if beyond[worst] > _CLOSE_KG_S and most > 0 else {}


def lowest_pressures(
    islands: Sequence[Island],
    required_pa: Mapping[str, float],
    limits_pa: Mapping[str, Range],
    ranges_kg_s: Mapping[str, Range],
    start: Supply,
) -> Supply:
    """The houses of an island come down together until one shaft has just what it requires.

    Along a pipe p1^2 - p2^2 hardly depends on the level, so each round moves the square of the level by the square
    that the tightest shaft lacks, and two or three rounds do. A house that is at an end of its flow range floats.
    `start` is the network as `hold` gives it at any one level. Where the rounds run out, the last level stands: it is
    a solved network all the same, so a shaft that it leaves short shows as short.
    """
    bounds = [
        (min(limits_pa[house][0] for house in island.houses), max(limits_pa[house][1] for house in island.houses))
        for island in islands
    ]
    levels = [max(start.pressures_pa[house] for house in island.houses) for island in islands]
    supply, pinned = start, None
    for round_number in range(_MOST_ROUNDS + 1):
        deciding, moved = [], []
        for island, level, bound in zip(islands, levels, bounds, strict=True):
            lacks = {
                shaft: required**2 - pressure**2
                for shaft, required in required_pa.items()
                if shaft in island.nodes and (pressure := supply.solution.nodes[shaft].pressure_pa) is not None
            }
            deciding += [max(lacks, key=lacks.__getitem__)] if lacks else []
            moved.append(_within(math.sqrt(max(level**2 + max(lacks.values(), default=-math.inf), 0.0)), bound))
        settled = round_number and all(abs(new - old) < _CLOSE_PA for new, old in zip(moved, levels, strict=True))
        if settled or round_number == _MOST_ROUNDS:
            break
        levels = moved
        setpoints = {
            house: _within(level, limits_pa[house])
            for island, level in zip(islands, levels, strict=True)
            for house in island.houses
        }
        try:
            supply = hold(supply.solution.network, islands, setpoints, ranges_kg_s, supply.solution, pinned)
        except StarvedError:
            break  # a branch with no schedule gives out first: the level before this one stands
        pinned = supply.pinned_kg_s
    return supply._replace(deciding=tuple(deciding))


def _within(value: float, limits: Range) -> float:
    return min(max(value, limits[0]), limits[1])
