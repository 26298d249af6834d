"""A reciprocating unit for dispatch: one curve over speed for each step that may be used."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from app.engines.dispatch.duties import Capability, Conditions, DispatchDuty, Setting, usable_runs
from app.engines.recip import LoadTable, StepResult
from app.engines.recip.batch import Point
from app.engines.recip.compact import CompactTable, LoadTables
from app.engines.root_finder import NoBracketError, root
from app.errors import NoSolutionError

# Of the highest speed. Power bends so little over this much that a chord misses it by about 0.02 %.
_SPEED_SPACING = 0.05
_ROUNDING = 1e-6  # of a flow


@dataclass(frozen=True, kw_only=True)
class RecipMachine:
    load_table: Callable[..., LoadTable]
    """Takes the fields of `Conditions`, and `speed_rpm`, by keyword."""
    min_speed_rpm: float
    max_speed_rpm: float
    max_load: float = 1.0
    barred: Mapping[int, str] = field(default_factory=dict)
    """Steps that people have ruled out, each with a word for why."""
    specific_gravity: float | None = None
    """Of the gas at suction. With it, a flow that has lost liquid counts as the same standard volume of that gas."""
    load_tables: Callable[[Sequence[Point]], LoadTables] | None = None
    """Crosshead's own, quicker form of the same model, which then takes the place of `load_table`."""

    def capability(self, conditions: Conditions) -> Capability:
        """Raises NoSolutionError where no step is known to be usable and the model has not worked them all out."""
        count = 1 + math.ceil((1 - self.min_speed_rpm / self.max_speed_rpm) / _SPEED_SPACING)
        speeds = np.linspace(self.min_speed_rpm, self.max_speed_rpm, count).tolist()
        tables = [each if isinstance(each, LoadTable) else each.table() for each in self._tables(conditions, speeds)]
        fastest = tables[-1]

        def duties_at(asked: list[tuple[int, float]]) -> list[DispatchDuty | None]:
            distinct = list({speed for _, speed in asked})
            table_at = dict(zip(distinct, self._tables(conditions, distinct), strict=True))
            return [self._duty(table_at[speed], index + 1, speed) for index, speed in asked]

        grids = [
            [self._duty(table, step.step, speed) for table, speed in zip(tables, speeds, strict=True)]
            for step in fastest.steps
        ]
        curves = usable_runs(speeds, grids, duties_at)
        if not curves and (unsolved := [step for table in tables for step in table.steps if not step.solved]):
            raise NoSolutionError(f"The model cannot work out step {unsolved[0].step}. {unsolved[0].reasons[0]}.")
        capability = Capability(tuple(curves), "")
        return capability._replace(limit=self._limit(fastest, capability.fullest))

    def at(self, conditions: Conditions, setting: Setting) -> DispatchDuty | None:
        (table,) = self._tables(conditions, [setting.speed_rpm])
        return self._duty(table, setting.step or 0, setting.speed_rpm)

    def between(
        self, conditions: Conditions, low: DispatchDuty, high: DispatchDuty, mass_flow_kg_s: float
    ) -> DispatchDuty | None:
        def miss(speed_rpm: float) -> float:
            duty = self.at(conditions, Setting(low.step, speed_rpm))
            excess = (duty.mass_flow_kg_s if duty else 0.0) / mass_flow_kg_s - 1
            # Aimed a hair high, and no closer than the model resolves.
            return 0.0 if 0 <= excess < 2e-7 else excess - 1e-7

        try:
            speed_rpm = root(miss, low.speed_rpm, high.speed_rpm)
        except NoBracketError as error:
            if error.miss_high < -_ROUNDING:
                return None
            # Even the low duty moves more than is asked, or the high one falls short by rounding alone.
            speed_rpm = low.speed_rpm if error.miss_low > 0 else high.speed_rpm
        return self.at(conditions, Setting(low.step, speed_rpm))

    def _tables(self, conditions: Conditions, speeds_rpm: Sequence[float]) -> Iterable[LoadTable | CompactTable]:
        if self.load_tables is None:
            return [self.load_table(**conditions._asdict(), speed_rpm=speed) for speed in speeds_rpm]
        return self.load_tables([(*conditions[:3], speed, conditions.ambient_temperature_k) for speed in speeds_rpm])

    def _duty(self, table: LoadTable | CompactTable, step: int, speed_rpm: float) -> DispatchDuty | None:
        if not 0 < step <= len(table.steps if isinstance(table, LoadTable) else table.notes):
            return None
        result = table.steps[step - 1] if isinstance(table, LoadTable) else table.step(step)
        if result.power_w is None:
            return None
        load = result.power_w / table.allowed_power_w if table.allowed_power_w else None
        usable = result.safe and not result.overloaded and step not in self.barred and (load or 0) <= self.max_load
        flow_kg_s = self._flow_kg_s(result)
        return DispatchDuty(
            step, speed_rpm, flow_kg_s, result.power_w, load, usable and flow_kg_s > 0, warnings=result.warnings
        )

    def _flow_kg_s(self, step: StepResult) -> float:
        gravity = self.specific_gravity
        return (step.standard_flow_kg_s(gravity) if gravity else step.mass_flow_kg_s) or 0.0

    def _limit(self, fastest: LoadTable, fullest: DispatchDuty | None) -> str:
        """Why the step that would move the next most gas cannot be used."""
        most_kg_s = fullest.mass_flow_kg_s if fullest else -1.0
        fuller = [step for step in fastest.steps if self._flow_kg_s(step) > most_kg_s]
        if not fuller:
            return "It is on its fullest step at its highest speed."
        step = min(fuller, key=self._flow_kg_s)
        if step.step in self.barred:
            why = f"Step {step.step} is {self.barred[step.step]}."
        elif step.reasons:
            why = f"Step {step.step}: {step.reasons[0].rstrip('.')}."
        elif step.mass_flow_kg_s:
            why = f"Step {step.step} would take more than {self.max_load * 100:g} % of the allowed power."
        else:
            why = f"Step {step.step} moves no gas."
        return why if fullest else f"No step can be used. {why}"
