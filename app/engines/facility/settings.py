"""What a station file says about how its facility is to be moved."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from app.engines.facility.modes import Mode

_DEFAULT_RAMP_PER_S = {"pressure": 0.01 / 60, "ratio": 0.01 / 60}
_OTHER_RAMP_PER_S = 0.05 / 60


@dataclass(frozen=True, kw_only=True)
class ControllerTuning:
    ramps_si_s: Mapping[Mode, float] = field(default_factory=dict)
    speed_rate_per_s: float = 0.005
    """The fastest that a speed demand moves, as a share of itself."""
    start_ramp_s: float = 600.0
    """From no power to the driver's rated power."""
    start_timeout_s: float = 900.0
    speed_lag_s: float = 3.0
    """How long a machine's speed takes to cover 63 % of a small change in its demand."""
    pressure_reset_s: float = 60.0
    """The integral time of the pressure modes and limits."""

    def ramp_si_s(self, mode: Mode, setpoint_si: float, target_si: float) -> float:
        """Where none is set: each minute 1 % of a pressure or a ratio, and 5 % of anything else."""
        share = _DEFAULT_RAMP_PER_S.get(mode.kind or "", _OTHER_RAMP_PER_S)
        return self.ramps_si_s.get(mode) or share * max(setpoint_si, target_si)

    def ramp_time_s(self, mode: Mode, setpoint_si: float, target_si: float, until_si: float) -> float:
        """How long the ramp from the setpoint towards the target takes to get to `until_si`."""
        rate = self.ramp_si_s(mode, setpoint_si, target_si)
        if self.ramps_si_s.get(mode) or not 0 < min(target_si, until_si) <= max(target_si, until_si) < setpoint_si:
            return abs(until_si - setpoint_si) / rate
        # On the way down the default rate is a share of the setpoint, and so falls with it.
        return math.log(setpoint_si / until_si) * setpoint_si / rate


class Pipelines(NamedTuple):
    """The pressure lost at one flow between the station and the places whose pressures it cannot move."""

    flow_kg_s: float
    supply_drop_pa: float
    delivery_drop_pa: float
