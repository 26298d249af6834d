"""The change of speed that each mode and limit asks for, scaled by how strongly speed moves its quantity.

Each is a PI controller with external reset: its bid is `reset + gain * error / sensitivity`, where `reset` follows the
speed that was really demanded, with a lag of one integral time. A controller that is not selected therefore cannot wind
up, and a limit takes over just as its error runs out. Speeds are logarithmic, and relative to the last demand.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from app.engines.facility.limits import Limit
from app.engines.facility.machines import LimitMargin, UnitDuty
from app.engines.facility.modes import FacilityState, Mode
from app.engines.facility.settings import ControllerTuning

# Loop gains against the strongest response that the map allows. A pipeline only weakens it.
_PRESSURE_GAIN, _LIFT_GAIN, _FLOW_GAIN = 2.0, 1.5, 0.4
# The share of a change in head that is made up for at once. Below 1, so that this path cannot run away by itself.
_FEED_FORWARD = 0.8
_LEAST_LOG_RATIO = 0.1


@dataclass
class Resets:
    pressure: float = 0.0
    flow: float = 0.0
    power: float = 0.0
    log_head: float | None = None

    def follow(self, dt_s: float, step: float, tuning: ControllerTuning) -> None:
        """Take note of the step that was demanded."""
        quick = math.exp(-dt_s / (tuning.speed_lag_s + dt_s + 0.5))
        self.pressure = (self.pressure - step) * math.exp(-dt_s / tuning.pressure_reset_s)
        self.flow = (self.flow - step) * quick
        self.power = (self.power - step) * quick


class SpeedBids:
    """The bids of one scan. `duties` are those of the units that share the load; there is at least one."""

    def __init__(self, state: FacilityState, duties: Mapping[str, UnitDuty], resets: Resets) -> None:
        self._state, self._duties, self._resets = state, duties, resets
        gain = sum(duty.flow_gain for duty in duties.values()) / len(duties)
        head_gain = 2 * gain / (gain - 1)  # d ln(head) / d ln(speed) at constant flow
        log_ratio = max(math.log(state.outlet_pressure_pa / state.inlet_pressure_pa), _LEAST_LOG_RATIO)
        self._ratio_gain = head_gain * log_ratio
        log_head = math.log(log_ratio)
        if resets.log_head is not None:
            rise = _FEED_FORWARD * (log_head - resets.log_head)
            resets.flow += rise / head_gain
            resets.power += rise * (1 / head_gain - 1 / gain)
        resets.log_head = log_head

    def to_reach(self, mode: Mode, setpoint_si: float, measured_si: float) -> float:
        state, resets, error = self._state, self._resets, setpoint_si - measured_si
        duties = self._duties.values()
        if mode.kind == "pressure":
            return resets.pressure + _PRESSURE_GAIN * mode.sense() * error / measured_si / self._ratio_gain
        if mode in (Mode.PRESSURE_RATIO, Mode.PRESSURE_DIFFERENCE):
            scale = measured_si if mode is Mode.PRESSURE_RATIO else state.outlet_pressure_pa
            return resets.pressure + _LIFT_GAIN * error / scale / self._ratio_gain
        if mode is Mode.FUEL:
            return resets.power + _FLOW_GAIN * error / sum((duty.fuel_kg_s or 1e-3) * duty.flow_gain for duty in duties)
        if mode.kind == "power":
            return resets.power + _FLOW_GAIN * error / sum(duty.driver_power_w * duty.flow_gain for duty in duties)
        if mode is not Mode.FLOW:
            error *= state.inlet_density_kg_m3 * (state.flow_area_m2 or 1.0 if mode is Mode.VELOCITY else 1.0)
        return resets.flow + _FLOW_GAIN * error / sum(duty.mass_flow_kg_s * duty.flow_gain for duty in duties)

    def to_keep(self, limit_margin: LimitMargin, demand_rpm: float) -> float:
        """`demand_rpm` is that of the margin's unit, if it has one."""
        limit, value, bound, unit = limit_margin
        if unit is None:
            assert limit.mode
            return self.to_reach(limit.mode, bound, value)
        gain = self._duties[unit].flow_gain
        if limit is Limit.SURGE:
            return self._resets.flow - _FLOW_GAIN * limit_margin.margin / (max(1 + value, 0.5) * gain)
        if limit is Limit.CHOKE:
            return self._resets.flow + _FLOW_GAIN * limit_margin.margin / (gain - 1)
        if limit.mode is Mode.DRIVER_POWER:
            return self._resets.power + power_step(bound, self._duties[unit])
        return math.log(bound / demand_rpm)


def power_step(allowed_w: float, duty: UnitDuty) -> float:
    return _FLOW_GAIN * (allowed_w / duty.driver_power_w - 1) / duty.flow_gain


def sharing_steps(duties: Mapping[str, UnitDuty], dt_s: float, tuning: ControllerTuning) -> dict[str, float]:
    """Steps that bring the units to one surge margin and leave their total flow as it is."""
    surge_flows = {unit: duty.mass_flow_kg_s / (1 + duty.surge_margin) for unit, duty in duties.items()}
    common = sum(duty.mass_flow_kg_s for duty in duties.values()) / sum(surge_flows.values()) - 1
    share = dt_s / (4 * (tuning.speed_lag_s + dt_s))
    steps = {
        unit: share * (common - duty.surge_margin) / (max(1 + duty.surge_margin, 0.5) * duty.flow_gain)
        for unit, duty in duties.items()
    }
    # Half the rate is left for the mode.
    crowding = max(map(abs, steps.values())) / (0.5 * tuning.speed_rate_per_s * dt_s)
    return {unit: step / max(crowding, 1.0) for unit, step in steps.items()}
