"""Candidate load steps for a reciprocating machine, from the combinations of its pockets and unloaders."""

import itertools
import math
import random
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.engines.recip import StepResult
from app.errors import InputError
from app.operations.machine_setup.actuators import Setting, actuators_of, step_of
from app.station.recip.unit import ReciprocatingUnit

MOST_CANDIDATES = 64
MOST_EVALUATED = 2048
LEAST_GAP = 0.005  # of the highest load: closer steps are one to a PLC
_STEPLESS_LEVELS = (0.0, 0.25, 0.5, 0.75, 1.0)
_MOVE_COST = 0.08  # one more move is as bad as a gap that is 28 % off
_RANGE_COST = 10.0
_ROUNDS = 4


@dataclass(frozen=True)
class Candidates:
    settings: list[Setting]  # for `actuators_of` the machine, from the highest load to the lowest
    combinations: int
    evaluated: int
    left_out: list[tuple[str, int]]  # the commonest reasons, and how many combinations each ruled out


def candidate_steps(
    unit: ReciprocatingUnit,
    conditions: Mapping[str, Any],
    movable: Collection[str],
    count: int,
    *,
    allow_warnings: bool = False,
) -> Candidates:
    """Up to `count` steps. `conditions` are a load table's, and `movable` the keys of the actuators to use. Slow.

    1. The full model works out each combination. A stepless actuator counts as five positions.
    2. A combination is left out if it is unsafe or unsolved, or has a warning that the fully loaded machine has not,
       such as a pin reversal that cannot be checked. An overloaded one stays: it serves at other pressures.
    3. Of the rest, the chain is taken in which power falls by at least 0.5 % a step, flow falls too, and

           Σ ((gap - even gap) / even gap)² + 0.08 Σ actuator moves + 10 (range of load left unused) / even gap

       is least. That is a shortest path with a fixed number of edges, found exactly by dynamic programming. The
       weights are our own. Where no chain is that long, the longest is taken. Power is the frame's, and flow that of
       the unit's own service.

    At most 2,048 combinations are worked out. A machine with more gets half of them from seeded random orders of
    unloading, one move at a time, and the other half in four rounds from those one move from the best chain so far.
    The chain is then the best among these, and a better one may exist.
    """
    actuators = actuators_of(unit.compressor)
    levels = [
        (each.rest,) if each.key not in movable else _STEPLESS_LEVELS if each.is_stepless else (0.0, 1.0)
        for each in actuators
    ]
    combinations = math.prod(map(len, levels))
    if combinations == 1:
        raise InputError(
            "There is nothing to move. Tick the pockets and the ends that have unloaders, or add a pocket."
        )
    if not 2 <= count <= MOST_CANDIDATES:
        raise InputError(f"Ask for 2 to {MOST_CANDIDATES} steps.")
    results: dict[Setting, StepResult] = {}

    def evaluate(settings: Iterable[Setting], most: int) -> None:
        new = list(itertools.islice((each for each in dict.fromkeys(settings) if each not in results), most))
        if new:
            machine = replace(unit.compressor, steps=tuple(step_of(actuators, each) for each in new))
            results.update(zip(new, replace(unit, compressor=machine).load_table(**conditions).steps, strict=True))

    def objections(result: StepResult) -> list[str]:
        if not result.safe:
            return [reason for key, reason in zip(result.failed, result.reasons, strict=True) if key != "power"]
        loaded = next(iter(results.values()))
        return [] if allow_warnings else [each for each in result.warnings if each not in loaded.warnings]

    def best() -> list[Setting]:
        return _best_chain({key: each for key, each in results.items() if each.safe and not objections(each)}, count)

    if combinations <= MOST_EVALUATED:
        evaluate(itertools.product(*levels), MOST_EVALUATED)
    else:
        chance = random.Random(0)
        evaluate(itertools.islice(_unloadings(levels, chance), 4 * MOST_EVALUATED), MOST_EVALUATED // 2)
        for _ in range(_ROUNDS):
            near = [each for setting in best() for each in _one_move_from(setting, levels)]
            chance.shuffle(near)
            evaluate(near, MOST_EVALUATED // 2 // _ROUNDS)
    left_out = Counter(reason for result in results.values() for reason in objections(result)[:1])
    return Candidates(best(), combinations, len(results), left_out.most_common(3))


def _unloadings(levels: Sequence[Sequence[float]], chance: random.Random) -> Iterator[Setting]:
    """Endless walks from full load to none."""
    moves = [index for index, each in enumerate(levels) for _ in each[1:]]
    while True:
        places = [0] * len(levels)
        yield tuple(each[0] for each in levels)
        for index in chance.sample(moves, len(moves)):
            places[index] += 1
            yield tuple(each[place] for each, place in zip(levels, places, strict=True))


def _one_move_from(setting: Setting, levels: Sequence[Sequence[float]]) -> Iterator[Setting]:
    for index, choices in enumerate(levels):
        yield from ((*setting[:index], level, *setting[index + 1 :]) for level in choices if level != setting[index])


def _best_chain(usable: Mapping[Setting, StepResult], count: int) -> list[Setting]:
    if not usable:
        return []
    settings = list(usable)
    shares = np.array(settings, np.float32)
    power, flow = np.array([(each.power_w, each.mass_flow_kg_s) for each in usable.values()], np.float32).T
    least = LEAST_GAP * power.max()
    even = max(np.ptp(power) / (count - 1), least)
    gap = power - power[:, None]  # [to, from]
    cost = (gap / even - 1) ** 2
    for column in shares.T:
        cost += np.float32(_MOVE_COST) * (column != column[:, None])
    cost[(gap < least) | (flow <= flow[:, None])] = np.inf

    # Of two first steps with one load, the one with fewer actuators moved is the plainer.
    total = _RANGE_COST * (power.max() - power) / even + np.float32(_MOVE_COST) * shares.sum(axis=1)
    came_from = []
    for _ in range(count - 1):
        through = cost + total
        before = through.argmin(axis=1)
        longer = through[np.arange(len(settings)), before]
        if np.isinf(longer).all():
            break
        total = longer
        came_from.append(before)
    chain = [int((total + _RANGE_COST * (power - power.min()) / even).argmin())]
    for before in reversed(came_from):
        chain.append(int(before[chain[-1]]))
    return [settings[index] for index in reversed(chain)]
