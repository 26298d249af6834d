"""The least-cost plan for a flow, chosen over the engines' own results and confirmed with the full models.

Each step of a reciprocating unit is computed at every 5 % of speed, and a centrifugal unit at 33 flows between its
control line and choke. These curves become straight segments of cost over flow. A search on a fine grid of flow
shortlists segments and gives a floor on the cost, and SciPy's `milp` chooses among them. If that is over 0.07 % above
the floor, it runs again on all segments, for at most 10 s. A segment that the full model does not confirm is dropped,
and the choice is repeated.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from app.engines.dispatch.costs import Basis, Costs, Prices
from app.engines.dispatch.duties import Candidate, Capability, Conditions, DispatchDuty, Setting
from app.engines.dispatch.mixed_integer import choose
from app.engines.dispatch.segments import Segment, segments_of, undominated
from app.engines.gas import Gas, GasStateError
from app.errors import InputError, NoSolutionError

_ROUNDING = 1e-9


class UnitPlan(NamedTuple):
    """`mass_flow_kg_s` is what it delivers; it compresses `recycle_kg_s` besides. `limit` is what bounds its flow."""

    id: str
    running: bool
    step: int | None
    speed_rpm: float
    mass_flow_kg_s: float
    power_w: float
    load: float | None
    fuel_kg_s: float | None
    recycle_kg_s: float
    surge_margin: float | None
    within_limits: bool
    capacity_kg_s: float
    limit: str


class Plan(NamedTuple):
    """Power is at the shafts. Fuel, CO2 and cost are None where a curve or a price is lacking."""

    power_w: float
    mass_flow_kg_s: float
    fuel_kg_s: float | None
    co2_kg_s: float | None
    cost_per_s: float | None
    capacity_kg_s: float
    shortfall_kg_s: float
    basis: Basis
    objective: float
    """What was minimised, with the cost of its starts: money a second, or watts."""
    units: tuple[UnitPlan, ...]

    @property
    def settings(self) -> dict[str, Setting]:
        """Those of the running units."""
        return {unit.id: Setting(unit.step, unit.speed_rpm) for unit in self.units if unit.running}


class Fleet:
    """What some units can do at one set of conditions. Build it once and ask it for any number of flows."""

    def __init__(
        self, candidates: Sequence[Candidate], gas: Gas, conditions: Conditions, prices: Prices | None = None
    ) -> None:
        """Raises GasStateError where the suction gas is liquid or out of range."""
        gas.state(conditions.suction_pressure_pa, conditions.suction_temperature_k)
        self.candidates = {candidate.id: candidate for candidate in candidates}
        self.conditions = conditions
        self.costs = Costs(candidates, gas, prices or Prices())
        self.unanswered: dict[str, str] = {}
        """The units for which the model has no answer, and why. They have no duties, yet are not known to lack any."""
        self.capabilities = {candidate.id: self._capability(candidate) for candidate in candidates}
        self.segments = {
            unit: segments_of(self.candidates[unit], capability, self.costs)
            for unit, capability in self.capabilities.items()
        }
        self._capacities_kg_s = {unit: _reach_kg_s(segments) for unit, segments in self.segments.items()}

    def plan(
        self, mass_flow_kg_s: float, *, steps: Mapping[str, int | None] | None = None, recycle: bool = True
    ) -> Plan:
        """The cheapest way to deliver at least this flow or, beyond capacity, the most that can be had.

        With `steps`, just those units run, on those steps, and only speeds are chosen. With `recycle`, centrifugal
        units that cannot turn down far enough send the surplus round; without, they deliver it.
        """
        if not 0 <= mass_flow_kg_s < math.inf:
            raise InputError("The flow must be a number, zero or more.")
        allowed = {
            unit: [each for each in segments if steps is None or (unit in steps and each.low.step == steps[unit])]
            for unit, segments in self.segments.items()
        }
        while True:
            duties: dict[str, DispatchDuty] = {}
            for unit, (segment, flow_kg_s) in self._shares(allowed, mass_flow_kg_s, steps is not None).items():
                if duty := self._confirmed(unit, segment, flow_kg_s):
                    duties[unit] = duty
                else:
                    # A limit lies between two usable points of the grid.
                    allowed[unit].remove(segment)
                    break
            else:
                return self.total(duties, mass_flow_kg_s, recycle=recycle)

    def evaluate(self, settings: Mapping[str, Setting], mass_flow_kg_s: float = 0.0) -> Plan | None:
        """What these settings give, whether or not they keep the limits. None where a model has no answer."""
        duties = {}
        for unit, setting in settings.items():
            try:
                duty = self.candidates[unit].machine.at(self.conditions, setting) if self._compresses else None
            except (NoSolutionError, GasStateError):
                return None
            if duty is None:
                return None
            duties[unit] = duty
        return self.total(duties, mass_flow_kg_s)

    def warnings(self, plan: Plan) -> dict[str, tuple[str, ...]]:
        """By unit, what keeps the step that the plan gives it from being plainly safe."""
        stepped = {unit: setting for unit, setting in plan.settings.items() if setting.step}
        duties = {unit: self.candidates[unit].machine.at(self.conditions, setting) for unit, setting in stepped.items()}
        return {unit: duty.warnings for unit, duty in duties.items() if duty and duty.warnings}

    def total(self, duties: Mapping[str, DispatchDuty], asked_kg_s: float, *, recycle: bool = False) -> Plan:
        """The plan in which these units run."""
        flow_kg_s = math.fsum(duty.mass_flow_kg_s for duty in duties.values())
        turbo_kg_s = sum(duty.mass_flow_kg_s for duty in duties.values() if duty.step is None)
        surplus_kg_s = flow_kg_s - asked_kg_s if recycle and flow_kg_s > asked_kg_s * (1 + 1e-6) else 0.0
        recycled = min(surplus_kg_s / turbo_kg_s, 1.0) if turbo_kg_s else 0.0
        units = tuple(self._unit_plan(unit, duties.get(unit), recycled) for unit in self.candidates)
        fuels = [unit.fuel_kg_s for unit in units]
        fuel_kg_s = None if None in fuels else math.fsum(fuel or 0.0 for fuel in fuels)
        rate = math.fsum(self.costs.rate(self.candidates[unit].driver, duty.power_w) for unit, duty in duties.items())
        short = flow_kg_s < asked_kg_s * (1 - _ROUNDING)
        return Plan(
            power_w=math.fsum(duty.power_w for duty in duties.values()),
            mass_flow_kg_s=flow_kg_s if short else max(flow_kg_s - recycled * turbo_kg_s, asked_kg_s),
            fuel_kg_s=fuel_kg_s,
            co2_kg_s=self.costs.co2_kg_s(fuel_kg_s),
            cost_per_s=rate if self.costs.basis == "cost" else None,
            capacity_kg_s=math.fsum(self._capacities_kg_s.values()),
            shortfall_kg_s=asked_kg_s - flow_kg_s if short else 0.0,
            basis=self.costs.basis,
            objective=rate + sum(self.costs.start_rate(self.candidates[unit]) for unit in duties),
            units=units,
        )

    @property
    def _compresses(self) -> bool:
        return self.conditions.discharge_pressure_pa > self.conditions.suction_pressure_pa

    def _capability(self, candidate: Candidate) -> Capability:
        if candidate.unavailable:
            return Capability((), candidate.unavailable)
        if not self._compresses:
            return Capability((), "The discharge pressure is not above suction, so there is nothing to compress.")
        try:
            return candidate.machine.capability(self.conditions)
        except (NoSolutionError, GasStateError) as error:
            self.unanswered[candidate.id] = str(error)
            return Capability((), str(error))

    def _shares(
        self, allowed: Mapping[str, list[Segment]], flow_kg_s: float, all_run: bool
    ) -> dict[str, tuple[Segment, float]]:
        """The segment and the flow of each unit that runs."""
        options = {unit: undominated(segments) for unit, segments in allowed.items() if segments}
        must_run = [all_run or self.candidates[unit].must_run for unit in options]
        capacity_kg_s = math.fsum(map(_reach_kg_s, options.values()))
        chosen: Sequence[Segment | None]
        if flow_kg_s == 0:
            cheapest = (min(segments, key=lambda each: min(each[2:4])) for segments in options.values())
            chosen = [segment if must else None for segment, must in zip(cheapest, must_run, strict=True)]
        else:
            chosen = [
                max(segments, key=lambda each: (each.high_kg_s, -each.high_rate)) for segments in options.values()
            ]
            # Within its tolerance the solver may choose what falls just short. It is then asked for a little more.
            for asked_kg_s in (flow_kg_s * (1 + more) for more in (0.0, 1e-5, 1e-4)):
                if asked_kg_s >= capacity_kg_s:
                    break
                found = choose(list(options.values()), must_run, asked_kg_s)
                if sum(each.high_kg_s for each in found if each) >= flow_kg_s * (1 - _ROUNDING):
                    chosen = found
                    break
        running = {unit: segment for unit, segment in zip(options, chosen, strict=True) if segment}
        lacking_kg_s = flow_kg_s - math.fsum(segment.low_kg_s for segment in running.values())
        shares = {}
        for unit, segment in sorted(running.items(), key=lambda pair: pair[1].slope):
            whole = segment.slope < 0 or lacking_kg_s >= segment.high_kg_s - segment.low_kg_s
            shares[unit] = segment, segment.high_kg_s if whole else segment.low_kg_s + max(lacking_kg_s, 0.0)
            lacking_kg_s -= shares[unit][1] - segment.low_kg_s
        return shares

    def _confirmed(self, unit: str, segment: Segment, flow_kg_s: float) -> DispatchDuty | None:
        duty = self.candidates[unit].machine.between(self.conditions, segment.low, segment.high, flow_kg_s)
        return duty if duty and duty.within_limits and duty.mass_flow_kg_s >= flow_kg_s * (1 - _ROUNDING) else None

    def _unit_plan(self, unit: str, duty: DispatchDuty | None, recycled: float) -> UnitPlan:
        fuel_kg_s = self.costs.fuel_kg_s(self.candidates[unit].driver, duty.power_w if duty else 0.0)
        shown = duty or DispatchDuty(None, 0.0, 0.0, 0.0, None)
        recycle_kg_s = recycled * shown.mass_flow_kg_s if shown.step is None else 0.0
        return UnitPlan(
            id=unit,
            running=duty is not None,
            step=shown.step,
            speed_rpm=shown.speed_rpm,
            mass_flow_kg_s=shown.mass_flow_kg_s - recycle_kg_s,
            power_w=shown.power_w,
            load=shown.load,
            fuel_kg_s=fuel_kg_s if duty or fuel_kg_s is None else 0.0,
            recycle_kg_s=recycle_kg_s,
            surge_margin=shown.surge_margin,
            within_limits=shown.within_limits,
            capacity_kg_s=self._capacities_kg_s[unit],
            limit=self.capabilities[unit].limit,
        )


def _reach_kg_s(segments: Iterable[Segment]) -> float:
    return max((segment.high_kg_s for segment in segments), default=0.0)
