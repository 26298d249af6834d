"""A recorded coast-down: reading its table, and the inertia that it shows."""

from datetime import timedelta

from pydantic import BaseModel, Field

from app.engines.centrifugal.dynamics import fit_inertia
from app.errors import InputError
from app.station.centrifugal.study import CaseResult, SteadyPoint, refusing_off_map
from app.station.centrifugal.train import train_of
from app.station.centrifugal.unit import CentrifugalUnit
from app.station.measures.quantities import Basis, conversion
from app.station.tables.reading import Column, TableError, TableOptions, TableRow, read_table
from app.station.tables.values import time_readings

MOST_TRACE_BYTES = 5_000_000
_TIME_NAMES = ("time", "time_s", "t", "seconds", "elapsed", "timestamp", "date time", "date")
_SPEED_NAMES = ("speed", "speed_rpm", "rpm", "n", "npt")


class CoastDown(BaseModel):
    inertia_kg_m2: float = Field(description="The whole train's, at the compressor's speed.")
    trip_at_s: float = Field(description="On the trace's clock; from its first row if that gives dates.")
    rms_error_rpm: float
    rows_skipped: int = Field(description="Rows whose speed is empty or text, such as `Bad`.")
    time_s: list[float] = Field(description="The fitted part of the trace, timed from the trip.")
    speed_rpm: list[float]
    simulated: CaseResult = Field(description="A shutdown with the fitted inertia.")


def fit_coast_down(
    unit: CentrifugalUnit, point: SteadyPoint, data: bytes, name: str, basis: Basis, options: TableOptions | None = None
) -> CoastDown:
    """Slow: some ten simulations. The unit needs no inertia of its own."""
    train = train_of(unit, inertia_kg_m2=1.0)
    times_s, speeds_rpm, skipped = read_trace(unit, data, name, basis, options)
    with refusing_off_map():
        fit = fit_inertia(train, point.starting_point(), times_s, speeds_rpm)
    return CoastDown.model_validate({**vars(fit), "rows_skipped": skipped, "simulated": CaseResult.of(fit.transient)})


def read_trace(
    unit: CentrifugalUnit, data: bytes, name: str, basis: Basis, options: TableOptions | None = None
) -> tuple[list[float], list[float], int]:
    """Times in s and speeds in rpm, oldest first, and the count of rows without a speed."""
    if len(data) > MOST_TRACE_BYTES:
        raise TableError(f"{name} is over {MOST_TRACE_BYTES // 10**6} MB. Keep only the minute around the trip.")
    tagged = unit.tags["speed"].column if "speed" in unit.tags else None
    speed_names = (*_SPEED_NAMES, *([tagged] if tagged else []))
    table = read_table(data, name, expect=(*_TIME_NAMES, *speed_names), options=options)
    speed = table.column(*speed_names)
    # A historian often leaves its first column, the time, without a name.
    unnamed = table.columns[0] if not table.columns[0].header else None
    time = table.find(*_TIME_NAMES) or unnamed or table.column(*_TIME_NAMES)
    rows = [row for row in table.rows if row.number_or_none(speed) is not None]
    if not rows:
        raise TableError(f"{name} has no row with a speed.")
    if speed.unit == "%":
        if unit.max_speed_rpm is None:
            raise TableError(f"{name} gives the speed in %. Give it in rpm, or add max_speed to unit {unit.id}.")
        rpm = unit.max_speed_rpm / 100
    else:
        rpm = _scale(speed, "speed", name, basis)
    pairs: dict[float, float] = {}
    for row, time_s in zip(rows, _seconds(rows, time, name, basis), strict=True):
        speed_rpm = row.number(speed) * rpm
        if not (abs(time_s) < 1e12 and abs(speed_rpm) < 1e7):
            raise row.error(speed if abs(time_s) < 1e12 else time, "is too large to be right")
        if pairs.setdefault(time_s, speed_rpm) != speed_rpm:
            raise row.error(time, "comes twice, with different speeds. Export the times with their fractions")
    times_s = sorted(pairs)
    return times_s, [pairs[time_s] for time_s in times_s], len(table.rows) - len(rows)


def _seconds(rows: list[TableRow], time: Column, name: str, basis: Basis) -> list[float]:
    if any(row.number_or_none(time) is not None for row in rows[:10]):
        scale = _scale(time, "time", name, basis)
        numbers = [row.number(time) for row in rows]
        # A workbook keeps a date as days since 1900; no trace in seconds lies that late and is that short.
        is_dates = not time.unit and min(numbers) > 20_000 and max(numbers) - min(numbers) < 0.5
        earliest = min(numbers)
        return [round((n - earliest) * 86400, 3) if is_dates else n * scale for n in numbers]
    if rows[0].time_of_day(time) is not None:
        return _seconds_on_the_clock(rows, time)
    # Only differences count, so 03/04/2026 needs no settling: a trace that passes midnight spans a day, not a month.
    readings = [time_readings(row.text(time)) for row in rows]
    orders = [[each[order] for each in readings] for order in (True, False) if all(order in each for each in readings)]
    spans = []
    for moments in orders or [[row.time(time) for row in rows]]:
        if len({moment.tzinfo is None for moment in moments}) > 1:
            raise TableError(f"{name} gives a time zone for only some of its times. Give it for all, or for none.")
        first = min(moments)
        spans.append([(moment - first).total_seconds() for moment in moments])
    return min(spans, key=max)


def _seconds_on_the_clock(rows: list[TableRow], time: Column) -> list[float]:
    """Times without their date, which may pass midnight."""
    day, start, offsets = timedelta(days=1), rows[0].time_of_day(time) or timedelta(), []
    for row in rows:
        if (shown := row.time_of_day(time)) is None:
            raise row.error(time, "is not a time of day, as the first row's is")
        if row.text(time).count(":") < 2:
            raise row.error(time, "could be hours and minutes, or minutes and seconds. Write it as 14:30:05")
        offsets.append((shown - start + day / 2) % day)
    first = min(offsets)
    return [(offset - first).total_seconds() for offset in offsets]


def _scale(column: Column, kind: str, name: str, basis: Basis) -> float:
    try:
        return conversion(column.unit, (kind,), basis).scale if column.unit else 1.0
    except InputError as error:
        raise TableError(f"{name}, column {column.header!r}: {error}") from None
