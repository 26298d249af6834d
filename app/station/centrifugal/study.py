"""One case of a transient study, as a person asks for it, and its answer."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from app.engines.centrifugal import OffMapError, dynamics
from app.engines.centrifugal.compressor_map import place
from app.engines.centrifugal.dynamics.scenarios import Scenario
from app.engines.centrifugal.dynamics.simulation import LONGEST_S
from app.engines.centrifugal.dynamics.system import Sample
from app.engines.centrifugal.dynamics.trip_limits import CV_REACH, LONGEST_DELAY_S
from app.errors import InputError
from app.station.centrifugal.train import train_of
from app.station.centrifugal.unit import CentrifugalUnit
from app.station.measures.display import Display
from app.station.tables.reading import write_csv

ScenarioName = Literal["emergency_shutdown", "normal_stop", "start", "speed_change", "throttle_change"]

# The options that only some scenarios have.
OPTIONS: dict[str, tuple[ScenarioName, ...]] = {
    "fixed_decay_per_s": ("emergency_shutdown",),
    "check_valve_delay_s": ("emergency_shutdown",),
    "find_limits": ("emergency_shutdown",),
    "ramp_s": ("normal_stop", "start", "speed_change", "throttle_change"),
    "new_speed_rpm": ("speed_change",),
    "throttle_opening": ("throttle_change",),
}
# Label and display kind of each trace.
TRACES = {
    "speed_rpm": ("Speed", "speed"),
    "surge_margin": ("Surge margin", "percent"),
    "mass_flow_kg_s": ("Mass flow", "mass_flow"),
    "volume_flow_m3_s": ("Actual inlet flow", "volume_flow"),
    "head_j_kg": ("Polytropic head", "head"),
    "suction_pressure_pa": ("Suction pressure", "pressure"),
    "discharge_pressure_pa": ("Discharge pressure", "pressure"),
    "gas_power_w": ("Gas power", "power"),
    "valve_position": ("Recycle valve", "percent"),
}


def _optional(description: str, **bounds: Any) -> Any:
    return Field(default=None, description=description, **bounds)


class SteadyPoint(BaseModel):
    """Where the unit runs before anything happens. Its discharge follows from the map."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    suction_pressure_pa: Annotated[float, Field(gt=0, le=1e8, examples=[4.65e6])]
    suction_temperature_k: Annotated[float, Field(gt=0, le=1e3, examples=[288.15])]
    mass_flow_kg_s: Annotated[float, Field(gt=0, le=1e5, examples=[90.0], description="With what is recycled.")]
    speed_rpm: Annotated[float, Field(gt=0, le=1e6, examples=[7800.0])]
    recycle_position: Annotated[float, Field(ge=0, le=1, description="0 is shut.")] = 0.0

    def starting_point(self) -> dynamics.StartingPoint:
        return dynamics.StartingPoint(**{name: getattr(self, name) for name in SteadyPoint.model_fields})


