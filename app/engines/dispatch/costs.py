"""What is minimised: money where there are prices, else the drivers' energy, else shaft power."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from app.engines.dispatch.duties import Candidate
from app.engines.facility import Driver
from app.engines.gas import Gas

Basis = Literal["cost", "fuel", "power"]


@dataclass(frozen=True, kw_only=True)
class Prices:
    """In any one currency. Fuel is priced on its lower heating value."""

    fuel_per_j: float | None = None
    electricity_per_j: float | None = None
    horizon_s: float = 4 * 3600.0
    """The time within which a start must pay for itself."""


class Costs:
    def __init__(self, candidates: Sequence[Candidate], gas: Gas, prices: Prices) -> None:
        self._gas, self._prices = gas, prices
        drivers = [candidate.driver for candidate in candidates]
        self.basis: Basis = "power"
        # Fuel for one unit cannot be weighed against shaft power for another, so one missing curve decides for all.
        if all(self.input_w(driver, 0.0) is not None for driver in drivers):
            self.basis = "cost" if all(self._price_per_j(driver) is not None for driver in drivers) else "fuel"

    @staticmethod
    def input_w(driver: Driver | None, power_w: float) -> float | None:
        """Fuel heat or electric power. A motor without a curve is taken as lossless."""
        if driver is None:
            return None
        return driver.input_power_w(power_w) if driver.part_load or driver.burns_fuel else power_w

    def fuel_kg_s(self, driver: Driver | None, power_w: float) -> float | None:
        return driver.fuel_kg_s(power_w, self._gas.lower_heating_value_j_kg) if driver else None

    def co2_kg_s(self, fuel_kg_s: float | None) -> float | None:
        return None if fuel_kg_s is None else fuel_kg_s * self._gas.combustion_co2_kg_kg

    def rate(self, driver: Driver | None, power_w: float) -> float:
        """What running costs, by the basis: price · input in money a second, the input in W, or the shaft's W."""
        if self.basis == "power":
            return power_w
        input_w = self.input_w(driver, power_w) or 0.0
        return input_w * (self._price_per_j(driver) or 0.0) if self.basis == "cost" else input_w

    def start_rate(self, candidate: Candidate) -> float:
        """The cost of starting it, spread over the horizon."""
        return candidate.start_cost / self._prices.horizon_s if self.basis == "cost" and not candidate.running else 0.0

    def knees_w(self, driver: Driver | None) -> list[float]:
        """The powers at which `rate` bends."""
        if self.basis == "power" or driver is None:
            return []
        return [load * driver.rated_power_w for load, _ in driver.part_load]

    def _price_per_j(self, driver: Driver | None) -> float | None:
        return self._prices.fuel_per_j if driver and driver.burns_fuel else self._prices.electricity_per_j
