"""Follow one unit's trip from scan to scan: raise it, keep it, and let it go. It needs no database to do so."""

from datetime import UTC, datetime, timedelta
from functools import partial

from app.operations.live.snapshots import Condition, unit_subject
from app.operations.live.unit_state import NOTHING_SAID, PlcState, Trip
from app.operations.scan.loop import Outcome, Scan
from app.operations.trips.abrupt_stop import AbruptStopDetector, CoastWatch
from app.operations.trips.last_scan import last_scan
from app.operations.trips.records import LatestTrip, end_trip, match_rows_to_latest, store_trip
from app.operations.trips.unloading import bypassed
from app.station import Station
from app.station.plc_state import STATE_ROLES
from app.station.unit import Unit

INFERRED_CAUSE = "It stopped abruptly from load, and nobody had asked it to"
NO_CODE = "The PLC gives no cause"

_RUNS_AGAIN_S = 3.0
_RUNS_UNLOADED_S = 300.0
# A flag that only pulses may be gone while the unit is still within its running speeds.
_COASTING = timedelta(seconds=30)
_RESET_S = 2.0  # a flag that is off for less than this only flickers
_LAST_SCAN_WITHIN_S = 300.0
_TAKES_TABLE_WITHIN_S = 15.0


class TripKeeper:
    def __init__(self, station: Station, unit: Unit) -> None:
        self._station, self._unit, self._subject = station, unit, unit_subject(unit.id)
        self._has_state_tags = any(role in unit.tags for role in STATE_ROLES)
        self._detector = AbruptStopDetector()
        self._coast = CoastWatch()
        self._coasts = False
        self._before: tuple[Scan, Outcome] | None = None
        self._ended_id = ""
        self._started = False
        self._running_since_s: float | None = None
        self._reset_since_s: float | None = None
        self._seen_down = False
        self.trip: Trip | None = None

    def resume(self, trip: Trip | None) -> None:
        """What the last worker published, which may not have reached the database."""
        self.trip = trip

    def follow(self, scan: Scan, outcome: Outcome, *, asked_to_stop: bool, blank: bool) -> None:
        """`blank`: the PLC's values have all gone to zero, as when its CPU stops, so none of them means anything."""
        self._take_stored(scan, outcome)
        code = scan.optional("trip_code")
        if self._has_state_tags and not blank:
            outcome.plc = self._plc_state(scan, code)
        if outcome.plc.tripped is not None or blank:
            self._detector.forget()
        elif (stopped_at := self._detector.follow(scan, outcome, asked=asked_to_stop)) and not self.trip:
            self._raise(
                scan, outcome, Trip(id=self._id(stopped_at), at=stopped_at, source="inferred", cause=INFERRED_CAUSE)
            )
        if outcome.plc.tripped:
            self._reported(scan, outcome, round(code) if code and abs(code) < 2**63 else None)
        elif self.trip:
            self._await_running(scan, outcome, self.trip)
        if not self.trip and outcome.state == "running" and not self._detector.falling:
            self._before = scan, outcome
        self._follow_coast(scan, outcome)
        outcome.trip = self.trip
        if self.trip and outcome.state in ("stopped", "idling"):
            outcome.cause = "The unit has tripped."
        outcome.conditions = [*self._conditions(scan, outcome), *outcome.conditions]

    def _take_stored(self, scan: Scan, outcome: Outcome) -> None:
        latest = scan.decisions.get(self._subject, LatestTrip)
        if not self._started:
            self._started = True
            if self.trip:
                outcome.records.append(partial(store_trip, self._unit, self.trip, None))
            if latest.trip:
                outcome.records.append(partial(match_rows_to_latest, self._unit))
        if self.trip and latest.clears(self.trip):
            self.trip = None
        elif (stored := latest.standing) and stored.id not in (self._ended_id, self.trip and self.trip.id):
            self._hold(stored)

    def _plc_state(self, scan: Scan, code: float | None) -> PlcState:
        flags = {role: bool(value) for role in PlcState.model_fields if (value := scan.optional(role)) is not None}
        # Beside a flag, a code may stay until the next trip.
        if "tripped" not in scan.readings and code is not None:
            flags["tripped"] = bool(code)
        return PlcState(**flags) if flags else NOTHING_SAID

    def _reported(self, scan: Scan, outcome: Outcome, code: int | None) -> None:
        cause = NO_CODE if code is None else self._unit.trip_codes.get(code, f"Trip code {code}")
        was_reset = self._reset_since_s is not None and scan.monotonic_s - self._reset_since_s >= _RESET_S
        self._running_since_s = self._reset_since_s = None
        self._seen_down |= outcome.state in ("stopped", "idling")
        if self.trip and was_reset:
            self._end(scan, outcome, self.trip, "It was reset at its PLC, and tripped again.")
        if self.trip is None:
            self._raise(scan, outcome, Trip(id=self._id(scan.now), at=scan.now, source="plc", code=code, cause=cause))
        elif self.trip.source == "inferred" or (self.trip.code is None and code is not None):
            # The code may come a scan after the flag. Later ones are the trip's effects, and the first stays.
            self.trip = self.trip.model_copy(update={"source": "plc", "code": code, "cause": cause})
            outcome.records.append(partial(store_trip, self._unit, self.trip, None))

    def _await_running(self, scan: Scan, outcome: Outcome, trip: Trip) -> None:
        """Whoever starts a unit at its panel has dealt with its trip."""
        now_s = scan.monotonic_s
        if outcome.plc.tripped is False and self._reset_since_s is None:
            self._reset_since_s = now_s
        self._seen_down |= outcome.state in ("stopped", "idling")
        if outcome.state != "running" or not (self._seen_down or abs(scan.now - trip.at) > _COASTING):
            self._running_since_s = None
        elif self._running_since_s is None:
            self._running_since_s = now_s
        elif now_s - self._running_since_s >= _proving_run_s(scan, outcome):
            self._end(scan, outcome, trip, "The unit runs again.")

    def _follow_coast(self, scan: Scan, outcome: Outcome) -> None:
        """A tripped unit takes seconds to fall below its running speeds. If it counted as running meanwhile, its run
        demand would stand, and a quick reset at its panel would start it again."""
        loses_speed = self._coast.follow(scan)
        just_tripped = self.trip is not None and not self._seen_down and abs(scan.now - self.trip.at) <= _COASTING
        self._coasts = just_tripped and (self._coasts or loses_speed)
        if self._coasts and outcome.state == "running":
            outcome.state = "idling"

    def _id(self, at: datetime) -> str:
        return f"{self._unit.id}-{at.astimezone(UTC):%Y%m%dT%H%M%SZ}"

    def _hold(self, trip: Trip) -> None:
        self.trip, self._seen_down = trip, False
        self._running_since_s = self._reset_since_s = None

    def _raise(self, scan: Scan, outcome: Outcome, trip: Trip) -> None:
        self._hold(trip)
        before, self._before = self._before, None
        recent = before and scan.monotonic_s - before[0].monotonic_s <= _LAST_SCAN_WITHIN_S
        said = last_scan(self._station, self._unit, *before) if before and recent else None
        outcome.records.append(partial(store_trip, self._unit, trip, said))

    def _end(self, scan: Scan, outcome: Outcome, trip: Trip, reason: str) -> None:
        self.trip, self._ended_id = None, trip.id
        outcome.records.append(partial(end_trip, self._unit, trip, scan.now, reason))

    def _conditions(self, scan: Scan, outcome: Outcome) -> list[Condition]:
        if trip := self.trip:
            first = "Find the cause and reset the unit at its panel." if trip.source == "plc" else "Find the cause."
            advice = f"{first} Then clear the trip on its page; until then Crosshead does not start it."
            return [Condition(key="tripped", priority="high", message=trip_message(trip), advice=advice)]
        if self._detector.speed_doubted:
            message = "The unit reads as stopped, but its flow or power goes on."
            advice = "Have its speed pickup or its running tag checked."
            return [Condition(key="stop_doubted", priority="medium", message=message, advice=advice)]
        if outcome.plc.on_fallback and not outcome.plc.on_bypass and outcome.table is not None:
            earlier = scan.result_of(self._subject)
            if earlier and earlier.snapshot.watchdog and earlier.snapshot.watchdog.state == "live":
                message = "The PLC stays on its fallback, though the watchdog is live."
                advice = "Disabled steps and locks have no effect. Check the PLC's selector switch and its program."
                return [
                    Condition(
                        key="on_fallback",
                        priority="medium",
                        message=message,
                        advice=advice,
                        delay_s=_TAKES_TABLE_WITHIN_S,
                    )
                ]
        return []


def _proving_run_s(scan: Scan, outcome: Outcome) -> float:
    """How long a restarted unit must have run. Only its PLC can tell of a trip before it takes load, so without that
    word a start that failed would leave it a plain stopped unit, for dispatch to start."""
    flow = scan.optional("flow")
    unloaded = bypassed(scan, outcome) or (flow is not None and flow <= 0)
    return _RUNS_UNLOADED_S if unloaded and outcome.plc.tripped is None else _RUNS_AGAIN_S


def trip_message(trip: Trip) -> str:
    if trip.source == "inferred":
        return f"Taken as tripped: {trip.cause[0].lower()}{trip.cause[1:]}."
    coded = trip.code is not None and trip.cause != f"Trip code {trip.code}"
    return f"Tripped: {trip.cause.rstrip('.')}{f' (code {trip.code})' if coded else ''}."
