"""Read the alarm journal, and thin out its past. Everything here blocks."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa
from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from app.store.alarms import AlarmEvent
from app.store.database import Database

_SEARCHED = ("station", "subject", "title", "key", "message", "by", "comment")
_DELETED_AT_ONCE = 2000


@dataclass(frozen=True)
class JournalFilter:
    stations: Collection[str]
    words: str = ""
    subject: str | None = None
    key: str | None = None
    priority: str | None = None
    events: Collection[str] | None = None
    since: datetime | None = None
    until: datetime | None = None


def events_between(
    database: Database,
    station: str,
    since: datetime,
    until: datetime,
    *,
    subject: str | None = None,
    events: Collection[str] | None = None,
) -> list[AlarmEvent]:
    """A station's alarm events from `since` up to but not including `until`, oldest first."""
    query = _query(JournalFilter([station], subject=subject, events=events, since=since, until=until))
    with database.reading() as session:
        return list(session.exec(query.order_by(col(AlarmEvent.at), col(AlarmEvent.id))))


def search_journal(
    database: Database, wanted: JournalFilter, *, limit: int, before: int | None = None
) -> tuple[list[AlarmEvent], int | None]:
    """A page, newest first, and the `before` of the next if there is one. Events added meanwhile shift no page."""
    query = _query(wanted).order_by(col(AlarmEvent.id).desc()).limit(limit + 1)
    if before is not None:
        query = query.where(col(AlarmEvent.id) < before)
    with database.reading() as session:
        events = list(session.exec(query))
    return events[:limit], events[limit - 1].id if len(events) > limit else None


def counted_events(database: Database, wanted: JournalFilter, most: int) -> list[AlarmEvent]:
    """At most `most` events as plain rows, which read like `AlarmEvent` and load several times faster."""
    query = _query(wanted).with_only_columns(*sa.inspect(AlarmEvent, raiseerr=True).columns).limit(most)
    with database.reading() as session:
        return list(session.connection().execute(query))  # type: ignore[arg-type]


def keys_seen(database: Database, station: str) -> set[str]:
    with database.reading() as session:
        return set(session.exec(select(AlarmEvent.key).where(AlarmEvent.station == station).distinct()))


def expire_events(database: Database, station: str, before: datetime) -> bool:
    """Delete some of a station's events from before this time. True if there may be more."""
    old = _query(JournalFilter([station], until=before)).with_only_columns(col(AlarmEvent.id))
    with database.reading() as session:
        ids = session.connection().execute(old.limit(_DELETED_AT_ONCE)).scalars().all()
    if ids:
        with database.writing() as session:
            session.connection().execute(sa.delete(AlarmEvent).where(col(AlarmEvent.id).in_(ids)))
    return len(ids) == _DELETED_AT_ONCE


def _query(wanted: JournalFilter) -> SelectOfScalar[AlarmEvent]:
    query = select(AlarmEvent).where(col(AlarmEvent.station).in_(wanted.stations))
    for name in ("subject", "key", "priority"):
        if (value := getattr(wanted, name)) is not None:
            query = query.where(getattr(AlarmEvent, name) == value)
    if wanted.events is not None:
        query = query.where(col(AlarmEvent.event).in_(wanted.events))
    if wanted.since is not None:
        query = query.where(AlarmEvent.at >= wanted.since)
    if wanted.until is not None:
        query = query.where(AlarmEvent.at < wanted.until)
    for word in wanted.words.split():
        query = query.where(sa.or_(*(getattr(AlarmEvent, name).icontains(word, autoescape=True) for name in _SEARCHED)))
    return query
