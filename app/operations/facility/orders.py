"""What people have asked of a facility: a mode, a timed sequence of modes, and which units run."""

from datetime import datetime
from typing import ClassVar, Self

from pydantic import BaseModel, Field

from app.engines.facility import Mode
from app.engines.facility.controller import ControllerOrders, UnitOrder
from app.operations.commands.actors import SYSTEM, Right
from app.operations.commands.decisions import Decision
from app.operations.commands.execution import Command, Transaction
from app.station import Station
from app.station.sections.facility import FacilitySection, describe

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
    moves_plant: ClassVar[bool] = True

    asked: Setting | None = None
    sequence: tuple[Setting, ...] = ()
    units: dict[str, RunRequest] = Field(default_factory=dict)

    def restored(self, now: datetime) -> Self:
        return type(self)()

    def in_force(self, facility: FacilitySection, now: datetime) -> Setting | None:
        """The latest of the last command and the steps that are due; before any, what the station file says."""
        standing = Setting(mode=facility.mode, setpoint_si=facility.setpoint_si) if facility.mode else None
        return self.latest(now) or standing

    def latest(self, now: datetime) -> Setting | None:
        given = [each for each in (self.asked, *self.due(now)) if each and each.at]
        return max(given, key=lambda each: each.at or now, default=None)

    def due(self, now: datetime) -> tuple[Setting, ...]:
        return tuple(step for step in self.sequence if step.at and step.at <= now)

    def to_come(self, now: datetime) -> tuple[Setting, ...]:
        return tuple(step for step in self.sequence if step.at and step.at > now)

    def for_controller(self, setting: Setting) -> ControllerOrders:
        units = {unit: UnitOrder(request.run, _seconds(request.at)) for unit, request in self.units.items()}
        return ControllerOrders(setting.mode, setting.setpoint_si, _seconds(setting.at), units)


def take_up_steps(transaction: Transaction, station: Station, now: datetime, *, followed: bool) -> None:
    """Audit each step that is due and make the latest the last command, so that no change to the sequence undoes it."""
    orders = transaction.get(SUBJECT, FacilityOrders)
    if not (due := orders.due(now)):
        return
    transaction.put(SUBJECT, orders.model_copy(update={"asked": orders.latest(now), "sequence": orders.to_come(now)}))
    for step in due:
        summary = (
            f"The step that {step.by} scheduled for {step.at:%Y-%m-%d %H:%M} UTC fell due"
            f"{'' if followed else ' while the PLC was not following Crosshead'}: "
            f"{describe(step.mode, step.setpoint_si, station.display())}"
        )
        data = step.model_dump(mode="json", exclude={"reason"}) | {"followed": followed}
        command = Command(SYSTEM, Right.OPERATE, "facility.step", summary, step.reason, station.id, SUBJECT, data)
        transaction.audit(command)


def _seconds(at: datetime | None) -> float:
    """What nobody ordered at any time counts as long ago, so that it starts and stops nothing."""
    return at.timestamp() if at else 0.0
