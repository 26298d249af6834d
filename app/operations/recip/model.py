"""The model in use: the one object with which the live table, and everything that must agree with it, is computed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from app.engines.gas import Gas
from app.engines.recip import Compressor, LoadTable, load_table, step_detail
from app.engines.recip.batch import Case, Point, load_tables
from app.engines.recip.compact import LoadTables
from app.engines.recip.detail import StepDetail
from app.engines.recip.frame import prepare
from app.engines.recip.tuning import Tuning
from app.operations.commands.decisions import Decisions
from app.operations.live.snapshots import unit_subject
from app.operations.recip.model_choice import Baseline, ModelChoice, RunConditions
from app.operations.recip.stage_inputs import model_arguments
from app.station.recip.unit import ReciprocatingUnit

_SAME_MODEL_WITHIN = 0.003  # well inside an analyzer's scatter
_SAME_STUDY_WITHIN = 0.005  # of a stage reading


class LiveInputs(BaseModel):
    """What the scan adds to people's decisions."""

    model_config = ConfigDict(frozen=True)

    gas: dict[str, float] | None = Field(default=None, description="Mole fractions; null for the station file's gas.")
    trim: float = Field(default=1.0, description="The factor on predicted power.")
    stage_readings: dict[str, float] = Field(default={}, description="Of coolers, services and sidestreams, by role.")


@dataclass(frozen=True, kw_only=True)
class UnitModel:
    """Picklable, so that a sweep can take it to the pool."""

    compressor: Compressor
    gas: Gas
    atmospheric_pressure_pa: float
    tuning: Tuning | None = None
    trim: float = 1.0
    stage_readings: Mapping[str, float] = field(default_factory=dict, hash=False)
    stage_arguments: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """Those readings as the engine takes them."""

    @property
    def key(self) -> int:
        """Changes when any result would, but for a stage reading's drift of under 0.5 %. For caches in one process."""
        readings = tuple(round(math.log1p(abs(each)) / _SAME_STUDY_WITHIN) for each in self.stage_readings.values())
        return hash((repr(self.compressor), self.gas, self.atmospheric_pressure_pa, self.tuning, self.trim, readings))

    def of_step(self, step: int) -> "UnitModel":
        """Untuned, and with this step alone as its step 1, which is far less work than a whole table."""
        return replace(self, compressor=_with_one_step(self.compressor, step), tuning=None, trim=1.0)

    def load_table(
        self,
        *,
        suction_pressure_pa: float,
        discharge_pressure_pa: float,
        suction_temperature_k: float,
        speed_rpm: float,
        ambient_temperature_k: float | None = None,
    ) -> LoadTable:
        point = suction_pressure_pa, discharge_pressure_pa, suction_temperature_k, speed_rpm, ambient_temperature_k
        return self.load_tables([point])[0].table()

    def load_tables(self, points: Sequence[Point]) -> LoadTables:
        """A table at each point, in far less time than one by one."""
        return model_tables([self] * len(points), points) if points else load_tables(self.compressor, [])

    def step_detail(
        self,
        step: int,
        *,
        suction_pressure_pa: float,
        discharge_pressure_pa: float,
        suction_temperature_k: float,
        speed_rpm: float,
        ambient_temperature_k: float | None = None,
    ) -> StepDetail:
        """Each end's power and flow are corrected like the step's. Cards and rod loads are the model's own."""
        detail = step_detail(
            self.compressor,
            self.gas,
            step,
            suction_pressure_pa=suction_pressure_pa,
            discharge_pressure_pa=discharge_pressure_pa,
            suction_temperature_k=suction_temperature_k,
            speed_rpm=speed_rpm,
            atmospheric_pressure_pa=self.atmospheric_pressure_pa,
            ambient_temperature_k=ambient_temperature_k,
            **self.stage_arguments,
        )
        (power,), (flow,) = self._factors([step], speed_rpm, discharge_pressure_pa / suction_pressure_pa)
        own = self.compressor.own_stage_count  # a tuning's flow is measured on the unit's own service
        ends = (
            end._replace(
                power_w=end.power_w * power, mass_flow_kg_s=end.mass_flow_kg_s * (flow if end.stage <= own else 1)
            )
            for end in detail.ends
        )
        return detail._replace(ends=tuple(ends))

    def _factors(self, steps: Sequence[int], speed_rpm: float, ratio: float) -> tuple[list[float], list[float]]:
        tuning = self.tuning if self.tuning and 0 < ratio < math.inf else Tuning()
        power, flow = tuning.factors(steps, speed_rpm, ratio)
        return [factor * self.trim for factor in power], flow


