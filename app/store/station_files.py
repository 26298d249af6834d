"""The stations, the versions of their files with the tables of each, and the uploads that wait to be applied."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import defer
from sqlmodel import Field, Session, SQLModel, col, select

_KEPT_DRAFTS = 10
_JSON_OR_NULL: Any = sa.JSON(none_as_null=True)


class VersionRow(SQLModel, table=True):
    """The highest number of a station is the one in force."""

    __tablename__ = "station_file"

    station: str = Field(primary_key=True)
    number: int = Field(primary_key=True)
    text: str
    digest: str
    origin: str  # "disk", "upload" or "rollback"
    restores: int | None = None
    confined: bool  # the text was uploaded, so its paths must stay in the station's folder
    at: datetime
    by: str
    reason: str = ""
    trouble: str = ""  # why some process cannot run it
    # Digests by path. None in a version from before tables were kept, whose tables are on disk only.
    tables: dict[str, str] | None = Field(default=None, sa_type=_JSON_OR_NULL)
    saved_as: str | None = None  # the line ends and byte-order mark that `text` came with


class DraftRow(SQLModel, table=True):
    __tablename__ = "station_draft"

    station: str = Field(primary_key=True)
    number: int = Field(primary_key=True)
    text: str
    file: str
    replaces: int  # the version in force when it was uploaded
    applied_as: int | None = None
    at: datetime
    by: str
    tables: dict[str, str] | None = Field(default=None, sa_type=_JSON_OR_NULL)  # those that came with it
    saved_as: str | None = None  # None if only tables came


class TableRow(SQLModel, table=True):
    """Stored once, however many versions name it."""

    __tablename__ = "station_table"

    station: str = Field(primary_key=True)
    digest: str = Field(primary_key=True)
    content: bytes


class EntryRow(SQLModel, table=True):
    """A station that this installation runs, or has retired."""

    __tablename__ = "station_entry"

    station: str = Field(primary_key=True)
    name: str
    path: str | None = None  # of its file, on the machine whose command line last named it
    added: bool = False  # through the pages or REST, so that every process runs it
    demo: bool = False  # the demo and a real installation may share a data folder, but no station
    retired_at: datetime | None = None
    retired_by: str = ""
    retired_reason: str = ""


def entries(session: Session) -> dict[str, EntryRow]:
    return {row.station: row for row in session.exec(select(EntryRow).order_by(EntryRow.station))}


def retired(session: Session) -> set[str]:
    return set(session.exec(select(EntryRow.station).where(col(EntryRow.retired_at).is_not(None))))


def version(session: Session, station: str, number: int) -> VersionRow | None:
    return session.get(VersionRow, (station, number)) if 0 < number < 2**31 else None


def newest(session: Session, station: str) -> VersionRow | None:
    query = select(VersionRow).where(VersionRow.station == station)
    return session.exec(query.order_by(col(VersionRow.number).desc()).limit(1)).first()


def versions(session: Session, station: str, limit: int, before: int | None = None) -> list[VersionRow]:
    """Newest first, without their text."""
    query = select(VersionRow).where(VersionRow.station == station, VersionRow.number < (before or 2**31 - 1))
    query = query.options(defer(VersionRow.text))  # type: ignore[arg-type]
    return list(session.exec(query.order_by(col(VersionRow.number).desc()).limit(limit)))


def newest_digests(session: Session) -> dict[str, tuple[str, dict[str, str] | None]]:
    """Those of the text and of the tables, by station. Every process asks this each second."""
    highest = select(VersionRow.station, sa.func.max(VersionRow.number)).group_by(VersionRow.station)
    is_highest = sa.tuple_(col(VersionRow.station), col(VersionRow.number)).in_(highest)
    rows = session.exec(select(VersionRow.station, VersionRow.digest, col(VersionRow.tables)).where(is_highest))
    return {station: (digest, tables) for station, digest, tables in rows}


def from_disk(session: Session, station: str, digest: str) -> list[VersionRow]:
    """The versions that were read from disk with this text."""
    query = select(VersionRow).where(
        VersionRow.station == station, VersionRow.digest == digest, VersionRow.origin == "disk"
    )
    return list(session.exec(query.options(defer(VersionRow.text))))  # type: ignore[arg-type]


def tables_ever(session: Session, station: str) -> set[tuple[str, str]]:
    """The path and digest of each table of each version."""
    named = session.exec(select(col(VersionRow.tables)).where(VersionRow.station == station))
    return {pair for tables in named for pair in (tables or {}).items()}


def tables_of(session: Session, row: VersionRow | DraftRow) -> dict[str, bytes]:
    named = row.tables or {}
    query = select(TableRow).where(TableRow.station == row.station, col(TableRow.digest).in_(named.values()))
    contents = {table.digest: table.content for table in session.exec(query)}
    return {name: contents[digest] for name, digest in named.items() if digest in contents}


def keep_tables(session: Session, station: str, digests: Mapping[str, str], tables: Mapping[str, bytes]) -> None:
    """Within the station's transaction. Both mappings are by path."""
    kept = set(session.exec(select(TableRow.digest).where(TableRow.station == station)))
    new = {digest: tables[name] for name, digest in digests.items() if digest not in kept}
    session.add_all(TableRow(station=station, digest=digest, content=content) for digest, content in new.items())


def draft(session: Session, station: str, number: int) -> DraftRow | None:
    return session.get(DraftRow, (station, number)) if 0 < number < 2**31 else None


def drafts(session: Session, station: str) -> list[DraftRow]:
    """Newest first, without their text."""
    query = select(DraftRow).where(DraftRow.station == station).options(defer(DraftRow.text))  # type: ignore[arg-type]
    return list(session.exec(query.order_by(col(DraftRow.number).desc())))


def add_draft(session: Session, row: DraftRow) -> None:
    """Number it, and drop the oldest. Safe within a station's transaction, as those run one at a time."""
    earlier = drafts(session, row.station)
    row.number = earlier[0].number + 1 if earlier else 1
    for old in earlier[_KEPT_DRAFTS - 1 :]:
        session.delete(old)
    session.add(row)
    if any(old.tables for old in earlier[_KEPT_DRAFTS - 1 :]):
        _drop_unnamed_tables(session, row.station)


def _drop_unnamed_tables(session: Session, station: str) -> None:
    named = {
        digest
        for kind in (VersionRow, DraftRow)
        for tables in session.exec(select(col(kind.tables)).where(kind.station == station))
        for digest in (tables or {}).values()
    }
    session.exec(sa.delete(TableRow).where(col(TableRow.station) == station, col(TableRow.digest).not_in(named)))
