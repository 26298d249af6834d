"""Fouling takes weeks to show, so a unit's deviations from its map are kept as means of ten minutes."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from statistics import linear_regression

import sqlalchemy as sa
from pydantic import BaseModel, Field
from sqlmodel import col, select

from app.engines.centrifugal import OperatingPoint
from app.operations.commands.execution import Transaction
from app.operations.scan.loop import Record
from app.store.centrifugal import DeviationRow
from app.store.database import Database

PERIOD_S = 600
KEPT_DAYS = 400
_DAY_S = 86400
_SHORTEST_FIT_S = 3 * _DAY_S  # over less, day and night would pass for a trend


class Deviation(BaseModel):
    at: datetime = Field(description="The start of the ten minutes that it is the mean of.")
    efficiency_deviation: float = Field(description="Measured less expected polytropic efficiency.")
    head_deviation: float = Field(description="Measured over expected head, less 1.")


class DeviationTrend(BaseModel):
    efficiency_change_per_day: float | None = Field(description="The least-squares slope; null under three days.")
    deviations: list[Deviation]


class DeviationAverager:
    """Sums a scan's deviations, and gives a record to store when their period is over."""

    def __init__(self, station: str, unit: str) -> None:
        self._station = station
        self._unit = unit
        self._period = 0
        self._count = 0
        self._efficiency = self._head = 0.0

    def add(self, now: datetime, point: OperatingPoint | None) -> list[Record]:
        period, records = int(now.timestamp() // PERIOD_S), []
        if period != self._period:
            if self._count:
                records.append(self._record())
            self._period, self._count, self._efficiency, self._head = period, 0, 0.0, 0.0
        if point and point.efficiency_deviation is not None and point.head_deviation is not None:
            self._count += 1
            self._efficiency += point.efficiency_deviation
            self._head += point.head_deviation
        return records

    def _record(self) -> Record:
        station, unit, at = self._station, self._unit, datetime.fromtimestamp(self._period * PERIOD_S, UTC)
        efficiency, head = self._efficiency / self._count, self._head / self._count

        def store(transaction: Transaction) -> None:
            transaction.session.merge(
                DeviationRow(station=station, unit=unit, at=at, efficiency_deviation=efficiency, head_deviation=head)
            )
            expired = col(DeviationRow.at) < at - timedelta(days=KEPT_DAYS)
            transaction.session.exec(sa.delete(DeviationRow).filter_by(station=station, unit=unit).where(expired))

        return store


def deviation_trend(database: Database, station: str, unit: str, since: datetime) -> DeviationTrend:
    """Blocking."""
    query = (
        select(DeviationRow.at, DeviationRow.efficiency_deviation, DeviationRow.head_deviation)
        .where(DeviationRow.station == station, DeviationRow.unit == unit, DeviationRow.at >= since)
        .order_by(col(DeviationRow.at))
    )
    with database.reading() as session:
        found = [
            Deviation(at=in_utc(at), efficiency_deviation=efficiency, head_deviation=head)
            for at, efficiency, head in session.exec(query)
        ]
    fit = straight_line([(each.at.timestamp(), each.efficiency_deviation) for each in found])
    return DeviationTrend(efficiency_change_per_day=fit[0] * _DAY_S if fit else None, deviations=found)


def straight_line(points: Sequence[tuple[float, float]]) -> tuple[float, float] | None:
    """Slope and intercept through pairs of epoch seconds and value, or None where they span too short a time."""
    times = [at_s for at_s, _ in points]
    if len(points) < 5 or max(times) - min(times) < _SHORTEST_FIT_S:
        return None
    fit = linear_regression(times, [value for _, value in points])
    return fit.slope, fit.intercept


def in_utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
