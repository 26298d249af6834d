"""What is stored of the selector: people's decisions, and what the scan must remember across a restart."""

from datetime import date
from typing import ClassVar

from pydantic import BaseModel, Field

from app.engines.selector import Machine
from app.engines.selector.anti_cycling import RunRecord
from app.engines.selector.machine_fit import MachineFit
from app.engines.selector.pipe_fit import PipeFit
from app.engines.selector.planner import HousePlan
from app.engines.selector.schedule import Schedule
from app.operations.commands.decisions import Decision, Signed

SUBJECT = "selector"


class UnavailableMachines(Decision):
    kind: ClassVar[str] = "selector_unavailable"
    moves_plant: ClassVar[bool] = True

    machines: dict[str, Signed] = Field(default_factory=dict)


class FixedLists(Decision):
    kind: ClassVar[str] = "selector_fixed_lists"
    moves_plant: ClassVar[bool] = True

    houses: dict[str, list[str]] = Field(default_factory=dict)


class EditedSchedule(Signed):
    schedule: Schedule


class Schedules(Decision):
    """A shaft that is not here follows the station file."""

    kind: ClassVar[str] = "selector_schedules"
    moves_plant: ClassVar[bool] = True

    shafts: dict[str, EditedSchedule] = Field(default_factory=dict)


class HistoryFit(BaseModel):
    """Errors are root mean squares over a quarter of the samples that the fit did not see."""

    rows: int
    machines: dict[str, MachineFit]
    pipes: PipeFit | None
    pipes_note: str = Field(default="", description="Why the pipes were not fitted.")


class ProposedFit(HistoryFit):
    id: str
    source: str
    made: Signed


class LatestFit(Decision):
    """A proposal. It changes nothing until an engineer adopts it."""

    kind: ClassVar[str] = "selector_fit"

    fit: ProposedFit | None = None


class Adopted(Decision):
    """Curves and coefficients that are used in place of the station file's."""

    kind: ClassVar[str] = "selector_adopted"

    machines: dict[str, Machine] = Field(default_factory=dict)
    loss_coefficients: dict[str, float] = Field(default_factory=dict)
    fit: str | None = None
    signature: Signed | None = None


class StoredRunRecords(Decision):
    """Times are Unix seconds."""

    kind: ClassVar[str] = "selector_memory"
    moves_plant: ClassVar[bool] = True

    records: dict[str, RunRecord] = Field(default_factory=dict)
    plans: dict[str, HousePlan] = Field(default_factory=dict)
    failed_until_s: dict[str, float] = Field(default_factory=dict)


class DayEnergy(BaseModel):
    """Both energies come from the same power curves, for the same flows, over the same time."""

    day: date = Field(description="On the station's clock.")
    covered_s: float = Field(default=0.0, description="How much of the day had good inputs and enough air.")
    energy_j: float = Field(default=0.0, description="Of the machines that ran, at the pressures that they ran at.")
    fixed_list_energy_j: float = Field(default=0.0, description="Of the fixed lists, at their fixed pressures.")
    starts: int = 0
    fixed_list_starts: int = 0

    @property
    def saving(self) -> float | None:
        return 1 - self.energy_j / self.fixed_list_energy_j if self.fixed_list_energy_j else None


class StoredEnergy(Decision):
    kind: ClassVar[str] = "selector_energy"

    days: list[DayEnergy] = Field(default_factory=list)
    fixed_list_records: dict[str, RunRecord] = Field(default_factory=dict)
