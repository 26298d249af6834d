"""Store what the scan found. Each record may run twice, or in two workers, and still journals an event once."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlmodel import col, select

from app.operations.alarms.documents import (
    SUBJECT,
    AlarmDescription,
    AlarmHandling,
    AlarmTransition,
    EventName,
    OpenAlarms,
)
from app.operations.commands.execution import Transaction
from app.store.alarms import AlarmEvent
from app.store.station_files import retired

_LOOK_UP_AT_ONCE = 500
_MOST_UNSTORED_VERSIONS = 1_000_000


def journal(transaction: Transaction, event: EventName, alarm: AlarmDescription, **more: Any) -> None:
    fields = {"at": transaction.now, **alarm.description(), **more}
    del fields["advice"]
    # A message may quote a PLC, and PostgreSQL cannot store a NUL.
    storable: dict[str, Any] = {
        name: text.replace("\0", "") if isinstance(text, str) else text for name, text in fields.items()
    }
    transaction.session.add(AlarmEvent(station=transaction.station or "", event=event, **storable))


def store_changes(state: OpenAlarms, changes: Sequence[AlarmTransition], transaction: Transaction) -> None:
    if transaction.station in retired(transaction.session):  # its worker has yet to hear of that
        return
    stored = transaction.get(SUBJECT, OpenAlarms)
    known = _journalled(transaction, [change.alarm.occurrence for change in changes])
    active = {name for name, alarm in stored.alarms.items() if alarm.cleared_at is None}
    for change in changes:
        alarm = change.alarm
        event: EventName = "cleared" if alarm.cleared_at else "raised"
        # Two workers that could not hear of one another give the same event different occurrences.
        no_news = (alarm.id in active) == (event == "raised")
        if no_news or (alarm.occurrence, event) in known:
            continue
        active ^= {alarm.id}
        more = {"occurrence": alarm.occurrence, "comment": change.comment, "annunciated": change.annunciated}
        journal(transaction, event, alarm, at=change.at, **more)
    if state.version >= stored.version:
        transaction.put(SUBJECT, state)


def clear_all(transaction: Transaction, comment: str, *, by: str) -> int:
    """For a station that no scan will look at again. Gives how many alarms were active."""
    stored, handling = transaction.get(SUBJECT, OpenAlarms), transaction.get(SUBJECT, AlarmHandling)
    active = [alarm for alarm in stored.alarms.values() if alarm.cleared_at is None]
    for alarm in active:
        more = {"occurrence": alarm.occurrence, "annunciated": handling.hold(alarm.id, transaction.now) is None}
        journal(transaction, "cleared", alarm, by=by, comment=comment, **more)
    transaction.put(SUBJECT, OpenAlarms(version=stored.version + 1))
    return len(active)


def outrank_last_scan(transaction: Transaction) -> None:
    """Make the next worker start from the stored alarms, and not from what the last one left in Redis."""
    stored = transaction.get(SUBJECT, OpenAlarms)
    transaction.put(SUBJECT, stored.model_copy(update={"version": stored.version + _MOST_UNSTORED_VERSIONS}))


def end_shelving(name: str, now: datetime, transaction: Transaction) -> None:
    handling = transaction.get(SUBJECT, AlarmHandling)
    if name in handling.holds and not handling.hold(name, now):
        holds = dict(handling.holds)
        hold = holds.pop(name)
        journal(transaction, "unshelved", hold.alarm, at=hold.until, comment="Its time was up.")
        transaction.put(SUBJECT, handling.model_copy(update={"holds": holds}))


def _journalled(transaction: Transaction, occurrences: Sequence[str]) -> set[tuple[str, str]]:
    found: set[tuple[str, str]] = set()
    for first in range(0, len(occurrences), _LOOK_UP_AT_ONCE):
        among = col(AlarmEvent.occurrence).in_(occurrences[first : first + _LOOK_UP_AT_ONCE])
        found.update(transaction.session.exec(select(AlarmEvent.occurrence, AlarmEvent.event).where(among)))
    return found
