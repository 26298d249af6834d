"""A node's demand or pressure in time: a list of [time, value] in the station file, or a column of a table."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from app.engines.network.schedule import MOST_SERIES_POINTS, Series
from app.errors import InputError
from app.station.measures.quantities import Basis, conversion, example, to_si
from app.station.schema.fields import ExistingFile, Text, context_of
from app.station.schema.reader import Reader, Schema
from app.station.tables.named import TableFile
from app.station.tables.reading import Column, Table, TableError, TableOptions, TableRow, read_table
from app.station.tables.values import time_readings

MOST_POINTS_IN_A_FILE = 1_000_000
_TIME_NAMES = ("time", "elapsed", "elapsed time", "timestamp", "date time", "date")


class ColumnKeys(Schema):
    table: ExistingFile
    column: Text | None = None
    sheet: Text | None = None
    day_first: bool | None = None


@dataclass(frozen=True)
class Written:
    """A series as the file has it. `SeriesReader` reads it, once the node's id is known."""

    data: list[object] | dict[str, object]


def _level_or_series(kind: str) -> Any:
    def validate(written: object, info: ValidationInfo) -> float | Written:
        return Written(written) if isinstance(written, list | dict) else to_si(written, kind, context_of(info).basis)

    return PlainValidator(validate)


DemandInTime = Annotated[object, _level_or_series("mass_flow")]
PressureInTime = Annotated[object, _level_or_series("pressure")]


class SeriesReader:
    """Reads each table once, however many nodes name it, and counts the points of a whole file."""

    def __init__(self) -> None:
        self._tables: dict[tuple[TableFile, TableOptions], tuple[Table, tuple[float, ...]] | str] = {}
        self._points = 0

    def read(self, reader: Reader, written: Written, node: str, kind: str) -> Series | None:
        """None after a mistake, which is reported."""
        if self._points > MOST_POINTS_IN_A_FILE:
            return None
        with reader.reporting():
            if isinstance(written.data, list):
                self._count(len(written.data))
                return _checked(_from_list(written.data, kind, reader.context.basis), kind)
            if keys := reader.read(ColumnKeys, written.data):
                table, times_s = self._table(keys, node)
                self._count(len(times_s))
                column = table.column(keys.column or node)
                return _checked(Series(times_s, _numbers(table, column, kind, reader.context.basis)), kind)
        return None

    def _count(self, points: int) -> None:
        if points > MOST_SERIES_POINTS:
            raise InputError(f"This has {points:,} points, and the limit is {MOST_SERIES_POINTS:,}. Thin it out.")
        self._points += points
        if self._points > MOST_POINTS_IN_A_FILE:
            raise InputError(f"The file's series have over {MOST_POINTS_IN_A_FILE:,} points in all. Thin them out.")

    def _table(self, keys: ColumnKeys, node: str) -> tuple[Table, tuple[float, ...]]:
        options = TableOptions(sheet=keys.sheet, day_first=keys.day_first)
        if (keys.table, options) not in self._tables:
            try:
                table = read_table(
                    keys.table.data, keys.table.name, expect=[*_TIME_NAMES, keys.column or node], options=options
                )
                self._tables[keys.table, options] = table, _times_s(table)
            except InputError as error:
                self._tables[keys.table, options] = str(error)
        if isinstance(found := self._tables[keys.table, options], str):
            raise InputError(found)
        return found


def _checked(series: Series, kind: str) -> Series:
    low, high = min(series.values_si), max(series.values_si)
    if kind == "pressure" and not 1e3 <= low <= high <= 70e6:
        raise InputError("Every pressure must be 1 kPa to 70 MPa absolute. Check the numbers and their unit.")
    if kind == "mass_flow" and max(-low, high) >= 1e9:
        raise InputError("Every flow must be below 1e9 kg/s. Check the numbers and their unit.")
    return series


