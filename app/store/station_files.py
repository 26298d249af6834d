"""The versions of each station's file, and the uploads that wait to be applied."""

from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.orm import defer
from sqlmodel import Field, Session, SQLModel, col, select

_KEPT_DRAFTS = 10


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


def newest_digests(session: Session) -> dict[str, str]:
    """By station. Every process asks this each second."""
    highest = select(VersionRow.station, sa.func.max(VersionRow.number)).group_by(VersionRow.station)
    is_highest = sa.tuple_(col(VersionRow.station), col(VersionRow.number)).in_(highest)
    return dict(session.exec(select(VersionRow.station, VersionRow.digest).where(is_highest)).all())


def was_on_disk(session: Session, station: str, digest: str) -> bool:
    query = select(VersionRow.number).where(
        VersionRow.station == station, VersionRow.digest == digest, VersionRow.origin == "disk"
    )
    return session.exec(query.limit(1)).first() is not None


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
