"""Where a station will come to rest in a mode, and which limit will stop it on the way.

The maps run at equal surge margin, corrected by how each running unit differs from its map now. Pipelines are taken at
rest, with a drop that goes with the square of flow. Without them, a pressure mode keeps the flow and the other
pressure, and any other mode keeps both pressures.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

from app.engines.centrifugal import compress_to_pressure
from app.engines.facility.controller import FacilityReadings
from app.engines.facility.equivalent_map import NOMINAL_EFFICIENCY
from app.engines.facility.limits import Limit, Limits
from app.engines.facility.machines import FacilityUnit, LimitMargin, UnitDuty, limit_margins, tightest, total_fuel_kg_s
from app.engines.facility.modes import FacilityState, Mode
from app.engines.facility.override_control import Bid, select
from app.engines.facility.settings import Pipelines
from app.engines.gas import Gas

_GRID = 12
_BISECTIONS = 3
_LEAST_RATIO, _MOST_RATIO = 1.02, 4.0
_AS_MAPPED = (1.0, 1.0, 1.0)

# From 0 to 1, rising with throughput: inlet pressure, outlet pressure and mass flow.
_Path = Callable[[float], tuple[float, float, float]]


class Forecast(NamedTuple):
    state: FacilityState
    duties: Mapping[str, UnitDuty]
    limit_margins: Sequence[LimitMargin]
    stopped_by: Limit | None


@dataclass(frozen=True, kw_only=True)
class Forecaster:
    """The maps at equal surge margin, corrected by how each running unit differs from its map now."""

    machines: Mapping[str, FacilityUnit]
    limits: Limits
    pipelines: Pipelines | None
    gas: Gas
    inlet_temperature_k: float
    available_power_w: Mapping[str, float]
    now: FacilityReadings

    def forecast(self, mode: Mode, target_si: float, running: Collection[str]) -> Forecast:
        """`mode` has a setpoint, and at least one unit is in `running`."""
        path = self._path(mode, running)
        at = cache(lambda place: self._at(*path(place), running))

        def room(index: int) -> Callable[[float], float]:
            return lambda place: at(place).limit_margins[index].margin

        def short(place: float) -> float:
            return mode.sense() * (target_si - (at(place).state.measure(mode) or 0.0))

        bids = []
        for index, each in enumerate(at(0.0).limit_margins):
            caps = each.limit.caps_throughput()
            # A limit that holds, or is broken, all along the path says nothing about where to stop on it.
            if (level := _edge(room(index), from_top=not caps)) is not None:
                bids.append(Bid(each.limit, level, each.unit))
        asked = _edge(short, from_top=False)
        if asked is None:
            asked = math.inf if short(1.0) > 0 else -math.inf
        place, binding = select(asked, bids)
        found = at(min(max(place, 0.0), 1.0))
        stopped_by = binding.limit if binding else None
        if not math.isfinite(place):
            stopped_by = Limit.MAX_SPEED if place > 0 else Limit.MIN_SPEED
        broken = [each.limit for each in tightest(list(found.limit_margins)) if each.margin < -0.005]
        return found._replace(
            limit_margins=tightest(list(found.limit_margins)), stopped_by=stopped_by or next(iter(broken), None)
        )

    def _path(self, mode: Mode, running: Collection[str]) -> _Path:
        state = self.now.state
        inlet_pa, outlet_pa, flow_kg_s = state.inlet_pressure_pa, state.outlet_pressure_pa, max(state.mass_flow_kg_s, 0)
        machines = [self.machines[unit] for unit in running]
        most_kg_s = (
            1.3 * state.inlet_density_kg_m3 * sum(m.map.choke_flow_m3_s(m.max_speed_rpm, extend=True) for m in machines)
        )
        if self.pipelines:
            rated_kg_s, supply_pa, delivery_pa = self.pipelines
            supply = supply_pa * (2 * inlet_pa + supply_pa) / rated_kg_s**2
            delivery = delivery_pa * (2 * outlet_pa - min(delivery_pa, outlet_pa)) / rated_kg_s**2
            # No further than to half of today's inlet pressure.
            most_kg_s = min(most_kg_s, math.sqrt(flow_kg_s**2 + 0.75 * inlet_pa**2 / supply))

            def along_the_pipelines(place: float) -> tuple[float, float, float]:
                more = (place * most_kg_s) ** 2 - flow_kg_s**2
                outlet_square = max(outlet_pa**2 + delivery * more, 0.0)
                return math.sqrt(inlet_pa**2 - supply * more), math.sqrt(outlet_square), place * most_kg_s

            return along_the_pipelines
        if mode.kind not in ("pressure", "pressure_difference", "ratio"):
            return lambda place: (inlet_pa, outlet_pa, place * most_kg_s)

        most_ratio = max(_MOST_RATIO, 2 * outlet_pa / inlet_pa)

        def at_this_flow(place: float) -> tuple[float, float, float]:
            ratio = _LEAST_RATIO * (most_ratio / _LEAST_RATIO) ** place
            if mode is Mode.INLET_PRESSURE:
                return outlet_pa / ratio, outlet_pa, flow_kg_s
            return inlet_pa, inlet_pa * ratio, flow_kg_s

        return at_this_flow

    def _at(self, inlet_pa: float, outlet_pa: float, flow_kg_s: float, running: Collection[str]) -> Forecast:
        duties = dict(self._duties(inlet_pa, max(outlet_pa, _LEAST_RATIO * inlet_pa), flow_kg_s, running))
        state = replace(
            self.now.state,
            inlet_pressure_pa=inlet_pa,
            outlet_pressure_pa=outlet_pa,
            mass_flow_kg_s=flow_kg_s,
            inlet_density_kg_m3=self.gas.state(inlet_pa, self.inlet_temperature_k).density_kg_m3,
            shaft_power_w=sum(duty.shaft_power_w for duty in duties.values()),
            driver_power_w=sum(duty.driver_power_w for duty in duties.values()),
            fuel_kg_s=total_fuel_kg_s(duties),
        )
        return Forecast(state, duties, list(limit_margins(self.machines, self.limits, state, duties)), None)

    def _duties(
        self, inlet_pa: float, outlet_pa: float, flow_kg_s: float, running: Collection[str]
    ) -> Iterator[tuple[str, UnitDuty]]:
        suction = self.gas.state(inlet_pa, self.inlet_temperature_k)
        uncooled_j_kg = compress_to_pressure(self.gas, suction, outlet_pa, NOMINAL_EFFICIENCY).head_j_kg
        heads_j_kg = {unit: uncooled_j_kg * self.machines[unit].head_scale for unit in running}
        maps = {unit: self.machines[unit].map.at_suction(suction) for unit in running}
        corrections = {unit: self._corrections.get(unit, _AS_MAPPED) for unit in running}
        surge_m3_s = {
            unit: today.surge_flow_at_head_m3_s(heads_j_kg[unit], extend=True) * corrections[unit][2]
            for unit, today in maps.items()
        }
        common = flow_kg_s / suction.density_kg_m3 / sum(surge_m3_s.values()) - 1
        for unit, today in maps.items():
            machine, head_j_kg = self.machines[unit], heads_j_kg[unit]
            speed_factor, efficiency_factor, _ = corrections[unit]
            # Left of its control line a unit recycles what the pipeline does not take.
            margin = max(common, machine.control_margin)
            flow_m3_s = (1 + margin) * surge_m3_s[unit]
            speed_rpm = today.speed_for_rpm(flow_m3_s, head_j_kg, extend=True)
            efficiency = today.at(flow_m3_s, speed_rpm, extend=True).efficiency * efficiency_factor
            speed_rpm *= speed_factor
            shaft_w = flow_m3_s * suction.density_kg_m3 * head_j_kg / efficiency
            driver_w = machine.losses.shaft_power_w(shaft_w, machine.fixed_speed_rpm or speed_rpm)
            yield (
                unit,
                UnitDuty(
                    speed_rpm=speed_rpm,
                    pressure_ratio=outlet_pa / inlet_pa,
                    head_j_kg=head_j_kg,
                    efficiency=efficiency,
                    mass_flow_kg_s=flow_m3_s * suction.density_kg_m3,
                    volume_flow_m3_s=flow_m3_s,
                    shaft_power_w=shaft_w,
                    driver_power_w=driver_w,
                    available_power_w=self.available_power_w[unit],
                    fuel_kg_s=machine.driver.fuel_kg_s(driver_w, self.gas.lower_heating_value_j_kg),
                    surge_margin=margin,
                    choke_margin=1 - flow_m3_s / today.choke_flow_m3_s(speed_rpm, extend=True),
                    flow_gain=0.0,
                    fixed_speed_rpm=machine.fixed_speed_rpm,
                    opening=machine.opening(speed_rpm),
                ),
            )

    @cached_property
    def _corrections(self) -> dict[str, tuple[float, float, float]]:
        return {unit: self._correction(unit, duty) for unit, duty in self.now.duties.items()}

    def _correction(self, unit: str, duty: UnitDuty) -> tuple[float, float, float]:
        """Its speed, its efficiency and its surge flow, over what its map says for this duty."""
        suction = self.gas.state(self.now.state.inlet_pressure_pa, self.inlet_temperature_k)
        today = self.machines[unit].map.at_suction(suction)
        speed_rpm = today.speed_for_rpm(duty.volume_flow_m3_s, duty.head_j_kg, extend=True)
        expected = today.at(duty.volume_flow_m3_s, speed_rpm, extend=True)
        if expected.off_map:
            return _AS_MAPPED
        # A train's margin is its worst section's, and that of guide vanes holds for their present position.
        surge_factor = 1.0
        if self.machines[unit].equivalent:
            mapped = today.surge_margin(duty.volume_flow_m3_s, duty.head_j_kg, extend=True)
            surge_factor = (1 + mapped) / max(1 + duty.surge_margin, 0.5)
        return duty.speed_rpm / speed_rpm, duty.efficiency / expected.efficiency, surge_factor


def _edge(room: Callable[[float], float], *, from_top: bool) -> float | None:
    """Where `room` first turns negative, going up from 0 or down from 1. None if it never turns."""
    places = [index / _GRID for index in range(_GRID + 1)]
    inside = None
    for place in reversed(places) if from_top else places:
        if room(place) >= 0:
            inside = place
        elif inside is not None:
            outside = place
            for _ in range(_BISECTIONS):
                middle = (inside + outside) / 2
                inside, outside = (middle, outside) if room(middle) >= 0 else (inside, middle)
            return inside + (outside - inside) * room(inside) / (room(inside) - room(outside))
    return None
