"""The selector's scan: live flows and schedules in; priorities and setpoints out, under one watchdog.

A shaft's demand is its metered flow, smoothed over 10 s. What the houses give beyond the shafts' meters is shared among
the shafts, and a shaft below its schedule is taken to want more in proportion. At a coming change of schedule, the flow
moves by the difference of the usual flows, or without them in step with absolute pressure.
"""

import math
from collections.abc import Mapping
from concurrent.futures import Future

from app.engines.selector.advice import HouseNow, Situation
from app.engines.selector.selection import have_power_curves
from app.errors import CrossheadError
from app.operations.live.snapshots import Reading, unit_subject
from app.operations.scan.loop import Loop, Outcome, Scan
from app.operations.selector import conditions, orders
from app.operations.selector.detail import Boundary, Meter, SelectorDetail
from app.operations.selector.energy import EnergyComparison, running_power_w
from app.operations.selector.model import AirModel, role
from app.operations.selector.run_records import MachineRunRecords
from app.operations.selector.stored import SUBJECT, StoredEnergy, StoredRunRecords
from app.operations.selector.study import SelectorStudy, SelectorStudyInputs, Solver, solve_aside
from app.station import Station
from app.station.centrifugal.guide_vane import GuideVaneUnit
from app.station.links.tags import TagMap
from app.station.sections.selector import selector_of

OLDEST_ANSWER_S = 5.0
"""Orders are written only while the inputs that they come from were read this recently, or three scans ago."""

_FIRST_SOLVE = "Starting: the network is being solved."
_SMOOTHING_S = 10.0
_CORRECTION_S = 60.0
_LARGEST_CORRECTION_PA = 50e3
_LARGEST_HIDDEN_DEMAND = 1.3
_UNIT_ROLES = ("running", "ready", "priority", "fixed_priority", "setpoint")


def _all_tags(station: Station) -> TagMap:
    selector = selector_of(station)
    tags = dict(selector.tags)
    for name, place in selector.places.items():
        tags |= {role(name, each): tag for each, tag in place.tags.items()}
    for name, unit in station.units_of(GuideVaneUnit).items():
        tags |= {role(name, each): tag for each, tag in unit.tags.items() if each in _UNIT_ROLES}
    return TagMap(selector.tags.link, tags)


def _tripped(scan: Scan, model: AirModel) -> list[str]:
    results = {name: scan.result_of(unit_subject(name)) for name in model.units}
    return [name for name, result in results.items() if result and result.snapshot.down_on_trip]