class Case(SteadyPoint):
    """What is left out comes from the station file."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "suction_pressure_pa": 4.65e6,
                    "suction_temperature_k": 288.15,
                    "mass_flow_kg_s": 90,
                    "speed_rpm": 7800,
                    "valve_delay_s": 0.3,
                }
            ]
        }
    )

    scenario: ScenarioName = "emergency_shutdown"
    duration_s: float | None = _optional(
        "For a shutdown 10 s, or until the speed halves; 120 s for a start; else 60 s.", ge=0.1, le=LONGEST_S
    )
    valve_delay_s: float | None = _optional("The recycle valve's dead time.", ge=0, le=600)
    valve_cv: float | None = _optional("The recycle valve's size.", ge=0.01, le=1e6)
    valve_stuck: bool = Field(default=False, description="The recycle valve stays where it is.")
    inertia_kg_m2: float | None = _optional("The whole train's, at the compressor's speed.", ge=1e-4, le=1e6)
    fixed_decay_per_s: float | None = _optional("Such as 0.2 or 0.3, in place of the torque balance.", ge=0.01, le=1)
    check_valve_delay_s: float | None = _optional("How long after the trip gas can still come back.", ge=0, le=600)
    find_limits: bool = Field(default=False, description="Also find the longest valve delay and the smallest Cv.")
    ramp_s: float | None = _optional("How long the change takes; 20 s.", ge=0.1, le=600)
    new_speed_rpm: float | None = _optional("For `speed_change`.", gt=0, le=1e6)
    throttle_opening: float | None = _optional("For `throttle_change`: the new Cv over the first.", ge=0, le=2)

    @model_validator(mode="after")
    def _fits_the_scenario(self) -> Self:
        for name, scenarios in OPTIONS.items():
            value = getattr(self, name)
            if value is not None and value is not False and self.scenario not in scenarios:
                raise ValueError(f"{name} belongs to {' or '.join(scenarios)}, not to {self.scenario}")
        for name in ("new_speed_rpm", "throttle_opening"):
            if self.scenario in OPTIONS[name] and getattr(self, name) is None:
                raise ValueError(f"{self.scenario} needs {name}")
        return self


class ValveLimits(BaseModel):
    longest_delay_s: float | None = Field(
        description=f"That avoids surge, searched up to {LONGEST_DELAY_S:g} s. Null if even no delay surges."
    )
    smallest_cv: float | None = Field(
        description=f"That avoids surge, searched within {CV_REACH:g} times the valve's. Null if none there does."
    )
    searched_cv: tuple[float, float]

    def in_words(self) -> tuple[str, str]:
        """Each rounded to its safe side."""
        delay_s, cv, (least, most) = self.longest_delay_s, self.smallest_cv, self.searched_cv
        delay = "none avoids surge" if delay_s is None else f"{int(1000 * delay_s):,} ms"
        size = f"none up to {most:,.0f}" if cv is None else f"{math.ceil(cv):,}"
        return (
            f"over {LONGEST_DELAY_S:g} s" if delay_s == LONGEST_DELAY_S else delay,
            f"under {size}" if cv and cv < 1.001 * least else size,
        )


class CaseResult(BaseModel):
    """A simulated transient. The lists run in step with `time_s`."""

    surged: bool = Field(description="The surge line was crossed.")
    surged_at_s: float | None
    min_surge_margin: float | None = Field(description="-1 if the flow reversed.")
    min_surge_margin_at_s: float | None
    flow_reversals: int
    initial_decay_per_s: float | None = Field(description="A fraction of the starting speed, as driver power ends.")
    limits: ValveLimits | None = None
    time_s: list[float]
    speed_rpm: list[float]
    mass_flow_kg_s: list[float]
    volume_flow_m3_s: list[float]
    head_j_kg: list[float]
    suction_pressure_pa: list[float]
    discharge_pressure_pa: list[float]
    gas_power_w: list[float]
    valve_position: list[float]
    surge_margin: list[float | None] = Field(description="At most 5. Null below a quarter of the map's top speed.")

    @classmethod
    def of(cls, transient: dynamics.Transient, limits: ValveLimits | None = None) -> Self:
        traces = dict(zip(Sample._fields, zip(*transient.samples, strict=True), strict=True))
        return cls.model_validate({**vars(transient), **traces, "limits": limits})


def run_case(unit: CentrifugalUnit, case: Case) -> CaseResult:
    """Slow: a tenth of a second for a shutdown, and seconds for minutes of simulated time or for the limits."""
    train, start, scenario = train_of(unit, case.inertia_kg_m2), case.starting_point(), _scenario(case)
    valve = train.recycle_valve
    delay_s = valve.delay_s if case.valve_delay_s is None else case.valve_delay_s
    # Another Cv keeps the valve's response, as in the search for the smallest.
    valve = replace(valve, cv=case.valve_cv or valve.cv, port_m=valve.usual_port_m, delay_s=delay_s)
    train = replace(train, recycle_valve=valve)
    with refusing_off_map():
        transient = dynamics.simulate(train, start, scenario, case.duration_s)
    limits = None
    if case.find_limits and isinstance(scenario, dynamics.EmergencyShutdown):
        limits = ValveLimits(
            longest_delay_s=dynamics.longest_valve_delay_s(train, start, scenario),
            smallest_cv=dynamics.smallest_valve_cv(train, start, scenario),
            searched_cv=(valve.cv / CV_REACH, valve.cv * CV_REACH),
        )
    return CaseResult.of(transient, limits)


@contextmanager
def refusing_off_map() -> Iterator[None]:
    """A person chooses a study's starting point, so one that is off the map is bad input."""
    try:
        yield
    except OffMapError as error:
        where = "in surge, left of the surge line" if error.side == "surge" else f"off the map, {place(error.side)}"
        raise InputError(f"The starting point is {where}: {error.detail}. Start from a point on the map.") from None


def _scenario(case: Case) -> Scenario:
    if case.scenario == "emergency_shutdown":
        return dynamics.EmergencyShutdown(
            valve_stuck=case.valve_stuck,
            fixed_decay_per_s=case.fixed_decay_per_s,
            check_valve_delay_s=case.check_valve_delay_s or 0.0,
        )
    shared: dict[str, Any] = {"valve_stuck": case.valve_stuck} | ({"ramp_s": case.ramp_s} if case.ramp_s else {})
    if case.new_speed_rpm is not None:
        return dynamics.SpeedChange(speed_rpm=case.new_speed_rpm, **shared)
    if case.throttle_opening is not None:
        return dynamics.ThrottleChange(opening=case.throttle_opening, **shared)
    return dynamics.Start(**shared) if case.scenario == "start" else dynamics.NormalStop(**shared)


def results_csv(results: Sequence[tuple[str, CaseResult]], display: Display) -> bytes:
    """Named cases one below the other, in the reader's units."""
    header = ["Simulated case", "Time (s)", *(f"{label} ({display.unit(kind)})" for label, kind in TRACES.values())]

    def shown(result: CaseResult, name: str, kind: str) -> list[float | None]:
        decimals = display.decimals(kind) + 2
        return [None if si is None else round(display.value(kind, si), decimals) for si in getattr(result, name)]

    rows = (
        (title, *row)
        for title, result in results
        for row in zip(result.time_s, *(shown(result, name, kind) for name, (_, kind) in TRACES.items()), strict=True)
    )
    return b"".join(write_csv(header, rows))
