"""What is stored about a station's alarms. The scan writes `OpenAlarms`; people write the other two."""

from datetime import datetime
from typing import ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field

from app.operations.commands.decisions import Decision
from app.operations.live.snapshots import Priority

SUBJECT = "alarms"

Level = Literal["low_low", "low", "high", "high_high"]
LEVELS: tuple[Level, ...] = ("low_low", "low", "high", "high_high")
EventName = Literal[
    "raised", "cleared", "acknowledged", "shelved", "unshelved", "removed_from_service", "returned_to_service"
]


def alarm_id(subject: str, key: str) -> str:
    return f"{subject}:{key}"


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class AlarmDescription(_Frozen):
    subject: str = Field(examples=["units/U1"])
    title: str = Field(description="The subject's name.", examples=["Unit 1"])
    key: str = Field(description="Names the alarm within its subject.", examples=["watchdog_lost"])
    priority: Priority
    message: str
    advice: str = Field(default="", description="What the operator should do.")

    @property
    def id(self) -> str:
        return alarm_id(self.subject, self.key)

    def description(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in AlarmDescription.model_fields}


class Occurrence(AlarmDescription):
    """An alarm from when it is raised until it has both cleared and been acknowledged."""

    occurrence: str
    raised_at: datetime
    cleared_at: datetime | None = None
    unknown: str = ""
    """Why it cannot be told just now whether the alarm still stands."""
    count: int = 1
    """How often it was raised since it was last acknowledged."""


class OpenAlarms(Decision):
    kind: ClassVar[str] = "open_alarms"

    version: int = 0
    alarms: dict[str, Occurrence] = Field(default_factory=dict)


class AlarmTransition(_Frozen):
    """An alarm that was raised or cleared, on its way to the journal."""

    version: int
    alarm: Occurrence
    annunciated: bool
    comment: str = ""

    @property
    def at(self) -> datetime:
        return self.alarm.cleared_at or self.alarm.raised_at


class AlarmDetail(BaseModel):
    """What each scan publishes. `unstored` lets the next worker finish the journal after a crash in an outage."""

    version: int = 0
    alarms: dict[str, Occurrence] = {}
    unstored: list[AlarmTransition] = []
    decisions_current: bool = True


class Mark(_Frozen):
    by: str
    at: datetime
    comment: str = ""


class AlarmSuppression(Mark):
    """A shelving, or with no end, a removal from service."""

    alarm: AlarmDescription
    until: datetime | None = None


class AlarmHandling(Decision):
    kind: ClassVar[str] = "alarm_handling"

    acknowledged: dict[str, Mark] = Field(default_factory=dict)
    """By occurrence."""
    holds: dict[str, AlarmSuppression] = Field(default_factory=dict)
    """By alarm."""

    def hold(self, alarm: str, now: datetime) -> AlarmSuppression | None:
        hold = self.holds.get(alarm)
        return hold if hold and (hold.until is None or now < hold.until) else None


class Limit(_Frozen):
    """An alarm on one reading or computed value."""

    subject: str = Field(examples=["units/U1"])
    value: str = Field(examples=["discharge_pressure"])
    level: Level
    kind: str | None = Field(description="What the value measures, such as `pressure`.")
    limit: float = Field(description="In the value's SI unit; a pressure is absolute.")
    deadband: float = Field(description="How far back inside the limit the value must come to clear the alarm.")
    priority: Priority
    on_delay_s: float
    off_delay_s: float
    while_stopped: bool = Field(default=False, description="Whether it also applies to a stopped or idling unit.")
    advice: str

    @property
    def key(self) -> str:
        return f"{self.value}.{self.level}"

    @property
    def id(self) -> str:
        return alarm_id(self.subject, self.key)

    @property
    def is_high(self) -> bool:
        return self.level in ("high", "high_high")


class Override(_Frozen):
    """An engineer's change to a built-in alarm. What is null stays as built."""

    subject: str | None = Field(default=None, description="Null for the whole station.")
    key: str = Field(examples=["watchdog_lost"])
    priority: Priority | None = None
    on_delay_s: float | None = None
    off_delay_s: float | None = None

    @property
    def id(self) -> str:
        return alarm_id(self.subject or "", self.key)


class StoredAlarmSettings(Decision):
    kind: ClassVar[str] = "alarm_settings"

    limits: dict[str, Limit | None] = Field(default_factory=dict)
    """None takes away a limit that the station file implies."""
    overrides: dict[str, Override] = Field(default_factory=dict)

    def override(self, subject: str, key: str) -> Override | None:
        """The most specific one: a subject's before the station's, `bad_input.speed` before `bad_input`."""
        names = (alarm_id(where, what) for where in (subject, "") for what in (key, key.partition(".")[0]))
        return next((self.overrides[name] for name in names if name in self.overrides), None)
