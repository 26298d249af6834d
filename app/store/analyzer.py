"""Analyzer runs and tuning versions, each a JSON document that is numbered from 1 within its unit."""

from typing import Any, TypeVar

import sqlalchemy as sa
from sqlmodel import Field, Session, SQLModel, col, select


class _Numbered(SQLModel):
    station: str = Field(primary_key=True)
    unit: str = Field(primary_key=True)
    number: int = Field(primary_key=True)
    document: dict[str, Any] = Field(sa_type=sa.JSON)


class RunRow(_Numbered, table=True):
    __tablename__ = "analyzer_run"

    open_lock: str | None = None  # the id of its lock, until the run has ended


class TuningRow(_Numbered, table=True):
    __tablename__ = "tuning_version"


Row = TypeVar("Row", RunRow, TuningRow)


def one(session: Session, table: type[Row], station: str, unit: str, number: int) -> Row | None:
    return session.get(table, (station, unit, number)) if 0 < number < 2**31 else None


def latest(
    session: Session, table: type[Row], station: str, unit: str, limit: int, before: int | None = None
) -> list[Row]:
    """Newest first."""
    query = select(table).where(table.station == station, table.unit == unit, table.number < (before or 2**31 - 1))
    return list(session.exec(query.order_by(col(table.number).desc()).limit(limit)))


def next_number(session: Session, table: type[Row], station: str, unit: str) -> int:
    """Safe within a station's transaction, as those run one at a time."""
    return max((row.number for row in latest(session, table, station, unit, 1)), default=0) + 1


def open_runs(session: Session, station: str, unit: str) -> list[RunRow]:
    query = select(RunRow).where(RunRow.station == station, RunRow.unit == unit, col(RunRow.open_lock).is_not(None))
    return list(session.exec(query))
