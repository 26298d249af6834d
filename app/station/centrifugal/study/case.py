"""One case of a transient study, as a person asks for it."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from app.engines.centrifugal import dynamics
from app.engines.centrifugal.dynamics.simulation import LONGEST_S

MOST_ALONGSIDE = 7

ScenarioName = Literal["emergency_shutdown", "normal_stop", "start", "speed_change", "throttle_change"]
SCENARIOS: dict[ScenarioName, str] = {
    "emergency_shutdown": "Emergency shutdown",
    "normal_stop": "Normal stop",
    "start": "Start",
    "speed_change": "Speed change",
    "throttle_change": "Throttle change",
}

# The options that only some scenarios have.
OPTIONS: dict[str, tuple[ScenarioName, ...]] = {
    "fixed_decay_per_s": ("emergency_shutdown",),
    "check_valve_delay_s": ("emergency_shutdown",),
    "find_limits": ("emergency_shutdown",),
    "hot_valve_stuck": ("emergency_shutdown",),
    "block_valves": ("emergency_shutdown", "normal_stop"),
    "tuning": ("start", "speed_change", "throttle_change"),
    "ramp_s": ("normal_stop", "start", "speed_change", "throttle_change"),
    "new_speed_rpm": ("speed_change",),
    "throttle_opening": ("throttle_change",),
}


def _optional(description: str, **bounds: Any) -> Any:
    return Field(default=None, description=description, **bounds)


class _Asked(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class BlockValveTimes(_Asked):
    """What is left out comes from the unit's `block_valves`."""

    discharge_delay_s: float | None = _optional("From the trip until it begins to close.", ge=0, le=600)
    discharge_stroke_s: float | None = _optional("The discharge block valve's closing time.", ge=0.1, le=600)
    suction_stroke_s: float | None = _optional("The suction block valve's closing time.", ge=0.1, le=600)
    recycle_stroke_s: float | None = _optional("The recycle block valve's closing time.", ge=0.1, le=600)
    isolate_below: float | None = _optional("The share of top speed at which those two begin.", ge=0, le=1)


class ControllerTuning(_Asked):
    """What is left out comes from the unit's `anti_surge` and `control_margin`."""

    control_margin: float | None = _optional("The surge margin of the control line.", ge=0, le=1)
    gain: float | None = _optional("Recycle, in surge flows, for each unit of margin that is lacking.", ge=0, le=100)
    integral_gain_per_s: float | None = _optional("The same, added each second.", ge=0, le=100)
    step: float | None = _optional("In surge flows, every 0.3 s below half the control margin.", ge=0, le=100)
    look_ahead_s: float | None = _optional("It acts on the margin expected this much later.", ge=0, le=60)
    closing_s: float | None = _optional("The least time to shut the open valve.", ge=0.1, le=3600)


class UnitAlongside(_Asked):
    unit: str = Field(max_length=64, description="The id of another centrifugal unit of the station.")
    speed_rpm: float | None = _optional("Else as far between surge and choke as the studied unit.", gt=0, le=1e6)


class SteadyPoint(_Asked):
    """Where the unit runs before anything happens. Its discharge follows from the map."""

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
    hot_valve_stuck: bool = Field(default=False, description="The hot recycle valve stays shut.")
    cooler_outlet_k: float | None = _optional("Of the cooler before the recycle valve.", ge=150, le=600)
    block_valves: BlockValveTimes | None = None
    tuning: ControllerTuning | None = None
    alongside: tuple[UnitAlongside, ...] = Field(
        default=(), max_length=MOST_ALONGSIDE, description="Units that run in parallel, on the same headers."
    )
    check_defaults: bool = Field(default=True, description="Also find the defaults that the verdict depends on.")

    @model_validator(mode="after")
    def _fits_the_scenario(self) -> Self:
        for name, scenarios in OPTIONS.items():
            value = getattr(self, name)
            if value is not None and value is not False and self.scenario not in scenarios:
                raise ValueError(f"{name} belongs to {' or '.join(scenarios)}, not to {self.scenario}")
        for name in ("new_speed_rpm", "throttle_opening"):
            if self.scenario in OPTIONS[name] and getattr(self, name) is None:
                raise ValueError(f"{self.scenario} needs {name}")
        if len({each.unit for each in self.alongside}) < len(self.alongside):
            raise ValueError("alongside names a unit twice")
        return self
