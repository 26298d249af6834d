"""A simulated day's fuel under dispatch, beside Appendix C's equal loading at the same delivered flow.

Run from the checkout: python -m benchmarks.dispatch_day

The machines are the demo stations' models, in a steady state at each moment. Flow control follows a day's nominations
first. Dispatch must then deliver what flow control delivered in each quarter of an hour. Both keep the default run and
rest times, the station's highest load and its drivers' curves, by which fuel depends on power alone.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from app.engines.dispatch import Conditions, Fleet, Plan, RecipMachine
from app.engines.dispatch.advice import advise
from app.engines.dispatch.duties import DispatchDuty
from app.engines.dispatch.equal_loading import load_for, loading_order, span_of, speed_for_rpm, step_for
from app.engines.dispatch.flow_control import FlowControl, FlowReadings, FlowSettings
from app.engines.dispatch.sequencer import UnitSequencer, UnitTimes
from app.operations.runtime.solver_output import solver_silenced
from app.simulator.plant import STATIONS
from app.station import Station, load_station
from app.station.sections.dispatch import Dispatch, dispatch_of

PERIOD_S, TICK_S = 900, 30
# Each two hours' nomination, as a share of the station's capacity.
NOMINATIONS = (0.45, 0.40, 0.55, 0.80, 0.90, 0.75, 0.60, 0.55, 0.70, 0.88, 0.75, 0.55)
PRESSURES_PSIG = {"ridge": (550, 850), "junction": (660, 890)}


class Period(NamedTuple):
    conditions: Conditions
    mass_flow_kg_s: float
    fuel_kg_s: float
    running: frozenset[str]


def conditions_at(station: Station, time_s: float) -> Conditions:
    suction_pa, discharge_pa = (station.display("us").to_si("pressure", each) for each in PRESSURES_PSIG[station.id])
    wave = math.sin(2 * math.pi * time_s / 86400)
    return Conditions(suction_pa * (1 - 0.01 * wave), discharge_pa * (1 + 0.015 * wave), 288.15 + 3 * wave)


def equally_loaded(loading: list[DispatchDuty], demand: float, section: Dispatch) -> DispatchDuty:
    if loading[0].step:
        return step_for(loading, load_for(demand, section.flow.min_load, section.max_load))
    speed_rpm, speeds = speed_for_rpm(loading, demand), [duty.speed_rpm for duty in loading]
    flow_kg_s = float(np.interp(speed_rpm, speeds, [duty.mass_flow_kg_s for duty in loading]))
    power_w = float(np.interp(speed_rpm, speeds, [duty.power_w for duty in loading]))
    return DispatchDuty(None, speed_rpm, flow_kg_s, power_w, None)


def under_flow_control(station: Station, section: Dispatch) -> Iterator[Period]:
    sequencer = UnitSequencer(dict.fromkeys(section.units, UnitTimes()))
    control = FlowControl(FlowSettings(deadband=section.flow.deadband), sequencer)
    candidates = [section.candidate(unit) for unit in section.units]
    running, capacity_kg_s = set(list(section.units)[:2]), 0.0
    # The two hours before midnight let it settle, and are not counted.
    for start_s in range(-7200, 86400, PERIOD_S):
        fleet = Fleet(candidates, station.gas, conditions_at(station, start_s))
        loading_orders = {unit: loading_order(capability) for unit, capability in fleet.capabilities.items()}
        spans = {unit: span_of(loading, section.flow.min_load) for unit, loading in loading_orders.items()}
        capacity_kg_s = capacity_kg_s or sum(span.most_kg_s for span in spans.values())
        setpoint_kg_s = capacity_kg_s * NOMINATIONS[max(start_s, 0) // 7200]
        ticks = []
        for now_s in range(start_s, start_s + PERIOD_S, TICK_S):
            sequencer.observe(
                now_s, {unit: "running" if unit in running else "stopped" for unit in spans}, in_control=True
            )
            duties = {unit: equally_loaded(loading_orders[unit], control.demand_of(unit), section) for unit in running}
            ticks.append(fleet.total(duties, 0.0))
            control.step(now_s, setpoint_kg_s, FlowReadings(ticks[-1].mass_flow_kg_s, *fleet.conditions[:2]), spans)
            running = {unit for unit, run_state in sequencer.run_states.items() if run_state.wanted}
        flow_kg_s, fuel_kg_s = np.mean([(tick.mass_flow_kg_s, tick.fuel_kg_s or 0.0) for tick in ticks], axis=0)
        if start_s >= 0:
            yield Period(fleet.conditions, flow_kg_s, fuel_kg_s, frozenset(running))


def under_dispatch(station: Station, section: Dispatch, day: list[Period], *, slow_down: bool) -> Iterator[Period]:
    sequencer, running = UnitSequencer(dict.fromkeys(section.units, UnitTimes())), day[0].running
    plan: Plan | None = None
    for index, period in enumerate(day):
        seen_s, now_s = (index - 1) * PERIOD_S, index * PERIOD_S
        sequencer.observe(
            seen_s, {u: "running" if u in running else "stopped" for u in section.units}, in_control=False
        )
        candidates = []
        for unit in section.units:
            each, runs = section.candidate(unit), unit in running
            if isinstance(each.machine, RecipMachine) and not slow_down:
                each = replace(each, machine=replace(each.machine, min_speed_rpm=each.machine.max_speed_rpm))
            must_run, resting = runs and bool(sequencer.cannot_stop(unit, now_s)), sequencer.cannot_start(unit, now_s)
            candidates.append(replace(each, running=runs, must_run=must_run, unavailable="" if runs else resting))
        fleet = Fleet(candidates, station.gas, period.conditions, section.prices)
        plan = advise(fleet, period.mass_flow_kg_s, [(plan.settings, section.threshold)] if plan else [])
        running = frozenset(plan.settings)
        yield Period(period.conditions, plan.mass_flow_kg_s, plan.fuel_kg_s or 0.0, running)


def main() -> None:
    print(f"{'SIMULATED day':46}{'gas moved':>11}{'fuel':>10}{'saving':>9}{'starts':>8}")
    for station_id in PRESSURES_PSIG:
        station = load_station(STATIONS / f"{station_id}.toml")
        section = dispatch_of(station)
        assert section
        day = list(under_flow_control(station, section))
        with solver_silenced():
            runs = {
                "equal loading": day,
                "dispatch": list(under_dispatch(station, section, day, slow_down=True)),
                "dispatch, recips at rated speed": list(under_dispatch(station, section, day, slow_down=False)),
            }
        equal_t = sum(period.fuel_kg_s for period in day) * PERIOD_S / 1000
        for name, periods in runs.items():
            moved_t, fuel_t = np.sum([period[1:3] for period in periods], axis=0) * PERIOD_S / 1000
            starts = sum(len(b.running - a.running) for a, b in pairwise(periods))
            label = f"{station.name}: {name}"
            print(
                f"{label:46}{moved_t:9,.0f} t{fuel_t:8.2f} t{100 * (1 - fuel_t / equal_t):7.1f} %{starts:8}", flush=True
            )


if __name__ == "__main__":
    main()
