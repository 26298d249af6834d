"""Recorded values. A row holds many samples of all of one subject's tags; times are epoch milliseconds."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlmodel import Field, Session, SQLModel


class HistoryTagRow(SQLModel, table=True):
    __tablename__ = "history_tag"

    station: str = Field(primary_key=True)
    subject: str = Field(primary_key=True)
    name: str = Field(primary_key=True)
    title: str  # the subject's
    kind: str | None = None


class HistoryPieceRow(SQLModel, table=True):
    """A few seconds of samples, kept until their ten-minute period is over and they join its block."""

    __tablename__ = "history_piece"
    __table_args__ = (sa.Index("ix_history_piece_period", "station", "subject", "start_ms"),)

    id: int | None = Field(
        default=None, sa_column=sa.Column(sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True)
    )
    station: str
    subject: str
    start_ms: int = Field(sa_type=sa.BigInteger)  # of the period
    data: bytes


class HistoryBlockRow(SQLModel, table=True):
    __tablename__ = "history_block"

    station: str = Field(primary_key=True)
    step_s: int = Field(primary_key=True)  # of a roll-up; 0 for samples
    subject: str = Field(primary_key=True)
    start_ms: int = Field(primary_key=True, sa_type=sa.BigInteger)
    data: bytes


def upsert(session: Session, model: type[SQLModel], rows: Sequence[Mapping[str, Any]], *, replace: bool = True) -> None:
    """Insert rows. Where the key exists, replace that row or leave it."""
    if not rows:
        return
    connection, table = session.connection(), SQLModel.metadata.tables[str(model.__tablename__)]
    insert = sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)
    changes = {column.name: insert.excluded[column.name] for column in table.columns if not column.primary_key}
    keys = list(table.primary_key)
    statement = (
        insert.on_conflict_do_update(index_elements=keys, set_=changes) if replace else insert.on_conflict_do_nothing()
    )
    connection.execute(statement, list(rows))
