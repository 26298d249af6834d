"""Which model and which tuning an engineer has put in use, as it is stored."""

from typing import ClassVar

from pydantic import BaseModel, ConfigDict, Field

from app.engines.recip.tuning import Tuning
from app.operations.commands.decisions import Decision, Signed
from app.station.recip.alternates import STANDARD


class RunConditions(BaseModel):
    model_config = ConfigDict(frozen=True)

    suction_pressure_pa: float
    discharge_pressure_pa: float
    suction_temperature_k: float
    speed_rpm: float

    @property
    def ratio(self) -> float:
        return self.discharge_pressure_pa / self.suction_pressure_pa


class Baseline(BaseModel):
    """What the untuned model gave for methane when a tuning was fitted. It shows whether that model has changed."""

    model_config = ConfigDict(frozen=True)

    at: RunConditions
    figures: tuple[float, ...] = Field(description="Power in W and flow in kg/s of each step in turn.")


class Approval(Signed):
    model: str
    tuning_set: str
    version: int
    tuning: Tuning
    baseline: Baseline
    earlier: tuple[int, ...] = Field(default=(), description="The versions that rolling back returns to, latest last.")


class ModelChoice(Decision):
    """It holds the approved tunings whole, so that a scan needs nothing else to switch between them."""

    kind: ClassVar[str] = "recip_model"

    model: str = STANDARD
    tuning_set: str = STANDARD
    chosen: Signed | None = None
    approvals: tuple[Approval, ...] = ()

    def approval(self, model: str, tuning_set: str) -> Approval | None:
        return next((each for each in self.approvals if (each.model, each.tuning_set) == (model, tuning_set)), None)

    @property
    def in_use(self) -> Approval | None:
        return self.approval(self.model, self.tuning_set)

    def with_approval(self, model: str, tuning_set: str, approval: Approval | None) -> "ModelChoice":
        others = [each for each in self.approvals if each is not self.approval(model, tuning_set)]
        return self.model_copy(update={"approvals": (*others, approval) if approval else tuple(others)})
