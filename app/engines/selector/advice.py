"""One whole pass of the selector: the flows ahead, each house's lineup, and the setpoints for those lineups."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from app.engines.network import PipeNetwork
from app.engines.selector.anti_cycling import Rules, RunRecord
from app.engines.selector.machine import Machine
from app.engines.selector.planner import HousePlan, plan_house
from app.engines.selector.selection import Lineup, Selection, ShowFlow
from app.engines.selector.supply import Island, Range, Supply, hold, lowest_pressures

_OUT_OF_REACH_PA = 500.0


@dataclass(frozen=True, kw_only=True)
class HouseNow:
    machines: tuple[Machine, ...]
    """Those that are available."""
    limits_pa: Range
    pressure_pa: float
    """About what it will run at, for the machines' curves."""
    plan: HousePlan | None = None


@dataclass(frozen=True, kw_only=True)
class Situation:
    network: PipeNetwork
    islands: Sequence[Island]
    houses: Mapping[str, HouseNow]
    demands_kg_s: Sequence[tuple[float, Mapping[str, float]]]
    """Seconds from now, starting at 0, and each shaft's flow from then on."""
    required_pa: Mapping[str, float]
    records: Mapping[str, RunRecord]
    rules: Rules = field(default_factory=Rules)
    now_s: float = 0.0


@dataclass(frozen=True, kw_only=True)
class HouseAdvice:
    plan: HousePlan
    setpoint_pa: float
    flow_kg_s: float
    even_flow_kg_s: float
    """What it would give with every house at one pressure."""
    selection: Selection


@dataclass(frozen=True)
class Advice:
    houses: dict[str, HouseAdvice]
    deciding: tuple[str, ...]
    out_of_reach: tuple[str, ...]
    """Shafts that no allowed house pressure serves."""


def advise(now: Situation, show: ShowFlow, *, at_once: bool = False) -> Advice:
    """Lineups are chosen for the flows at one common pressure; the pressures then shift flow to where there is room.

    Until a lineup runs, the setpoints are for the machines that do, unless it is taken to run `at_once`.
    """
    atmosphere_pa = now.network.atmospheric_pressure_pa
    machines = {
        name: {machine.id: machine.at(house.pressure_pa / atmosphere_pa) for machine in house.machines}
        for name, house in now.houses.items()
    }

    def capacity_kg_s(house: str, *, running: bool = False) -> float:
        records = ((machine, now.records[machine.id]) for machine in machines[house].values())
        return sum(
            machine.max_flow_kg_s
            for machine, record in records
            if (record.running if running else record.can_run(now.rules, now.now_s))
        )

    # The split hardly depends on the level, and at the highest no pipe gives out that need not.
    level_pa = dict.fromkeys(now.houses, max(house.limits_pa[1] for house in now.houses.values()))
    capacities = {house: (0.0, capacity_kg_s(house) / (1 + now.rules.hysteresis)) for house in now.houses}
    networks = [now.network.changed(demands_kg_s=demands) for _, demands in now.demands_kg_s]
    even = hold(networks[0], now.islands, level_pa, capacities)
    splits = [even, *(hold(later, now.islands, level_pa, capacities, even.solution) for later in networks[1:])]

    plans, lineups, ranges = {}, {}, {}
    for name, house in now.houses.items():
        times = zip(now.demands_kg_s, splits, strict=True)
        forecast = [(at_s, max(split.flows_kg_s[name], 0.0)) for (at_s, _), split in times]
        own = machines[name]
        plan = plans[name] = plan_house([*own.values()], forecast, now.records, house.plan, now.rules, now.now_s, show)
        lineup = lineups[name] = Lineup(tuple(own[each] for each in plan.lineup))
        if at_once or all(now.records[each].running for each in plan.lineup):
            ranges[name] = (lineup.min_flow_kg_s, lineup.max_flow_kg_s)
        else:
            ranges[name] = (0.0, capacity_kg_s(name, running=True))

    soon = [split for (at_s, _), split in zip(now.demands_kg_s, splits, strict=True) if at_s <= now.rules.lead_s]
    required_pa = {shaft: _with_coming_loss(shaft, each_pa, soon) for shaft, each_pa in now.required_pa.items()}
    limits = {name: house.limits_pa for name, house in now.houses.items()}
    supply = lowest_pressures(now.islands, required_pa, limits, ranges, even)
    return Advice(
        {
            name: HouseAdvice(
                plan=plans[name],
                setpoint_pa=min(max(supply.pressures_pa[name], low_pa), high_pa),
                flow_kg_s=(flow_kg_s := max(supply.flows_kg_s[name], 0.0)),
                even_flow_kg_s=max(even.flows_kg_s[name], 0.0),
                selection=lineups[name].carry(round(flow_kg_s, 6)),
            )
            for name, (low_pa, high_pa) in limits.items()
        },
        supply.deciding,
        tuple(
            shaft
            for shaft, least_pa in now.required_pa.items()
            if (supply.solution.nodes[shaft].pressure_pa or 0.0) < least_pa - _OUT_OF_REACH_PA
        ),
    )


def _with_coming_loss(shaft: str, required_pa: float, splits: Sequence[Supply]) -> float:
    """The pressure to hold now, so that enough is left once the flows of the next minutes have come."""
    squares = [(split.solution.nodes[shaft].pressure_pa or 0.0) ** 2 for split in splits]
    return math.sqrt(required_pa**2 + squares[0] - min(squares))
