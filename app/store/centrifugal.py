"""A centrifugal unit's deviations from its map over the months, and the evaluations of historian exports."""

from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlmodel import Field, SQLModel


class DeviationRow(SQLModel, table=True):
    """The means of one period, which starts at `at`."""

    __tablename__ = "map_deviation"

    station: str = Field(primary_key=True)
    unit: str = Field(primary_key=True)
    at: datetime = Field(primary_key=True)
    efficiency_deviation: float
    head_deviation: float


class EvaluationRow(SQLModel, table=True):
    __tablename__ = "evaluation"

    id: str = Field(primary_key=True)
    station: str
    unit: str
    file: str
    by: str
    started_at: datetime
    heard_at: datetime  # when the process that runs it last reported
    state: str
    rows: int
    rows_done: int = 0
    statuses: dict[str, Any] = Field(default_factory=dict, sa_type=sa.JSON)
    error: str = ""


class EvaluationResultRow(SQLModel, table=True):
    """Apart from its evaluation, which pages read every second."""

    __tablename__ = "evaluation_result"

    id: str = Field(primary_key=True, foreign_key="evaluation.id", ondelete="CASCADE")
    csv_gzip: bytes
    points: list[Any] = Field(sa_type=sa.JSON)
