"""What people have asked of dispatch: its mode, the flow, an accepted plan, and which units are in service."""

from datetime import datetime
from typing import ClassVar, Literal, Self

from pydantic import BaseModel, Field

from app.engines.dispatch import Plan
from app.engines.dispatch.duties import Setting
from app.operations.commands.decisions import Decision, Signed
from app.station.sections.dispatch import Dispatch

SUBJECT = "dispatch"

Mode = Literal["off", "advice", "flow_control", "accepted", "automatic"]
COMMANDING: tuple[Mode, ...] = ("flow_control", "accepted", "automatic")
MODE_LABELS: dict[Mode, str] = {
    "off": "Off",
    "advice": "Advice only",
    "flow_control": "Flow control",
    "accepted": "Accepted plan",
    "automatic": "Automatic dispatch",
}


class UnitTarget(BaseModel):
    step: int | None
    speed_rpm: float
    load: float | None

    @property
    def setting(self) -> Setting:
        return Setting(self.step, self.speed_rpm)


def targets_of(plan: Plan) -> dict[str, UnitTarget]:
    """Those of the running units."""
    return {
        unit.id: UnitTarget(step=unit.step, speed_rpm=unit.speed_rpm, load=unit.load)
        for unit in plan.units
        if unit.running
    }


class AcceptedPlan(BaseModel):
    at: datetime
    mass_flow_kg_s: float
    targets: dict[str, UnitTarget]


class Service(Signed):
    available: bool


class DispatchOrders(Decision):
    kind: ClassVar[str] = "dispatch_orders"
    moves_plant: ClassVar[bool] = True

    mode: Mode | None = None
    chosen: Signed | None = None
    has_commanded: bool = False
    """A mode has given demands at some time, so a PLC may still be holding them."""
    setpoint_kg_s: float | None = None
    accepted: AcceptedPlan | None = None
    service: dict[str, Service] = Field(default_factory=dict)

    def restored(self, now: datetime) -> Self:
        if self.mode not in COMMANDING:
            return self
        return self.model_copy(update={"mode": "advice", "chosen": None, "accepted": None})

    def mode_in(self, section: Dispatch) -> Mode:
        """Until somebody chooses, the station file says whether there is advice. It can never take control."""
        return self.mode or ("advice" if section.advise else "off")

    def out_of_service(self, unit: str) -> bool:
        return unit in self.service and not self.service[unit].available