class SelectorLoop(Loop):
    order = 1

    def __init__(self, station: Station, solver: Solver = solve_aside) -> None:
        super().__init__(SUBJECT, "selector", "Compressor selector", _all_tags(station))
        self._station = station
        self._state: tuple[AirModel, MachineRunRecords, EnergyComparison] | None = None
        self._smooth: dict[str, float] = {}
        self._corrections_pa: dict[str, float] = {}
        self._scanned_at_s = -math.inf
        self._solver = solver
        self._oldest_s = max(OLDEST_ANSWER_S, 3 * station.links[self.tags.link].scan_s if self.tags.link else 0)
        self._asked: tuple[SelectorStudyInputs, Future[SelectorStudy]] | None = None
        self._latest: tuple[SelectorStudyInputs, SelectorStudy] | None = None
        self._failure = ""
        self._leaking = False

    def scan(self, scan: Scan) -> Outcome:
        model, fleet, book = self._current(scan)
        earlier = scan.result_of(SUBJECT)
        watchdog = earlier.snapshot.watchdog if earlier else None
        says_so = "following" not in scan.readings or bool(scan.optional("following"))
        following = says_so and bool(watchdog and watchdog.state == "live")
        starts = fleet.observe(self._running(scan, model, fleet), scan.now.timestamp(), following=following)
        out = self._out(scan, model, fleet)
        below = list(conditions.below_schedule(model, scan.readings, model.day_s(scan.now)))
        abnormal = [*below, *conditions.failed_starts(model, fleet.failed_until_s)]
        cause = self._trouble(scan, model) or self._solve(scan, model, fleet, out)
        if cause or self._latest is None:
            book.pause()
            return Outcome(
                cause=cause,
                idle=cause == _FIRST_SOLVE,
                conditions=abnormal,
                records=fleet.to_store(),
                may_stop=model.units.keys(),
            )

        question, answer = self._latest
        detail = self._detail(scan, model, fleet, out, following)
        values = self._values(detail)
        if have_power_curves(model.machines.values()):
            powers_w = (
                self._power_w(model, fleet, question, detail),
                book.fixed_list_power_w(model, answer.advice, out, scan.now),
            )
            if below or any(house.shortfall_kg_s for house in detail.houses.values()):
                book.pause()  # air that is not delivered is no saving
            detail.today = book.count(model, scan.now, scan.monotonic_s, powers_w, starts)
            values["modelled_power_w"] = Reading(value=powers_w[0], kind="power")
            values["fixed_list_power_w"] = Reading(value=powers_w[1], kind="power")
        # On its fixed list the master controller stops machines without a word.
        lineup = {name for house in detail.houses.values() for name in house.lineup if following}
        return Outcome(
            state="running",
            table=orders.table(self.tags, detail.houses),
            values=values,
            conditions=[*abnormal, *conditions.of_result(model, detail, answer.advice.out_of_reach)],
            detail=detail,
            records=[*fleet.to_store(), *book.to_store(scan.monotonic_s)],
            may_stop=model.units.keys() - lineup,
        )

    def _current(self, scan: Scan) -> tuple[AirModel, MachineRunRecords, EnergyComparison]:
        if self._state is None:
            model = AirModel(self._station, scan.decisions)
            fleet = MachineRunRecords(scan.decisions.get(SUBJECT, StoredRunRecords), model.selector.rules)
            self._state = (model, fleet, EnergyComparison(scan.decisions.get(SUBJECT, StoredEnergy)))
        elif not self._state[0].stands(scan.decisions):
            self._state = (AirModel(self._station, scan.decisions), *self._state[1:])
        return self._state

    @staticmethod
    def _running(scan: Scan, model: AirModel, fleet: MachineRunRecords) -> dict[str, bool | None]:
        """A machine without a `running` tag is taken to do as advised; such a station has no watchdog."""
        advised = {name for plan in fleet.plans.values() for name in plan.lineup}
        running: dict[str, bool | None] = {}
        for name, unit in model.units.items():
            if "running" in unit.tags and unit.tags["running"].nodes:
                value = scan.optional(role(name, "running"))
                running[name] = None if value is None else bool(value)
            else:
                running[name] = name in advised
        return running

    @staticmethod
    def _out(scan: Scan, model: AirModel, fleet: MachineRunRecords) -> dict[str, str]:
        out = dict.fromkeys(fleet.failed_until_s, "Did not start")
        out |= {name: "Not ready" for name in model.units if scan.optional(role(name, "ready")) == 0}
        return out | dict.fromkeys(_tripped(scan, model), "Tripped") | dict.fromkeys(model.unavailable, "Unavailable")

    def _trouble(self, scan: Scan, model: AirModel) -> str:
        """Every input counts, but for those of a tripped or unavailable machine: its panel may be switched off."""
        spared = {
            "following",
            *(role(name, each) for name in (*model.unavailable, *_tripped(scan, model)) for each in _UNIT_ROLES),
        }
        inputs = [name for name, tag in self.tags.items() if tag.nodes and not tag.output and name not in spared]
        cause = scan.trouble(*inputs)
        if cause:
            if self._asked:
                self._asked[1].cancel()
            self._smooth, self._latest, self._asked = {}, None, None
        return cause

    def _solve(self, scan: Scan, model: AirModel, fleet: MachineRunRecords, out: Mapping[str, str]) -> str:
        """Brings `_latest` up to date. Gives the cause if there is no fresh answer."""
        step_s, self._scanned_at_s = scan.monotonic_s - self._scanned_at_s, scan.monotonic_s
        for name, reading in scan.readings.items():
            if reading.good is not None:
                self._smooth[name] = _lag(self._smooth.get(name, reading.good), reading.good, step_s / _SMOOTHING_S)
        self._collect(fleet)
        if self._asked is None:
            question = self._question(scan, model, fleet, out)
            self._asked = (question, self._solver(question))
            self._collect(fleet)
        if self._latest is None and self._failure:
            return self._failure
        asked = self._latest or self._asked
        if asked and scan.monotonic_s - asked[0].asked_at_s > self._oldest_s:
            return f"Solving the network takes more than {self._oldest_s:g} s."
        return "" if self._latest else _FIRST_SOLVE

    def _collect(self, fleet: MachineRunRecords) -> None:
        if self._asked is None or not self._asked[1].done():
            return
        (question, future), earlier = self._asked, self._latest
        self._asked = self._latest = None
        try:
            answer = future.result()
        except CrossheadError as error:
            self._failure = str(error)
            return
        except Exception as error:
            # Kept, or the scans between two such failures would pass for a start and raise no alarm.
            self._failure = f"The calculation failed ({type(error).__name__})."
            raise
        step_s = question.asked_at_s - earlier[0].asked_at_s if earlier else math.inf
        self._latest, self._failure = (question, answer), ""
        fleet.plans = {name: house.plan for name, house in answer.advice.houses.items()}
        # Where the model flatters a shaft, that much more is asked of it.
        for shaft, error_pa in answer.comparison.pressure_errors_pa.items() if answer.comparison else ():
            bounded_pa = min(max(error_pa, -_LARGEST_CORRECTION_PA), _LARGEST_CORRECTION_PA)
            self._corrections_pa[shaft] = _lag(self._corrections_pa.get(shaft, 0.0), bounded_pa, step_s / _CORRECTION_S)

    def _measured(self, owners: Mapping[str, object], name: str) -> dict[str, float]:
        return {owner: self._smooth[role(owner, name)] for owner in owners if role(owner, name) in self._smooth}

    def _question(
        self, scan: Scan, model: AirModel, fleet: MachineRunRecords, out: Mapping[str, str]
    ) -> SelectorStudyInputs:
        selector, last = model.selector, self._latest[1] if self._latest else None
        changes = model.changes_ahead(scan.now)
        day_s = changes[0][1]
        flows, shafts_pa = self._measured(selector.places, "flow"), self._measured(selector.shafts, "pressure")
        taken = {name: max(flows.get(name, model.usual_flow_kg_s(name, day_s)), 0.0) for name in selector.shafts}
        total_kg_s, unmetered_kg_s = sum(taken.values()), None
        if all(name in flows for name in selector.houses):
            known_kg_s = model.other_demands_kg_s + (
                last.comparison.known_leaks_kg_s if last and last.comparison else 0
            )
            unmetered_kg_s = sum(flows[name] for name in selector.houses) - total_kg_s - known_kg_s
        lost_kg_s = max(unmetered_kg_s or 0.0, 0.0)
        lost = {name: lost_kg_s * (flow / total_kg_s if total_kg_s else 1 / len(taken)) for name, flow in taken.items()}

        def wanted_kg_s(name: str, then_s: float) -> float:
            """A shaft that is below its schedule would take more than its meter shows."""
            schedule = model.schedules[name]
            hidden = min(max(schedule.at(day_s).pressure_pa / shafts_pa.get(name, math.inf), 1), _LARGEST_HIDDEN_DEMAND)
            return schedule.expected_flow_kg_s(taken[name] * hidden, day_s, then_s) + lost[name]

        houses = {
            name: HouseNow(
                machines=tuple(model.machines[each] for each in model.fixed_list(name) if each not in out),
                limits_pa=house.limits_pa,
                pressure_pa=last.advice.houses[name].setpoint_pa if last else house.fixed_pressure_pa,
                plan=fleet.plans.get(name),
            )
            for name, house in selector.houses.items()
        }
        situation = Situation(
            network=model.network,
            islands=model.islands,
            houses=houses,
            demands_kg_s=[(at_s, {name: wanted_kg_s(name, then_s) for name in taken}) for at_s, then_s in changes],
            required_pa={
                name: required_pa + self._corrections_pa.get(name, 0.0)
                for name, required_pa in model.required_pa(changes).items()
            },
            records=dict(fleet.records),
            rules=selector.rules,
            now_s=scan.now.timestamp(),
        )
        return SelectorStudyInputs(
            situation=situation,
            display=model.station.display(),
            asked_at_s=scan.monotonic_s,
            houses_pa=self._measured(selector.houses, "pressure"),
            shafts_pa=shafts_pa,
            flows_kg_s=flows,
            demands_kg_s={name: flow + lost[name] for name, flow in taken.items()},
            unmetered_kg_s=unmetered_kg_s,
        )

    def _detail(
        self, scan: Scan, model: AirModel, fleet: MachineRunRecords, out: Mapping[str, str], following: bool
    ) -> SelectorDetail:
        assert self._latest is not None
        (question, answer), selector = self._latest, model.selector
        solved = answer.comparison.solved_flows_kg_s if answer.comparison else {}
        meters = {name: Meter(metered_kg_s=question.flows_kg_s.get(name), solved_kg_s=q) for name, q in solved.items()}
        # Against a share of the capacity too, so that an idle network's meter noise is not a leak.
        scale_kg_s = max(
            sum(question.demands_kg_s.values()), 0.2 * sum(each.max_flow_kg_s for each in model.machines.values())
        )
        limit_kg_s = selector.leak_alarm * scale_kg_s * (0.75 if self._leaking else 1)
        metered = all(name in question.flows_kg_s for name in selector.shafts)
        self._leaking = metered and (question.unmetered_kg_s or 0.0) > limit_kg_s
        excess = {name: solved.get(name, 0.0) - question.flows_kg_s.get(name, 0.0) for name in selector.shafts}
        # Not smoothed, so that the drawing's junctions agree with the transmitters beside them.
        houses_pa = {
            name: scan.optional(role(name, "pressure")) or house.setpoint_pa
            for name, house in answer.advice.houses.items()
        }
        return SelectorDetail(
            following=following,
            houses={
                name: orders.house_order(model, name, advice, out, fleet.records, scan.now.timestamp())
                for name, advice in answer.advice.houses.items()
            },
            deciding_shafts=list(answer.advice.deciding),
            meters=meters,
            unmetered_kg_s=question.unmetered_kg_s,
            leaking=self._leaking,
            leak_near=max(question.shafts_pa, key=excess.__getitem__, default=None)
            if self._leaking and solved
            else None,
            boundary=Boundary(pressures_pa=houses_pa, demands_kg_s=question.demands_kg_s),
            today=None,
        )

    @staticmethod
    def _values(detail: SelectorDetail) -> dict[str, Reading]:
        flow_kg_s = sum(house.mass_flow_kg_s for house in detail.houses.values())
        values = {"demand_kg_s": Reading(value=flow_kg_s, kind="mass_flow")}
        for name, house in detail.houses.items():
            values[role(name, "setpoint_pa")] = Reading(value=house.setpoint_pa, kind="pressure")
        if detail.unmetered_kg_s is not None:
            values["unmetered_kg_s"] = Reading(value=detail.unmetered_kg_s, kind="mass_flow")
        return values

    @staticmethod
    def _power_w(
        model: AirModel, fleet: MachineRunRecords, question: SelectorStudyInputs, detail: SelectorDetail
    ) -> float:
        return sum(
            running_power_w(
                model,
                [each for each in house.machines if each in fleet.records and fleet.records[each].running],
                tuple(house.lineup) if detail.following or not question.houses_pa else (),
                question.flows_kg_s.get(name, house.mass_flow_kg_s),
                question.houses_pa.get(name, house.setpoint_pa),
            )
            for name, house in detail.houses.items()
        )


def _lag(value: float, target: float, time_constants: float) -> float:
    return target + (value - target) * math.exp(-time_constants)
