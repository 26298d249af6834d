"""A loop is what runs on every scan for one subject: it turns readings and decisions into a result and a table."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from app.operations.commands.decisions import Decisions
from app.operations.commands.execution import Transaction
from app.operations.live.snapshots import Condition, Reading, Snapshot, State
from app.operations.live.unit_state import NOTHING_SAID, PlcState, Trip
from app.operations.runtime.pool import Pool
from app.station.links.tags import TagMap

Record = Callable[[Transaction], None]


class Write(NamedTuple):
    """A value in SI for a mapped output tag. In a value per step, None marks a step that must not be used."""

    tags: TagMap
    role: str
    value: float | bool | Sequence[float | None]


class Result(NamedTuple):
    snapshot: Snapshot
    detail: Any


@dataclass(frozen=True)
class Scan:
    """All that a loop may look at. Time comes from here, so that tests can set it."""

    now: datetime
    monotonic_s: float
    readings: Mapping[str, Reading]
    decisions: Decisions
    pool: Pool
    result_of: Callable[[str], Result | None]
    """The latest result of any subject of the station, marked stale if it is old."""
    subjects: Sequence[str] = ()
    decisions_current: bool = True
    """False while this worker cannot read the database, which other processes may still reach."""

    def trouble(self, *roles: str) -> str:
        """Why these inputs cannot be used, or "" if all of them can."""
        for role in roles:
            reading = self.readings.get(role)
            if reading is None:
                return f"No PLC tag is mapped for {role.replace('_', ' ')}."
            if reading.quality == "stale":
                return reading.cause
            if reading.quality == "bad":
                return f"{role.replace('_', ' ').capitalize()}: {reading.cause}"
        return ""

    def value(self, role: str) -> float:
        """An input that `trouble` has passed."""
        value = self.readings[role].good
        assert value is not None, role
        return value

    def optional(self, role: str) -> float | None:
        reading = self.readings.get(role)
        return None if reading is None else reading.good


@dataclass
class Outcome:
    state: State = "unknown"
    table: Sequence[Write] | None = None
    """What the watchdog is to vouch for. None writes nothing and stops the watchdog."""
    cause: str = ""
    """Why there is no table or no result."""
    idle: bool = False
    """Having no table is normal just now, and raises no alarm."""
    values: dict[str, Reading] = field(default_factory=dict)
    """Computed values for overviews, trends and history, each named with its unit: `power_w`."""
    conditions: list[Condition] = field(default_factory=list)
    detail: Any = None
    """The whole result, for the subject's own page and route: anything that pydantic can write as JSON."""
    records: list[Record] = field(default_factory=list)
    """Changes to store. They run later, in order, off the scan, and are retried while the database is down."""
    may_stop: Collection[str] | None = None
    """Of a loop that starts and stops units: the ids of those whose stop would now be no surprise. None: as before."""
    plc: PlcState = NOTHING_SAID
    trip: Trip | None = None
    """`StationTrips` fills in these two for every unit, after its own loop has run."""


class Loop(ABC):
    """`scan` runs on the event loop that feeds the watchdogs: it takes milliseconds and does no I/O."""

    order = 0
    """Lower runs first, so a station-wide loop (1 and up) sees its units' results of the same scan."""
    after_writes = False
    """Run once the scan's watchdogs are settled. Such a loop writes nothing."""

    def __init__(self, subject: str, kind: str, title: str, tags: TagMap | None = None) -> None:
        self.subject = subject
        self.kind = kind
        self.title = title
        self.tags = TagMap() if tags is None else tags

    def resume(self, snapshot: Snapshot, detail: bytes) -> None:  # noqa: B027 (most loops keep no state)
        """Called before the first scan with what an earlier process last published, if Redis still has it."""

    def announce(self, scan: Scan, shared: dict[Any, Any]) -> None:  # noqa: B027 (most loops work alone)
        """Called for all the loops of a batch before any of them scans, so that like units can be computed together.

        `shared` is theirs for this batch. `scan` must give the same result without this call.
        """

    @abstractmethod
    def scan(self, scan: Scan) -> Outcome: ...
