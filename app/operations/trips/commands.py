"""Clearing a trip, and what a trip that stands forbids."""

from contextlib import suppress

from app.errors import RefusedError, UnavailableError
from app.operations.commands.actors import Actor, Right
from app.operations.commands.decisions import Decisions, Signed
from app.operations.commands.execution import Command, Transaction, execute
from app.operations.live.snapshots import Snapshot, unit_subject
from app.operations.live.unit_state import Trip
from app.operations.live.unit_summary import UnitSummary
from app.operations.runtime.site import Site
from app.operations.trips.records import CLEAR_ACTION, LatestTrip, store_clearing
from app.station import Station
from app.station.unit import Unit


async def clear_trip(
    site: Site, station: Station, unit: Unit, actor: Actor, reason: str, *, meant: str | None = None
) -> None:
    """Nothing goes to the PLC: its own trip is reset at the unit. `meant` is the trip that the person saw."""
    subject = unit_subject(unit.id)
    snapshot = (await site.live.station(station)).subjects[subject]
    data: dict[str, object] = {}

    def change(transaction: Transaction) -> None:
        latest = transaction.get(subject, LatestTrip)
        trip = latest.standing or standing_trip(snapshot, latest)
        if trip is None:
            raise RefusedError(f"{unit.name} has no trip to clear.")
        data["trip"] = trip.id
        if meant not in (None, trip.id):
            raise RefusedError(f"{unit.name} has tripped again since. Look at the new trip first.")
        if obstacle := cannot_clear(snapshot, trip):
            raise RefusedError(obstacle)
        store_clearing(transaction, unit, trip, Signed(by=actor.name, at=transaction.now, reason=reason))

    summary = f"Clear the trip of {unit.name}"
    command = Command(actor, Right.OPERATE, CLEAR_ACTION, summary, reason, station.id, subject, data)
    await execute(site.database, command, change)


def cannot_clear(snapshot: Snapshot, trip: Trip) -> str:
    """Why not, or "". A tag that is merely bad is no obstacle, or a broken one would keep the unit down for good."""
    if snapshot.plc.tripped:
        return f"The PLC still says that {snapshot.title} is tripped. Reset it at the unit first."
    unheard = snapshot.stale or any(reading.quality == "stale" for reading in snapshot.readings.values())
    if trip.source == "plc" and unheard:
        return f"The PLC cannot be read, so it is not known whether {snapshot.title} has been reset."
    return ""


def standing_trip(snapshot: Snapshot, latest: LatestTrip) -> Trip | None:
    """The snapshot's, unless it was cleared since the scan. Without scans, the stored one."""
    if snapshot.trip:
        return None if latest.clears(snapshot.trip) else snapshot.trip
    return latest.standing if snapshot.stale else None


async def with_standing_trip(site: Site, summary: UnitSummary) -> UnitSummary:
    """So that whoever cleared a trip reads the effect, and a trip shows though Redis is empty and nothing scans."""
    if summary.trip or summary.stale:
        with suppress(UnavailableError):
            decisions = await site.decisions.current(summary.station)
            summary.trip = standing_trip(summary, decisions.get(summary.subject, LatestTrip))
    return summary


def refuse_start_of_tripped(stored: Decisions | Transaction, unit: Unit) -> None:
    if trip := stored.get(unit_subject(unit.id), LatestTrip).standing:
        raise RefusedError(f"{unit.name} has tripped ({trip.cause}). Clear the trip on its page, then start it.")
