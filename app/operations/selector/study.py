"""The part of a scan that solves the network. It runs beside the scan, which collects its answer a scan later."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

from app.engines.selector.advice import Advice, Situation, advise
from app.engines.selector.meter_comparison import Comparison, compare
from app.operations.runtime.pool import Pool
from app.station.measures.display import Display

MOST_NODES_IN_A_THREAD, MOST_MACHINES_IN_A_THREAD = 200, 8

# The selectors have these to themselves: in the site's pool, a long fit would keep a watchdog waiting.
_THREAD = ThreadPoolExecutor(1, "selector")
_PROCESS = Pool(1)


@dataclass(frozen=True, kw_only=True)
class SelectorStudyInputs:
    situation: Situation
    display: Display
    asked_at_s: float
    houses_pa: dict[str, float]
    """Measured pressures, as are the shafts'."""
    shafts_pa: dict[str, float]
    flows_kg_s: dict[str, float]
    """Of the houses and shafts that have meters."""
    demands_kg_s: dict[str, float]
    """What each shaft takes now, with its share of what is unmetered."""
    unmetered_kg_s: float | None


@dataclass(frozen=True)
class SelectorStudy:
    advice: Advice
    comparison: Comparison | None


def study(question: SelectorStudyInputs) -> SelectorStudy:
    situation = question.situation
    advice = advise(situation, partial(question.display.text, "mass_flow"))
    comparison = None
    if len(question.houses_pa) == len(situation.houses):
        comparison = compare(situation.network, question.houses_pa, question.shafts_pa, question.demands_kg_s)
    return SelectorStudy(advice, comparison)


Solver = Callable[[SelectorStudyInputs], Future[SelectorStudy]]


def solve_aside(question: SelectorStudyInputs) -> Future[SelectorStudy]:
    situation = question.situation
    is_small = len(situation.network.nodes) <= MOST_NODES_IN_A_THREAD and all(
        len(house.machines) <= MOST_MACHINES_IN_A_THREAD for house in situation.houses.values()
    )
    return _THREAD.submit(study, question) if is_small else _PROCESS.submit(study, question)
