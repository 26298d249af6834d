"""What a scan of the selector publishes."""

from pydantic import BaseModel, Field

from app.operations.selector.stored import DayEnergy


class MachineOrder(BaseModel):
    priority: int = Field(description="From 1. 0 for a machine that must not run.")
    fixed_priority: int
    setpoint_pa: float
    role: str | None = Field(description="`base` or `trim`; null for a machine that stands by.")
    mass_flow_kg_s: float | None = Field(description="What it is expected to compress.")
    out: str = Field(description="Why it must not run.")
    starts_last_hour: int


class HouseOrder(BaseModel):
    setpoint_pa: float = Field(description="Of the trim machine. Base machines are set higher by the offset.")
    mass_flow_kg_s: float
    blow_off_kg_s: float
    shortfall_kg_s: float
    lineup: list[str] = Field(description="The machines that are to run. The last one trims.")
    machines: dict[str, MachineOrder]
    reasons: list[str] = Field(description="Why, in sentences, in the station's own units.")
    last_change: str


class Meter(BaseModel):
    metered_kg_s: float | None
    solved_kg_s: float = Field(description="From the measured pressures alone.")


class Boundary(BaseModel):
    """What the network's present state is solved from."""

    pressures_pa: dict[str, float]
    demands_kg_s: dict[str, float]


class SelectorDetail(BaseModel):
    following: bool = Field(description="The master controller takes these orders.")
    houses: dict[str, HouseOrder]
    deciding_shafts: list[str] = Field(description="Those with the least pressure to spare, which set the setpoints.")
    meters: dict[str, Meter]
    unmetered_kg_s: float | None = Field(description="What the houses give and the shafts do not take.")
    leaking: bool = Field(description="The unmetered flow is above the station's `leak_alarm`.")
    leak_near: str | None = Field(description="The shaft whose solved flow most exceeds its meter's, during a leak.")
    boundary: Boundary
    today: DayEnergy | None = Field(description="Null unless every machine has a power curve.")
