"""Station files that are being worked on in the browser, with their tables."""

from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlmodel import Field, Session, SQLModel, col, select


class SetupDraftRow(SQLModel, table=True):
    __tablename__ = "setup_draft"

    id: str = Field(primary_key=True)  # random, so that a page left open never writes to a later draft
    revision: int
    station: str | None = None  # None until the station is added
    base: int | None = None  # the version that it began from
    name: str
    text: str
    notes: dict[str, Any] = Field(sa_column=sa.Column(sa.JSON, nullable=False))
    is_changed: bool  # since `base`
    started_by: str
    by: str
    at: datetime


class SetupTableRow(SQLModel, table=True):
    __tablename__ = "setup_table"

    draft: str = Field(primary_key=True)
    path: str = Field(primary_key=True)
    content: bytes


def locked(session: Session, draft: str) -> SetupDraftRow | None:
    """Others who ask wait until this transaction ends."""
    return session.exec(select(SetupDraftRow).where(SetupDraftRow.id == draft).with_for_update()).first()


def tables(session: Session, draft: str) -> list[SetupTableRow]:
    query = select(SetupTableRow).where(SetupTableRow.draft == draft)
    return list(session.exec(query.order_by(col(SetupTableRow.path))))
