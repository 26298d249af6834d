"""Which machines of one house carry a flow: base machines fully open, and one that trims."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, NamedTuple

from app.engines.selector.machine import Machine
from app.errors import InputError

MOST_MACHINES = 12
"""In one house: every combination is tried."""

# With power curves, these shares of the power are what one more machine, and a trim at an end of its travel, must save.
_MACHINE_COST = 0.02
_OFF_CENTRE_COST = 0.01
_DIGITS = 9  # so that 9 + 3.5 + 2.5 is 15, and rounding breaks no tie

ShowFlow = Callable[[float], str]


class Duty(NamedTuple):
    id: str
    mass_flow_kg_s: float
    role: Literal["base", "trim"]
    guide_vane: float
    power_w: float | None


@dataclass(frozen=True)
class Selection:
    """Flows are what the machines compress: their sum is the demand, plus blow-off, less shortfall."""

    running: tuple[Duty, ...]
    blow_off_kg_s: float
    shortfall_kg_s: float

    @property
    def power_w(self) -> float | None:
        powers = [duty.power_w for duty in self.running if duty.power_w is not None]
        return sum(powers) if len(powers) == len(self.running) else None


@dataclass(frozen=True)
class Lineup:
    """Machines in order of priority. The last one trims."""

    machines: tuple[Machine, ...] = ()

    @property
    def ids(self) -> tuple[str, ...]:
        return tuple(machine.id for machine in self.machines)

    @property
    def max_flow_kg_s(self) -> float:
        return sum(machine.max_flow_kg_s for machine in self.machines)

    @property
    def min_flow_kg_s(self) -> float:
        """The least that it delivers without blowing off."""
        return sum(each.max_flow_kg_s for each in self.machines[:-1]) + sum(
            trim.min_flow_kg_s for trim in self.machines[-1:]
        )

    def carry(self, flow_kg_s: float) -> Selection:
        if not self.machines:
            return Selection((), 0.0, flow_kg_s)
        *bases, trim = self.machines
        left_kg_s = round(flow_kg_s - sum(base.max_flow_kg_s for base in bases), _DIGITS)
        trim_kg_s = min(max(left_kg_s, trim.min_flow_kg_s), trim.max_flow_kg_s)
        duties = [Duty(each.id, each.max_flow_kg_s, "base", 1.0, each.power_w(each.max_flow_kg_s)) for each in bases]
        duties.append(Duty(trim.id, trim_kg_s, "trim", trim.opening(trim_kg_s), trim.power_w(trim_kg_s)))
        excess_kg_s = round(trim_kg_s - left_kg_s, _DIGITS)
        return Selection(tuple(duties), max(0.0, excess_kg_s), max(0.0, -excess_kg_s))


class Score(NamedTuple):
    """A lineup's averages over some flows. `cost` is power, or without curves the flow that is compressed."""

    cost: float
    blow_off_kg_s: float
    off_centre: float


def score(lineup: Lineup, flows: Sequence[tuple[float, float]], *, by_power: bool) -> Score:
    """`flows` are pairs of a weight and kg/s; the weights sum to 1."""
    cost = blow_off_kg_s = off_centre = 0.0
    for weight, flow_kg_s in flows if lineup.machines else ():
        carried = lineup.carry(flow_kg_s)
        cost += weight * ((carried.power_w or 0.0) if by_power else sum(d.mass_flow_kg_s for d in carried.running))
        blow_off_kg_s += weight * carried.blow_off_kg_s
        off_centre += weight * abs(2 * carried.running[-1].guide_vane - 1)
    return Score(cost, round(blow_off_kg_s, _DIGITS), round(off_centre, _DIGITS))


def have_power_curves(machines: Iterable[Machine]) -> bool:
    return all(machine.power_curve for machine in machines)


def trims_of(machines: Sequence[Machine]) -> Iterator[Lineup]:
    """The lineups of one set of machines, largest base first."""
    if not machines:
        yield Lineup()
    by_size = sorted(machines, key=lambda machine: -machine.max_flow_kg_s)
    for trim in reversed(by_size):
        yield Lineup((*(machine for machine in by_size if machine is not trim), trim))


