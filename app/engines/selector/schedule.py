"""A shaft's day: the pressure that it needs from each time on, and the flow that it usually takes then."""

from dataclasses import dataclass
from typing import NamedTuple

DAY_S = 86400


class Period(NamedTuple):
    start_s: int
    """After midnight on the station's clock."""
    pressure_pa: float
    flow_kg_s: float | None = None


@dataclass(frozen=True)
class Schedule:
    """Periods in order of their start. The last one runs on past midnight until the first."""

    periods: tuple[Period, ...]

    def at(self, day_s: float) -> Period:
        day_s %= DAY_S
        return next((period for period in reversed(self.periods) if period.start_s <= day_s), self.periods[-1])

    def expected_flow_kg_s(self, flow_kg_s: float, day_s: float, then_day_s: float) -> float:
        """What a shaft that takes `flow_kg_s` now will take at another time.

        It moves by the difference of the usual flows where both are given. Otherwise it goes with the absolute
        pressure, as the flow through drills and leaks does.
        """
        now, then = self.at(day_s), self.at(then_day_s)
        if now.flow_kg_s is None or then.flow_kg_s is None:
            return flow_kg_s * then.pressure_pa / now.pressure_pa
        return max(flow_kg_s + then.flow_kg_s - now.flow_kg_s, 0.0)
