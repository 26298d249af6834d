"""Energy beside the fixed priority lists', which run on in the model for the same flows."""

from collections.abc import Collection, Mapping
from datetime import datetime

from app.engines.selector.advice import Advice
from app.engines.selector.anti_cycling import RunRecord
from app.engines.selector.fixed_list import follow_list, share_evenly
from app.engines.selector.selection import Lineup
from app.operations.scan.loop import Record
from app.operations.selector.model import AirModel
from app.operations.selector.stored import SUBJECT, DayEnergy, StoredEnergy

KEPT_DAYS = 62
_STORE_EVERY_S = 60.0
_LONGEST_STEP_S = 300.0


def running_power_w(
    model: AirModel, running: Collection[str], lineup: tuple[str, ...], flow_kg_s: float, pressure_pa: float
) -> float:
    """Of one house, by its curves. Only in the lineup that the controller was given does one machine trim alone."""
    ratio = pressure_pa / model.station.atmospheric_pressure_pa
    if set(lineup) == set(running):
        return Lineup(tuple(model.machines[name].at(ratio) for name in lineup)).carry(flow_kg_s).power_w or 0.0
    return share_evenly([model.machines[name].at(ratio) for name in running], flow_kg_s).power_w or 0.0


class EnergyComparison:
    def __init__(self, ledger: StoredEnergy) -> None:
        self._days = [day.model_copy() for day in ledger.days]
        self._records = dict(ledger.fixed_list_records)
        self._counted_at_s: float | None = None
        self._stored_at_s: float | None = None

    def pause(self) -> None:
        """Time without good inputs counts for neither side."""
        self._counted_at_s = None

    def fixed_list_power_w(self, model: AirModel, advice: Advice, out: Mapping[str, str], now: datetime) -> float:
        """Moves the fixed lists on, and counts their starts."""
        power_w, now_s = 0.0, now.timestamp()
        for name, house in model.selector.houses.items():
            ratio = house.fixed_pressure_pa / model.station.atmospheric_pressure_pa
            order = [model.machines[each].at(ratio) for each in model.fixed_list(name) if each not in out]
            flow_kg_s = advice.houses[name].even_flow_kg_s
            records = {each: self._records.get(each, RunRecord()) for each in house.units}
            chosen = follow_list(order, flow_kg_s, records, model.selector.rules, now_s)
            for each in house.units:
                runs = any(machine.id == each for machine in chosen)
                record = self._records.get(each, RunRecord(runs))
                self._records[each] = record.seen(runs, now_s)
                self._today(model, now).fixed_list_starts += runs and not record.running
            power_w += share_evenly(chosen, flow_kg_s).power_w or 0.0
        return power_w

    def count(
        self, model: AirModel, now: datetime, monotonic_s: float, powers_w: tuple[float, float], starts: int
    ) -> DayEnergy:
        """`powers_w` are the running machines' and the fixed lists'."""
        today = self._today(model, now)
        step_s = 0.0 if self._counted_at_s is None else min(monotonic_s - self._counted_at_s, _LONGEST_STEP_S)
        self._counted_at_s = monotonic_s
        today.covered_s += step_s
        today.energy_j += powers_w[0] * step_s
        today.fixed_list_energy_j += powers_w[1] * step_s
        today.starts += starts
        return today.model_copy()

    def to_store(self, monotonic_s: float) -> list[Record]:
        if not self._days or (self._stored_at_s is not None and monotonic_s - self._stored_at_s < _STORE_EVERY_S):
            return []
        self._stored_at_s = monotonic_s
        ledger = StoredEnergy(days=[*self._days[:-1], self._days[-1].model_copy()], fixed_list_records=self._records)
        return [lambda transaction: transaction.put(SUBJECT, ledger)]

    def _today(self, model: AirModel, now: datetime) -> DayEnergy:
        day = model.local(now).date()
        if not self._days or self._days[-1].day != day:
            earlier = next((each for each in self._days if each.day == day), DayEnergy(day=day))
            self._days = [*(each for each in self._days if each.day != day), earlier][-KEPT_DAYS:]
        return self._days[-1]
