"""A centrifugal unit for dispatch: one curve across its map, at the head that the two headers ask for."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from app.engines.centrifugal import CompressorMap, MechanicalLosses, compress_to_pressure, predicted_point
from app.engines.dispatch.duties import Capability, Conditions, DispatchDuty, Setting, usable_runs
from app.engines.gas import Gas
from app.engines.root_finder import NoBracketError, root
from app.errors import NoSolutionError

_POINTS = 33
_MOST_PASSES = 60
_EFFICIENCY_SPACING = 0.02
_INSET = 1e-4  # keeps the ends of the curve inside their limits when the full model checks them


@dataclass(frozen=True, kw_only=True)
class CentrifugalMachine:
    map: CompressorMap
    gas: Gas
    losses: MechanicalLosses
    min_speed_rpm: float
    max_speed_rpm: float
    control_margin: float
    available_power_w: Callable[[float | None], float | None]
    """At an ambient temperature."""
    max_load: float = 1.0

    def capability(self, conditions: Conditions) -> Capability:
        line = _HeadLine(self, conditions)
        low, high = line.control_flow_m3_s(), line.choke_flow_m3_s()
        if low >= high:
            return Capability((), "Its surge control line lies beyond choke at this pressure ratio.")
        if line.duty(low).speed_rpm > self.max_speed_rpm:
            return Capability((), "Even its highest speed cannot give this pressure ratio clear of surge.")
        if line.duty(high).speed_rpm < self.min_speed_rpm:
            return Capability((), "The pressure ratio is so low that it would choke even at its lowest speed.")
        limit = "It is at its choke line."
        if line.duty(low).speed_rpm < self.min_speed_rpm:
            low = line.flow_m3_s(self.min_speed_rpm * (1 + 1e-8), low, high)
        if line.duty(high).speed_rpm > self.max_speed_rpm:
            high, limit = line.flow_m3_s(self.max_speed_rpm * (1 - 1e-8), low, high), "It is at its highest speed."
        flows = np.linspace(low, high, _POINTS).tolist()
        duties = [line.duty(flow) for flow in flows]
        curves = usable_runs(flows, [list(duties)], lambda asked: [line.duty(flow) for _, flow in asked])
        if not duties[-1].within_limits:
            limit = "Its driver has no more power." if curves else "Its driver has too little power for this ratio."
        return Capability(tuple(curves), limit)

    def at(self, conditions: Conditions, setting: Setting) -> DispatchDuty | None:
        """Too slow for its control line, it is taken to be held there by recycle, and is not within its limits."""
        line = _HeadLine(self, conditions)
        low, high = line.control_flow_m3_s(), line.choke_flow_m3_s()
        duty = line.duty(line.flow_m3_s(setting.speed_rpm, low, max(low, high)))
        reached = math.isclose(duty.speed_rpm, setting.speed_rpm, rel_tol=1e-6)
        return duty._replace(speed_rpm=setting.speed_rpm, within_limits=duty.within_limits and reached)

    def between(
        self, conditions: Conditions, low: DispatchDuty, high: DispatchDuty, mass_flow_kg_s: float
    ) -> DispatchDuty | None:
        line = _HeadLine(self, conditions)
        try:
            duty = line.duty(mass_flow_kg_s / line.suction.density_kg_m3)
            point = predicted_point(
                self.gas,
                line.suction,
                mass_flow_kg_s=mass_flow_kg_s,
                speed_rpm=duty.speed_rpm,
                compressor_map=self.map,
                losses=self.losses,
                extend_speed=True,
            )
        except NoSolutionError:
            return None
        agrees = math.isclose(point.discharge_pressure_pa, conditions.discharge_pressure_pa, rel_tol=1e-3)
        return duty._replace(
            mass_flow_kg_s=mass_flow_kg_s,
            power_w=point.shaft_power_w,
            surge_margin=point.surge_margin,
            within_limits=duty.within_limits and agrees and (point.surge_margin or 0.0) >= self.control_margin,
        )


class _HeadLine:
    """The map at one pair of header pressures. The head rises a little as efficiency falls, so it is not level."""

    def __init__(self, machine: CentrifugalMachine, conditions: Conditions) -> None:
        self._machine = machine
        self.suction = machine.gas.state(conditions.suction_pressure_pa, conditions.suction_temperature_k)
        self._map = machine.map.at_suction(self.suction)
        self._allowed_w = machine.available_power_w(conditions.ambient_temperature_k)
        self._discharge_pa = conditions.discharge_pressure_pa
        self._tabled_head_j_kg = cache(self._exact_head_j_kg)

    def _exact_head_j_kg(self, index: int) -> float:
        efficiency = index * _EFFICIENCY_SPACING
        return compress_to_pressure(self._machine.gas, self.suction, self._discharge_pa, efficiency).head_j_kg

    def _head_j_kg(self, efficiency: float) -> float:
        position = efficiency / _EFFICIENCY_SPACING
        index = min(max(int(position), 1), round(1 / _EFFICIENCY_SPACING) - 1)
        below, above = self._tabled_head_j_kg(index), self._tabled_head_j_kg(index + 1)
        return below + (above - below) * (position - index)

    def _settle(self, flow_at_head: Callable[[float], float]) -> tuple[float, float, float, float]:
        """Flow, speed, head and efficiency that agree with one another.

        Each pass gains about two digits. Where the map falls steeply, the passes swing about the answer instead, and
        so bracket it.
        """

        def one_pass(efficiency: float) -> tuple[float, float, float, float]:
            head_j_kg = self._head_j_kg(efficiency)
            flow_m3_s = flow_at_head(head_j_kg)
            speed_rpm = self._map.speed_for_rpm(flow_m3_s, head_j_kg, extend=True)
            return flow_m3_s, speed_rpm, head_j_kg, self._map.at(flow_m3_s, speed_rpm, extend=True).efficiency

        efficiency, by_side = 0.8, {}
        for _ in range(_MOST_PASSES):
            found = one_pass(efficiency)
            if abs(found[3] - efficiency) < 1e-8:
                return found
            by_side[found[3] > efficiency], efficiency = efficiency, found[3]
        if len(by_side) < 2:
            raise NoSolutionError("Its head and its efficiency do not settle at this pressure ratio. Check its map.")
        return one_pass(root(lambda guess: one_pass(guess)[3] - guess, *sorted(by_side.values())))

    def control_flow_m3_s(self) -> float:
        factor = 1 + self._machine.control_margin + _INSET
        return self._settle(lambda head: factor * self._map.surge_flow_at_head_m3_s(head, extend=True))[0]

    def choke_flow_m3_s(self) -> float:
        return self._settle(lambda head: (1 - _INSET) * self._map.choke_flow_at_head_m3_s(head, extend=True))[0]

    def flow_m3_s(self, speed_rpm: float, low_m3_s: float, high_m3_s: float) -> float:
        """The flow at this speed. Too slow a unit is held at `low_m3_s`, and too fast a one at `high_m3_s`."""
        try:
            return root(lambda flow: round(self._settle(lambda _: flow)[1] / speed_rpm - 1, 9), low_m3_s, high_m3_s)
        except NoBracketError as error:
            return low_m3_s if error.miss_low > 0 else high_m3_s

    def duty(self, flow_m3_s: float) -> DispatchDuty:
        """Gas power = ρ Q head / η, with the speed and η at which the map gives the head that the headers take.

        That head is `compress_to_pressure`'s, linear in η between values 0.02 apart. Shaft power adds the losses.
        """
        machine = self._machine
        _, speed_rpm, head_j_kg, efficiency = self._settle(lambda _: flow_m3_s)
        mass_flow_kg_s = flow_m3_s * self.suction.density_kg_m3
        power_w = machine.losses.shaft_power_w(mass_flow_kg_s * head_j_kg / efficiency, speed_rpm)
        load = None if self._allowed_w is None else power_w / max(self._allowed_w, 1.0)
        margin = self._map.surge_margin(flow_m3_s, head_j_kg, extend=True)
        return DispatchDuty(None, speed_rpm, mass_flow_kg_s, power_w, load, (load or 0.0) <= machine.max_load, margin)
