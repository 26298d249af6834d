"""Trip readiness: a shutdown of each running unit is rehearsed in the pool, over and over, from where it runs.

One job serves the whole station, and the next starts only when it is done, so a busy pool makes results older and
never makes a queue.

A unit is simulated every 5 s, or after 2 s when its point has moved by 3 %. The region from which a trip surges is
found by bisection on five speed lines, and redrawn when the suction state has moved by 3 %, at most once a minute.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from pydantic import BaseModel, Field

from app.engines.centrifugal.dynamics import StartingPoint, Train
from app.engines.centrifugal.dynamics.trip_limits import TripRegion
from app.engines.gas import Gas
from app.errors import CrossheadError
from app.operations.centrifugal.loop import CentrifugalDetail
from app.operations.live.snapshots import Condition, Reading, unit_subject
from app.operations.runtime.outages import OutageLog
from app.operations.runtime.pool import Background
from app.operations.scan.loop import Loop, Outcome, Scan
from app.operations.shutdown.jobs import TripVerdict, outline_region, rehearse_trips
from app.station.centrifugal.study.result import DecisiveDefault
from app.station.centrifugal.train import missing_keys, not_modelled, stated_keys, train_of
from app.station.centrifugal.unit import CentrifugalUnit

SUBJECT = "trip_readiness"
EVERY_S = 5.0
SOONEST_S = 2.0
OLD_AFTER_S = 15.0
_MOVED = 0.03
_DEFAULTS_EVERY_S = 60.0
_REGION_MOVED, _REGION_WRONG, _REGION_RETRY_S = 0.03, 0.08, 60.0
_NO_RESULT_YET = "The first simulation from this point has not finished."
_OLD = "The last simulation is too old to trust."

_log = logging.getLogger(__name__)


def is_watched(unit: CentrifugalUnit) -> bool:
    return unit.tags.link is not None and not missing_keys(unit) and not not_modelled(unit)


class Region(BaseModel):
    """The outline of the starting points from which a trip surges, if the recycle valve starts shut. May be empty."""

    flows_m3_s: tuple[float, ...]
    heads_j_kg: tuple[float, ...]


class Readiness(BaseModel):
    """Whether a simulated trip from the unit's present point surges."""

    state: Literal["survives", "surges", "unknown", "not_running"] = Field(
        description=f"`unknown` if the simulation failed, or its point is over {OLD_AFTER_S:g} s old."
    )
    cause: str = Field(default="", description="Why the state is `unknown` or `not_running`.")
    age_s: float | None = Field(default=None, description="Since the unit was at the point that was simulated.")
    surged_at_s: float | None = Field(default=None, description="After the trip; 0 if it is in surge already.")
    min_surge_margin: float | None = Field(default=None, description="For a trip that is survived.")
    min_surge_margin_at_s: float | None = None
    start: StartingPoint | None = None
    region: Region | None = Field(default=None, description="Null while it is not known for this suction state.")
    decisive_defaults: list[DecisiveDefault] | None = Field(
        default=None, description="The defaults that this verdict depends on, sought once a minute. Null until then."
    )

    def aged(self, by_s: float) -> "Readiness":
        if self.age_s is None:
            return self
        if self.age_s + by_s > OLD_AFTER_S:
            return Readiness(state="unknown", cause=_OLD, age_s=self.age_s + by_s, region=self.region)
        return self.model_copy(update={"age_s": self.age_s + by_s})


class ReadinessDetail(BaseModel):
    units: dict[str, Readiness]


class _RehearsalRequest(NamedTuple):
    train: Train
    start: StartingPoint
    at_s: float

    def suction_shift(self, other: "_RehearsalRequest") -> float:
        ours, theirs = (
            (each.start.suction_pressure_pa, each.start.suction_temperature_k, each.train.gas.molar_mass_kg_mol)
            for each in (self, other)
        )
        return max(abs(a / b - 1) for a, b in zip(ours, theirs, strict=True))

    def is_due(self, last: "_RehearsalRequest") -> bool:
        flow = abs(self.start.mass_flow_kg_s / last.start.mass_flow_kg_s - 1)
        moved = max(flow, abs(self.start.speed_rpm / last.start.speed_rpm - 1), self.suction_shift(last)) > _MOVED
        return self.at_s - last.at_s >= (SOONEST_S if moved else EVERY_S) - 0.3


