"""Decide who is called about which alarm, and store the messages. Everything here blocks.

Any process may do this at any time: a message and the note that it was made are stored in one transaction, under one
lock, from the alarms as they stand in SQL.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from functools import partial

import sqlalchemy as sa
from sqlmodel import Session, col, select

from app.operations.alarms.documents import SUBJECT, AlarmHandling, Occurrence, OpenAlarms, alarm_id
from app.operations.callouts import outbox, trouble
from app.operations.callouts.wording import Call, alarm_message
from app.operations.commands.decisions import DecisionCache, Decisions
from app.operations.live.snapshots import PRIORITIES
from app.station import Station
from app.store.callouts import CalledAlarm, CalloutDestination, CalloutMessage, destinations_in, lock_callouts
from app.store.database import Database
from app.store.decisions import documents
from app.store.station_files import retired

FLOOD_WINDOW = timedelta(minutes=10)
SCANS_STOPPED = "scans_stopped"

Stopped = Mapping[str, Occurrence | None]
"""By station: that its scans have stopped, or None where they run. One that is left out is not known just now."""
_Called = dict[tuple[str, str], CalledAlarm]


def plan_callouts(
    database: Database,
    cache: DecisionCache,
    stations: Iterable[Station],
    stopped: Stopped,
    now: datetime,
    *,
    demo: bool = False,
) -> None:
    """Mostly there is nothing to do, which a trial on the decisions in memory shows without taking the lock."""
    stations = list(stations)
    with database.reading() as session, session.no_autoflush:
        _plan(session, stations, lambda station: cache.known(station) or Decisions(), stopped, now, demo)
        if not (session.new or session.dirty or session.deleted):
            return
    with database.writing() as session:
        lock_callouts(session)
        _plan(session, stations, partial(_stored_decisions, session), stopped, now, demo)


def _stored_decisions(session: Session, station: str) -> Decisions:
    return Decisions(documents=documents(session, station))


def _plan(
    session: Session,
    stations: Sequence[Station],
    decisions_of: Callable[[str], Decisions],
    stopped: Stopped,
    now: datetime,
    demo: bool,
) -> None:
    destinations = destinations_in(session, demo=demo)
    if any(each.paused_until and timedelta(0) < each.paused_until - now < FLOOD_WINDOW for each in destinations):
        return
    called = {(row.station, row.alarm): row for row in session.exec(select(CalledAlarm))}
    gone = retired(session)
    stations = [station for station in stations if station.id not in gone]
    waiting = {
        station.id: _unacknowledged(decisions_of(station.id), stopped.get(station.id), now) for station in stations
    }
    for key, row in list(called.items()):
        is_over = row.station in waiting and _is_over(row, waiting[row.station].get(row.alarm), stopped, now)
        if is_over or row.station in gone:
            session.delete(called.pop(key))
    for message in session.exec(outbox.WAITING):
        needed = message.kind == "test" or any((station, alarm) in called for station, alarm in message.alarms)
        if not needed and not outbox.is_being_sent(message, now):
            message.state, message.failure = "cancelled", "Its alarms were dealt with before it could be sent."
    for destination in destinations:
        calls = [
            call
            for station in stations
            if trouble.serves(destination, station.id)
            for alarm in waiting[station.id].values()
            if (call := _due(destination, station, alarm, called.get((station.id, alarm.id)), destinations, now))
        ]
        if calls:
            _store_message(session, destination, calls, called, now)


def _unacknowledged(decisions: Decisions, stopped: Occurrence | None, now: datetime) -> dict[str, Occurrence]:
    handling = decisions.get(SUBJECT, AlarmHandling)
    alarms = {
        name: alarm
        for name, alarm in decisions.get(SUBJECT, OpenAlarms).alarms.items()
        if alarm.occurrence not in handling.acknowledged and not handling.hold(name, now)
    }
    return alarms | ({stopped.id: stopped} if stopped else {})


def _is_over(row: CalledAlarm, alarm: Occurrence | None, stopped: Stopped, now: datetime) -> bool:
    if row.alarm == alarm_id(SUBJECT, SCANS_STOPPED):
        # Processes may disagree, as when one alone has lost Redis. They must not call and forget in turns.
        last = max(datetime.fromisoformat(at) for _, at in row.calls.values())
        return row.station in stopped and alarm is None and now - last > FLOOD_WINDOW
    return alarm is None or (alarm.occurrence != row.occurrence and alarm.count == 1)


def _due(
    destination: CalloutDestination,
    station: Station,
    alarm: Occurrence,
    row: CalledAlarm | None,
    destinations: Sequence[CalloutDestination],
    now: datetime,
) -> Call | None:
    if _rank(alarm.priority) > _rank(destination.priority):
        return None
    if alarm.cleared_at and alarm.cleared_at < destination.created_at:
        return None
    if alarm.id == trouble.ALARM and (alarm.cleared_at or trouble.failure_of(destination)):
        return None
    calls = row.calls if row else {}
    earlier = [each.name for each in destinations if each.id in calls and each.delay_s < destination.delay_s]
    occurrence, at = calls.get(destination.id, ("", ""))
    if occurrence == alarm.occurrence:
        if alarm.cleared_at or destination.repeat_s is None:
            return None
        again = (now - datetime.fromisoformat(at)).total_seconds() >= destination.repeat_s
        return Call(station, alarm, "reminder", earlier) if again else None
    # Once someone has been called, only an acknowledgement stops the escalation: not clearing, and not chattering.
    waited = now - row.since if row and earlier and not occurrence else (alarm.cleared_at or now) - alarm.raised_at
    if max(waited.total_seconds(), 0) < destination.delay_s:
        return None
    return Call(station, alarm, "escalation" if earlier else "alarm", earlier)


def _store_message(
    session: Session, destination: CalloutDestination, calls: list[Call], called: _Called, now: datetime
) -> None:
    """One message for all that is due. Over the flood limit the alarms stay due, and go together later."""
    calls.sort(key=lambda call: (_rank(call.alarm.priority), call.kind == "reminder", call.alarm.raised_at))
    first, recent = calls[0], _recent(session, destination, now)
    # A trip must not wait behind a flood of lesser alarms.
    outranks = all(_rank(first.alarm.priority) < _rank(each.priority) for each in recent)
    if len(recent) >= destination.flood_limit and not outranks:
        return
    # Reminders leave the last place to a new alarm, and do not pile up behind a message that has not gone.
    crowded = len(recent) >= max(destination.flood_limit - 1, 1) or any(not each.sent_at for each in recent)
    if crowded and all(call.kind == "reminder" for call in calls):
        return
    title, body = alarm_message(calls, limit_reached=len(recent) + 1 >= destination.flood_limit)
    message = outbox.new_message(destination, first.kind, first.alarm.priority, title, body, now)
    message.alarms = [[call.station.id, call.alarm.id] for call in calls]
    session.add(message)
    for station, alarm, *_ in calls:
        new = CalledAlarm(station=station.id, alarm=alarm.id, occurrence="", since=alarm.raised_at, calls={})
        row = called.setdefault((station.id, alarm.id), new)
        row.occurrence, row.calls = alarm.occurrence, row.calls | {destination.id: [alarm.occurrence, now.isoformat()]}
        session.add(row)


def _recent(session: Session, destination: CalloutDestination, now: datetime) -> Sequence[CalloutMessage]:
    """Those that still wait count too, or a server that comes back would get a day's messages at once."""
    sent_at = col(CalloutMessage.sent_at)
    unsent = sa.and_(col(CalloutMessage.state) == "waiting", sent_at.is_(None))
    lately = sa.and_(sent_at > now - FLOOD_WINDOW, sent_at < now + FLOOD_WINDOW)
    query = select(CalloutMessage).where(CalloutMessage.destination == destination.id, CalloutMessage.kind != "test")
    return session.exec(query.where(sa.or_(unsent, lately))).all()


def _rank(priority: str) -> int:
    return list[str](PRIORITIES).index(priority)
