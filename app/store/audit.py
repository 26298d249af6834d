"""The audit trail: who did what, when, why, and how it ended."""

from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlmodel import Field, SQLModel


class AuditEntry(SQLModel, table=True):
    __tablename__ = "audit"
    __table_args__ = (sa.Index("ix_audit_station_at", "station", "at"),)

    id: int | None = Field(default=None, primary_key=True)
    at: datetime = Field(index=True)
    actor: str
    role: str
    via: str
    action: str  # a stable dotted name, such as "step.disable"
    station: str | None = None
    subject: str | None = None
    summary: str
    reason: str = ""
    outcome: str  # "done" or "refused"
    outcome_detail: str = ""
    data: dict[str, Any] = Field(default_factory=dict, sa_type=sa.JSON)