def _from_list(pairs: list[object], kind: str, basis: Basis) -> Series:
    form = f'[["0 h", "{example(kind)}"], ["6 h", "{example(kind)}"]]'
    if not pairs:
        raise InputError(f"This is empty. Give pairs of a time and a value, such as {form}.")
    times_s, values_si = [], []
    for number, pair in enumerate(pairs, 1):
        if not isinstance(pair, list) or len(pair) != 2:
            raise InputError(f"Entry {number} is not a pair of a time and a value. Write the list as {form}.")
        try:
            times_s.append(to_si(pair[0], "time", basis))
            values_si.append(to_si(pair[1], kind, basis))
        except InputError as error:
            raise InputError(f"Entry {number}: {error}") from None
        if times_s[-1] < 0:
            raise InputError(f'Entry {number}: "{pair[0]}" is before the start. Give zero or more.')
    return Series(tuple(times_s), tuple(values_si))


def _times_s(table: Table) -> tuple[float, ...]:
    """Times from the start, or dates and times, of which the first is the start."""
    if not 0 < len(table.rows) <= MOST_SERIES_POINTS:
        raise TableError(f"{table.name} has {len(table.rows):,} rows. A series takes 1 to {MOST_SERIES_POINTS:,}.")
    column, first = table.column(*_TIME_NAMES), table.rows[0]
    if first.time_of_day(column) is not None and ":" in first.text(column):
        day = table.find("date")
        times_s = _clock_times_s(table, column, day if day != column else None)
    elif time_readings(first.text(column)) and not (first.number_or_none(column) is not None and column.unit):
        times_s = _since_first_s(table, column, [row.time(column) for row in table.rows])
    else:
        times_s = _numbers(table, column, "time", Basis())
    if times_s[0] < 0:
        raise first.error(column, "is before the start. Give zero or more")
    for row, before_s, after_s in zip(table.rows[1:], times_s, times_s[1:], strict=False):
        if after_s <= before_s:
            raise row.error(column, "is not later than the row above. Put the times in order, each once")
    return times_s


def _clock_times_s(table: Table, column: Column, day: Column | None) -> tuple[float, ...]:
    """Without a column of dates, 06:30 is six and a half hours from the start."""
    clocks = []
    for row in table.rows:
        if (clock := row.time_of_day(column)) is None:
            raise row.error(column, "is not a time of day, as the first row's is. Write it as 14:30")
        clocks.append(clock)
    if day is None:
        return tuple(each.total_seconds() for each in clocks)
    return _since_first_s(table, day, [row.time(day) + clock for row, clock in zip(table.rows, clocks, strict=True)])


def _since_first_s(table: Table, column: Column, moments: list[datetime]) -> tuple[float, ...]:
    for row, moment in zip(table.rows, moments, strict=True):
        if (moment.tzinfo is None) != (moments[0].tzinfo is None):
            raise row.error(column, "cannot be compared with the first row. Give every time a zone, or none")
    return tuple((moment - moments[0]).total_seconds() for moment in moments)


def _numbers(table: Table, column: Column, kind: str, basis: Basis) -> tuple[float, ...]:
    """The unit stands in the header or in each cell."""
    if not column.unit:
        return tuple(_with_own_unit(row, column, kind, basis) for row in table.rows)
    try:
        _, scale, offset = conversion(column.unit, (kind,), basis)
    except InputError as error:
        raise TableError(f"{table.name}, column {column.header!r}: {error}") from None
    return tuple(row.number(column) * scale + offset for row in table.rows)


def _with_own_unit(row: TableRow, column: Column, kind: str, basis: Basis) -> float:
    if row.number_or_none(column) is not None:
        unit = "h" if kind == "time" else example(kind).partition(" ")[2]
        raise row.error(column, f'has no unit. Put it in the header, as in "{column.name} ({unit})"')
    try:
        return to_si(row.text(column), kind, basis)
    except InputError as error:
        raise row.error(column, f"cannot be read: {str(error).rstrip('.')}") from None
