"""The train: its inertia, and a governed driver that goes on giving torque for a moment after a trip."""

import math

from app.engines.centrifugal.dynamics.signal import Signal
from app.engines.centrifugal.point import MechanicalLosses

RAD_S_PER_RPM = math.pi / 30
# A driver of limited power has limited torque too: no more than it gives at this share of the top speed.
_FULL_POWER_FROM = 0.5


class Rotor:
    """J·dω/dt = driver torque - load torque. With `fixed_decay_rpm_s` a tripped train loses speed at that rate.

    J is the whole train's, in kg·m². Source: Mohajer and others' equation 3 (2019); Kurz and others' equation 1 (2018)
    is the same without a driver. On the fan law a trip gives N = N0 / (1 + t/τ), with τ = J·ω0²/P0.

    Kurz and others' Study 2 loses 20 % a second from 19,800 rpm and 200 hp, which implies 0.173 kg·m²:

    >>> rotor = Rotor(inertia_kg_m2=0.173, speed_rpm=19800, top_speed_rpm=19800, losses=MechanicalLosses())
    >>> rotor.trip(0.0, 19800, 149140)
    >>> round(rotor.acceleration_rpm_s(0.0, 19800, 149140) / 19800, 2)
    -0.2
    """

    def __init__(
        self,
        *,
        inertia_kg_m2: float,
        speed_rpm: float,
        top_speed_rpm: float,
        losses: MechanicalLosses,
        driver_lag_s: float = 0.0,
        available_power_w: float = math.inf,
    ) -> None:
        self.inertia_kg_m2 = inertia_kg_m2
        self.losses = losses
        self.driver_lag_s = driver_lag_s
        self.available_power_w = available_power_w
        self.demand_rpm = Signal(speed_rpm)
        self.governor_lag_s = 1.0
        self.fixed_decay_rpm_s: float | None = None
        self.tripped_s = self.power_ends_s = math.inf
        self._held_n_m = 0.0
        self._full_power_rad_s = _FULL_POWER_FROM * top_speed_rpm * RAD_S_PER_RPM

    def trip(self, time_s: float, speed_rpm: float, gas_power_w: float) -> None:
        self._held_n_m, _ = self.torques_n_m(time_s, speed_rpm, gas_power_w)
        self.tripped_s, self.power_ends_s = time_s, time_s + self.driver_lag_s

    def reset(self) -> None:
        self.tripped_s = self.power_ends_s = math.inf

    def torques_n_m(self, time_s: float, speed_rpm: float, gas_power_w: float) -> tuple[float, float]:
        """The driver's and the load's, which is shaft power / ω.

        Our own idealised governor gives load + J·(ω demanded - ω) / lag, from zero up to what the driver has.
        """
        rad_s = max(speed_rpm, 1.0) * RAD_S_PER_RPM
        load = self.losses.shaft_power_w(gas_power_w, speed_rpm) / rad_s
        if time_s >= self.tripped_s:
            return (self._held_n_m if time_s < self.power_ends_s else 0.0), load
        short_rad_s = (self.demand_rpm(time_s) - speed_rpm) * RAD_S_PER_RPM
        wanted = load + self.inertia_kg_m2 * short_rad_s / self.governor_lag_s
        return min(max(wanted, 0.0), self.available_power_w / max(rad_s, self._full_power_rad_s)), load

    def acceleration_rpm_s(self, time_s: float, speed_rpm: float, gas_power_w: float) -> float:
        if self.fixed_decay_rpm_s is not None and time_s >= self.tripped_s:
            # Easing off over the last hundredth of a second stops the speed at zero.
            return -min(self.fixed_decay_rpm_s, 100 * speed_rpm) if time_s >= self.power_ends_s else 0.0
        driver, load = self.torques_n_m(time_s, speed_rpm, gas_power_w)
        return (driver - load) / self.inertia_kg_m2 / RAD_S_PER_RPM