def best_lineup(
    machines: Sequence[Machine],
    flows: Sequence[tuple[float, float]],
    capacity_kg_s: float,
    *,
    keep: Collection[str] = (),
    running: Collection[str] = (),
) -> Lineup:
    """The best lineup that includes `keep` and can deliver `capacity_kg_s`; all the machines if none can.

    Without power curves: least blow-off, then fewest machines, then the trim nearest mid vane. With them: least
    power, weighted towards the same ends. A tie goes to fewer starts, then to the order of `machines`.
    """
    if len(machines) > MOST_MACHINES:
        raise InputError(f"A house may have {MOST_MACHINES} machines, not {len(machines)}. Split it in two.")
    by_power = have_power_curves(machines)
    kept = tuple(machine for machine in machines if machine.id in keep)
    free = [machine for machine in machines if machine.id not in keep]

    def enough(chosen: Iterable[Machine]) -> bool:
        return round(sum(machine.max_flow_kg_s for machine in chosen) - capacity_kg_s, _DIGITS) >= 0

    def sets() -> Iterator[Sequence[Machine]]:
        for count in range(len(free) + 1):
            for added in combinations(free, count):
                # A machine that the others could do without only adds blow-off.
                smallest = min(added, key=lambda machine: machine.max_flow_kg_s, default=None)
                if enough(kept + added) and not (added and enough(m for m in kept + added if m is not smallest)):
                    yield kept + added

    def rank(lineup: Lineup) -> tuple[float, ...]:
        cost, blow_off_kg_s, off_centre = score(lineup, flows, by_power=by_power)
        count, starts = len(lineup.machines), sum(each not in running for each in lineup.ids)
        if by_power:
            return round(cost * (1 + _MACHINE_COST * count + _OFF_CENTRE_COST * off_centre), 3), starts
        return blow_off_kg_s, count, off_centre, starts

    return min((lineup for chosen in list(sets()) or [machines] for lineup in trims_of(chosen)), key=rank)


def select(machines: Sequence[Machine], flow_kg_s: float) -> Selection:
    """The machines for a steady flow, with no regard to what runs now.

    Table 4 of the Dynamic Compressor Selector study:

    >>> ranges = {"C1": (7, 9), "C2": (9, 11), "C3": (2, 3), "C4": (2.5, 3.5), "C5": (9, 11)}
    >>> house = [Machine(name, ((0, low), (1, high))) for name, (low, high) in ranges.items()]
    >>> [(duty.id, duty.role) for duty in select(house, 25.0).running]
    [('C2', 'base'), ('C5', 'base'), ('C4', 'trim')]
    """
    if not 0 <= flow_kg_s < math.inf:
        raise InputError("A house's flow cannot be negative. Give zero or more.")
    return best_lineup(machines, [(1.0, flow_kg_s)], flow_kg_s).carry(flow_kg_s)


def listed(names: Iterable[str]) -> str:
    *others, last = [*names] or ["none"]
    return f"{', '.join(others)} and {last}" if others else last


def describe(selection: Selection, show: ShowFlow) -> list[str]:
    """How the flow is shared, in sentences."""
    sentences = []
    if selection.running:
        *bases, trim = selection.running
        if bases:
            flow = show(sum(base.mass_flow_kg_s for base in bases))
            verb = "runs" if len(bases) == 1 else "run"
            sentences.append(f"{listed(base.id for base in bases)} {verb} fully open for {flow}.")
        sentences.append(f"{trim.id} trims with {show(trim.mass_flow_kg_s)}, at {100 * trim.guide_vane:.0f} % vane.")
        if selection.blow_off_kg_s:
            sentences.append(f"{trim.id} cannot turn down further, so {show(selection.blow_off_kg_s)} is blown off.")
    elif not selection.shortfall_kg_s:
        sentences.append("No machine is needed.")
    if selection.shortfall_kg_s:
        sentences.append(f"The machines that can run fall {show(selection.shortfall_kg_s)} short.")
    return sentences