@dataclass
class _UnitRehearsals:
    unit: CentrifugalUnit
    now: _RehearsalRequest | None = None
    running_since_s: float = 0.0
    answered: tuple[_RehearsalRequest, TripVerdict] | None = None
    outlined: tuple[_RehearsalRequest, Region | None] | None = None
    doubted: tuple[_RehearsalRequest, TripVerdict] | None = None
    """The last answer with which the defaults were tried."""

    def decisive_defaults(self) -> list[DecisiveDefault] | None:
        same = self.doubted and self.answered and self.doubted[1].surged == self.answered[1].surged
        return self.doubted[1].decisive_defaults if self.doubted and same else None

    def keys_if_doubt_is_due(self, now_s: float) -> frozenset[str] | None:
        """Not with a first answer, which must come quickly."""
        fresh = (
            self.doubted and self.decisive_defaults() is not None and now_s - self.doubted[0].at_s < _DEFAULTS_EVERY_S
        )
        return stated_keys(self.unit) if self.answered and not fresh else None


class ReadinessLoop(Loop):
    order = 20
    after_writes = True

    def __init__(self, units: Sequence[CentrifugalUnit]) -> None:
        super().__init__(SUBJECT, SUBJECT, "Trip readiness")
        self._watches = {unit.id: _UnitRehearsals(unit) for unit in units}
        self._trips: Background[dict[str, TripVerdict]] = Background()
        self._regions: Background[TripRegion | str] = Background()
        self._rehearsing: dict[str, _RehearsalRequest] = {}
        self._outlining: tuple[_UnitRehearsals, _RehearsalRequest] | None = None
        self._fault = OutageLog(_log, "Trip readiness")

    def scan(self, scan: Scan) -> Outcome:
        self._collect()
        outcome, units = Outcome(idle=True), {}
        for unit_id, watch in self._watches.items():
            units[unit_id] = readiness = self._locate(scan, watch) or _readiness(watch, scan.monotonic_s)
            outcome.conditions += _conditions(watch, readiness)
            margin, cause = readiness.min_surge_margin, readiness.cause or "A trip would surge."
            outcome.values[f"{unit_id}.trip_surge_margin"] = (
                Reading(value=None, quality="bad", kind="percent", cause=cause, age_s=None)
                if margin is None
                else Reading(value=margin, kind="percent", age_s=readiness.age_s)
            )
            outcome.values[f"{unit_id}.trip_decisive_defaults"] = (
                Reading(value=None, quality="bad", cause=readiness.cause or "Not sought yet.", age_s=None)
                if readiness.decisive_defaults is None
                else Reading(value=len(readiness.decisive_defaults), age_s=readiness.age_s)
            )
        self._start_jobs(scan)
        states = {readiness.state for readiness in units.values()}
        outcome.state = "stopped" if states == {"not_running"} else "unknown" if "unknown" in states else "running"
        outcome.detail = ReadinessDetail(units=units)
        return outcome

    def _locate(self, scan: Scan, watch: _UnitRehearsals) -> Readiness | None:
        """Note where the unit runs. Gives the answer itself when there is nothing to simulate."""
        if watch.now is None:
            watch.running_since_s = scan.monotonic_s
        watch.now = None
        result = scan.result_of(unit_subject(watch.unit.id))
        if result is None:
            return Readiness(state="unknown", cause="Waiting for the unit's first scan.")
        snapshot = result.snapshot
        readings = {name: reading.good for name, reading in (snapshot.readings | snapshot.values).items()}
        names = "suction_pressure", "suction_temperature", "mass_flow_kg_s", "speed"
        pressure_pa, temperature_k, flow_kg_s, speed_rpm = map(readings.get, names)
        if snapshot.state in ("stopped", "idling"):
            watch.answered = watch.doubted = None
            self._rehearsing.pop(watch.unit.id, None)
            return Readiness(state="not_running", cause=snapshot.cause)
        if not (snapshot.state == "running" and pressure_pa and temperature_k and speed_rpm) or flow_kg_s is None:
            return Readiness(state="unknown", cause=snapshot.cause or "The unit has no live point.")
        try:
            train = train_of(watch.unit)
        except CrossheadError as error:
            return Readiness(state="unknown", cause=str(error))
        if isinstance(result.detail, CentrifugalDetail) and result.detail.gas:
            train = replace(train, gas=Gas(result.detail.gas))
        start = StartingPoint(
            suction_pressure_pa=pressure_pa,
            suction_temperature_k=temperature_k,
            mass_flow_kg_s=max(flow_kg_s, 1e-6),  # no flow at speed is surge, not a stopped unit
            speed_rpm=speed_rpm,
            recycle_position=readings.get("recycle_position") or 0.0,  # a shut valve is the worse case
        )
        watch.now = _RehearsalRequest(train, start, scan.monotonic_s)
        return None

    def _collect(self) -> None:
        try:
            verdicts = self._trips.collect()
        except Exception:
            self._fault.failed("The simulation ended unexpectedly; the log has the details.", unexpected=True)
            verdicts = dict.fromkeys(self._rehearsing, TripVerdict(None, cause=self._fault.cause))
        else:
            if verdicts:
                self._fault.recovered()
        for unit_id, asked in self._rehearsing.items() if verdicts else ():
            assert verdicts
            self._watches[unit_id].answered = (asked, verdicts[unit_id])
            if verdicts[unit_id].decisive_defaults is not None:
                self._watches[unit_id].doubted = (asked, verdicts[unit_id])
        try:
            region = self._regions.collect()
        except Exception:
            _log.exception("The region from which a trip surges could not be found")
            region = "failed"
        if region is not None and self._outlining:
            watch, asked = self._outlining
            watch.outlined = (asked, None if isinstance(region, str) else Region(**region._asdict()))

    def _start_jobs(self, scan: Scan) -> None:
        running = [(watch, watch.now) for watch in self._watches.values() if watch.now]
        if not self._trips.busy:
            self._rehearsing = {
                watch.unit.id: now for watch, now in running if not watch.answered or now.is_due(watch.answered[0])
            }
            if self._rehearsing:
                jobs = {
                    unit_id: (asked.train, asked.start, self._watches[unit_id].keys_if_doubt_is_due(asked.at_s))
                    for unit_id, asked in self._rehearsing.items()
                }
                self._trips.start(scan.pool, rehearse_trips, jobs)
        if not self._regions.busy:
            due = [(watch, now) for watch, now in running if watch.answered and _needs_outline(watch, now)]
            self._outlining = min(due, key=lambda each: each[0].outlined is not None, default=None)
            if self._outlining:
                self._regions.start(scan.pool, outline_region, *self._outlining[1][:2])


