"""Search the audit trail, newest first."""

from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa
from sqlmodel import col, select

from app.operations.commands.actors import Actor, Right
from app.store.audit import AuditEntry
from app.store.database import Database

_SEARCHED = ("actor", "action", "station", "subject", "summary", "reason", "outcome_detail")
_ABOUT_ACCESS = ("access.", "person.", "session.", "token.")


@dataclass(frozen=True)
class AuditCriteria:
    words: str = ""
    actor: str | None = None
    action: str | None = None  # a whole name, or its first part: "step" finds "step.disable"
    station: str | None = None
    subject: str | None = None
    outcome: str | None = None
    since: datetime | None = None
    until: datetime | None = None


def find_audit_entries(
    database: Database, reader: Actor, wanted: AuditCriteria, *, limit: int, before: int | None = None
) -> tuple[list[AuditEntry], int | None]:
    """A page, and the `before` of the next one if there is one. Entries added meanwhile shift no page.

    Everyone reads what was done at their stations. Only an admin reads about people, tokens and access.
    """
    reader.require(Right.VIEW, wanted.station)
    action, station = col(AuditEntry.action), col(AuditEntry.station)
    query = select(AuditEntry).order_by(col(AuditEntry.id).desc()).limit(limit + 1)
    if not reader.may(Right.ADMINISTER):
        query = query.where(station.is_not(None), *(~action.startswith(prefix) for prefix in _ABOUT_ACCESS))
    if reader.stations is not None:
        query = query.where(station.in_(reader.stations))
    for name in ("actor", "station", "subject", "outcome"):
        if (value := getattr(wanted, name)) is not None:
            query = query.where(getattr(AuditEntry, name) == value)
    if wanted.action is not None:
        query = query.where((action == wanted.action) | action.startswith(f"{wanted.action}.", autoescape=True))
    if wanted.since is not None:
        query = query.where(AuditEntry.at >= wanted.since)
    if wanted.until is not None:
        query = query.where(AuditEntry.at < wanted.until)
    if before is not None:
        query = query.where(col(AuditEntry.id) < before)
    for word in wanted.words.split():
        query = query.where(sa.or_(*(getattr(AuditEntry, name).icontains(word, autoescape=True) for name in _SEARCHED)))
    with database.reading() as session:
        entries = list(session.exec(query))
    return entries[:limit], entries[limit - 1].id if len(entries) > limit else None
