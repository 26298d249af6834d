"""What people have asked of a facility: a mode, a timed sequence of modes, and which units run."""

from datetime import datetime
from typing import ClassVar

from pydantic import BaseModel, Field

from app.engines.facility import Mode
from app.engines.facility.controller import Orders, UnitOrder
from app.operations.decisions import Decision
from app.station.facility import Facility

SUBJECT = "facility"


class Setting(BaseModel):
    mode: Mode
    setpoint_si: float | None = Field(default=None, description="The target. Null for `off` and `bypass`.")
    at: datetime | None = Field(default=None, description="When it takes effect; null for the station file's own.")
    by: str = ""
    reason: str = ""


class RunRequest(BaseModel):
    run: bool
    at: datetime | None = Field(default=None, description="Null for a unit that was found running.")
    by: str = ""
    reason: str = ""


class FacilityOrders(Decision):
    kind: ClassVar[str] = "facility_orders"

    asked: Setting | None = None
    sequence: tuple[Setting, ...] = ()
    units: dict[str, RunRequest] = Field(default_factory=dict)

    def in_force(self, facility: Facility, now: datetime) -> Setting | None:
        """The latest of the last command and the steps that are due; before any, what the station file says."""
        due = [
            each for each in (*self.sequence, self.asked) if each and each.at and (each.at <= now or each is self.asked)
        ]
        if due:
            return max(reversed(due), key=lambda each: each.at or now)
        return Setting(mode=facility.mode, setpoint_si=facility.setpoint_si) if facility.mode else None

    def to_come(self, now: datetime) -> tuple[Setting, ...]:
        return tuple(step for step in self.sequence if step.at and step.at > now)

    def for_controller(self, setting: Setting) -> Orders:
        units = {unit: UnitOrder(request.run, _seconds(request.at)) for unit, request in self.units.items()}
        return Orders(setting.mode, setting.setpoint_si, _seconds(setting.at), units)


def _seconds(at: datetime | None) -> float:
    """What nobody ordered at any time counts as long ago, so that it starts and stops nothing."""
    return at.timestamp() if at else 0.0