def _needs_outline(watch: _UnitRehearsals, now: _RehearsalRequest) -> bool:
    if watch.outlined is None:
        return True
    asked, region = watch.outlined
    return now.at_s - asked.at_s > _REGION_RETRY_S and (region is None or now.suction_shift(asked) > _REGION_MOVED)


def _readiness(watch: _UnitRehearsals, now_s: float) -> Readiness:
    region = None
    if watch.now and watch.outlined and watch.now.suction_shift(watch.outlined[0]) < _REGION_WRONG:
        region = watch.outlined[1]
    if watch.answered is None:
        return Readiness(state="unknown", cause=_NO_RESULT_YET, region=region)
    asked, verdict = watch.answered
    return Readiness(
        state="unknown" if verdict.surged is None else "surges" if verdict.surged else "survives",
        cause=verdict.cause,
        age_s=0.0,
        surged_at_s=verdict.surged_at_s,
        min_surge_margin=verdict.least_margin,
        min_surge_margin_at_s=verdict.least_margin_at_s,
        start=asked.start,
        decisive_defaults=watch.decisive_defaults(),
        region=region,
    ).aged(now_s - asked.at_s)


def _conditions(watch: _UnitRehearsals, readiness: Readiness) -> list[Condition]:
    unit, verdict = watch.unit, watch.answered[1] if watch.answered else None
    # Only a newer answer or a stop clears the alarm: losing sight of the unit is no reason to.
    if verdict and verdict.surged:
        return [
            Condition(
                key=f"trip_would_surge.{unit.id}",
                priority="medium",
                message=f"{unit.name} would surge if it tripped now.",
                advice="Raise its flow, lower its pressure ratio or recycle more, until it leaves the shaded region.",
                delay_s=5.0,
            )
        ]
    # A bad sensor and a point off the map have alarms of their own, and the first result takes a moment.
    if readiness.state != "unknown" or watch.now is None:
        return []
    if verdict.off_map if verdict else watch.now.at_s - watch.running_since_s < OLD_AFTER_S:
        return []
    return [
        Condition(
            key=f"trip_unknown.{unit.id}",
            priority="low",
            message=f"It is not known whether {unit.name} would survive a trip. {readiness.cause}",
            advice="Keep the unit well right of its control line. If this lasts, have an engineer run a study.",
            delay_s=60.0,
        )
    ]