def model_tables(models: Sequence[UnitModel], points: Sequence[Point]) -> LoadTables:
    """A table for each model at its own point, tuned and trimmed. It takes one or more, of equal machines."""
    compressor = models[0].compressor
    if len({prepare(model.compressor) for model in models}) > 1:
        raise ValueError("Only equal machines can be worked out together.")
    cases = [
        Case(model.gas, *point[:4], model.atmospheric_pressure_pa, point[4], **model.stage_arguments)
        for model, point in zip(models, points, strict=True)
    ]
    tables = load_tables(compressor, cases)
    if all(model.tuning is None and model.trim == 1 for model in models):
        return tables
    steps = range(1, len(compressor.steps) + 1)
    power, flow = np.ones((2, len(models), len(steps)))
    for index, (model, (suction_pa, discharge_pa, _, speed_rpm, _)) in enumerate(zip(models, points, strict=True)):
        if model.tuning is None or tables.errors[index]:
            power[index] = model.trim
        else:
            power[index], flow[index] = model._factors(steps, speed_rpm, discharge_pa / suction_pa)
    return tables.scaled(power, flow)


def model_in_use(unit: ReciprocatingUnit, decisions: Decisions, live: LiveInputs | None = None) -> UnitModel:
    """Cheap enough for every scan. `live` is `RecipDetail.live` of the unit's latest scan, where there is one.

    Raises NotFoundError if the chosen model has left the station file: no other may stand in for it.
    """
    live = live or LiveInputs()
    choice = decisions.get(unit_subject(unit.id), ModelChoice)
    compressor, approval = unit.model(choice.model), choice.in_use
    return UnitModel(
        compressor=compressor,
        gas=gas_of(unit, live.gas),
        atmospheric_pressure_pa=unit.atmospheric_pressure_pa,
        tuning=approval.tuning if approval and still_fits(approval.baseline, compressor) else None,
        trim=live.trim,
        stage_readings=live.stage_readings,
        stage_arguments=model_arguments(unit, compressor, live.stage_readings),
    )


def untuned_model(
    unit: ReciprocatingUnit, model: str, gas: Mapping[str, float] | None, readings: Mapping[str, float] | None = None
) -> UnitModel:
    """`readings` are by tag role; those of coolers, services and sidestreams are used."""
    return UnitModel(
        compressor=unit.model(model),
        gas=gas_of(unit, gas),
        atmospheric_pressure_pa=unit.atmospheric_pressure_pa,
        stage_readings=readings or {},
        stage_arguments=model_arguments(unit, unit.model(model), readings or {}),
    )


def gas_of(unit: ReciprocatingUnit, fractions: Mapping[str, float] | None) -> Gas:
    return unit.gas if fractions is None else _gas(tuple(fractions.items()))


def baseline(compressor: Compressor, at: RunConditions) -> Baseline:
    steps = load_table(compressor, _gas((("methane", 1.0),)), **at.model_dump()).steps
    return Baseline(at=at, figures=tuple(x or 0.0 for step in steps for x in (step.power_w, step.mass_flow_kg_s)))


@lru_cache(maxsize=256)
def still_fits(fitted: Baseline, compressor: Compressor) -> bool:
    """By results rather than by keys, so that a new limit keeps a tuning and a new clearance does not."""
    now = baseline(compressor, fitted.at).figures
    return len(now) == len(fitted.figures) and all(
        math.isclose(*pair, rel_tol=_SAME_MODEL_WITHIN) for pair in zip(now, fitted.figures, strict=True)
    )


@lru_cache(maxsize=256)
def _with_one_step(compressor: Compressor, step: int) -> Compressor:
    return replace(compressor, steps=(compressor.steps[step - 1],))


@lru_cache(maxsize=64)
def _gas(fractions: tuple[tuple[str, float], ...]) -> Gas:
    """A gas takes as long to build as several tables."""
    return Gas(dict(fractions))
