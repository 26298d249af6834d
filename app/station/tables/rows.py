"""Rows of cells, read as text, numbers or times in the way that the rest of their file spells them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import TypeVar

from app.station.tables.limits import TableError
from app.station.tables.values import Cell, Percentage, clock_reading, number_readings, time_readings

Style = TypeVar("Style")
_PERCENT = ("%", "percent", "pct")


@dataclass(frozen=True, slots=True)
class Column:
    """`header` is as written; `name` is that without its unit. `unit` is text, "" where the file gives none."""

    index: int
    header: str
    name: str
    unit: str


@dataclass(slots=True)
class NumberAndDateStyle:
    """Settles `1,234` and `01/02/2024` from the cells that can be read in only one way."""

    file: str
    delimiter: str
    decimal: str | None
    day_first: bool | None
    cells: list[tuple[Cell, ...]]
    units: tuple[str, ...] = ("%",)
    """Those of the columns, which cells may repeat."""
    _marks: dict[int | None, set[str]] = field(default_factory=dict)
    _orders: dict[int | None, set[bool]] = field(default_factory=dict)

    def decimal_mark(self, index: int, text: str) -> str | None:
        shown = self._shown(self._marks, index, lambda cell: _readings(cell, self.units))
        if shown:
            return next(iter(shown)) if len(shown) == 1 else None
        # With nothing else to go by, only the mark that is usual beside this delimiter is taken as a decimal mark.
        usual = "," if self.delimiter == ";" else "."
        return usual if usual in text else None

    def is_day_first(self, index: int) -> bool | None:
        shown = self._shown(self._orders, index, time_readings)
        return next(iter(shown)) if len(shown) == 1 else None

    def _shown(
        self, known: dict[int | None, set[Style]], index: int, read: Callable[[str], Mapping[Style, object]]
    ) -> set[Style]:
        """The styles that the column proves or, if it proves none, that the file does."""
        for scope in (index, None):
            if scope not in known:
                readings = (read(cell) for cell in self._texts(scope))
                known[scope] = {style for reading in readings if len(reading) == 1 for style in reading}
            if known[scope]:
                break
        return known[scope]

    def _texts(self, index: int | None) -> Iterable[str]:
        part = slice(None) if index is None else slice(index, index + 1)
        return {cell for row in self.cells for cell in row[part] if isinstance(cell, str)}


class TableRow:
    """One row that is not blank. A column is a `Column` or a position from 0; `line` counts from 1."""

    __slots__ = ("_cells", "_spelling", "line")

    def __init__(self, line: int, cells: tuple[Cell, ...], spelling: NumberAndDateStyle) -> None:
        self.line = line
        self._cells = cells
        self._spelling = spelling

    def __len__(self) -> int:
        """The number of cells up to the last that holds anything."""
        return next((n for n in range(len(self._cells), 0, -1) if self._cells[n - 1] != ""), 0)

    @property
    def texts(self) -> tuple[str, ...]:
        return tuple(self.text(index) for index in range(len(self)))

    def text(self, column: Column | int) -> str:
        """The cell as written, trimmed; "" when it is empty."""
        cell = self._cell(column)
        if isinstance(cell, str):
            return cell
        return f"{100 * cell:.15g}%" if isinstance(cell, Percentage) else f"{cell:.15g}"

    def number(self, column: Column | int) -> float:
        """The finite number in the cell, in the column's own unit."""
        value = self.number_or_none(column)
        if value is None:
            raise self.error(column, "is not a number" if self.text(column) else "needs a number")
        return value

    def number_or_none(self, column: Column | int) -> float | None:
        """None for an empty cell or for text such as `Comm Fail`. A number that reads two ways still raises."""
        cell = self._cell(column)
        unit = column.unit if isinstance(column, Column) else ""
        if isinstance(cell, float):
            is_shown = isinstance(cell, Percentage) and unit.lower() in _PERCENT
            return float(f"{100 * cell:.15g}") if is_shown else float(cell)
        readings = _readings(cell, _PERCENT if unit.lower() in _PERCENT else (unit,))
        if not readings:
            return None
        if mark := self._spelling.decimal:
            if mark not in readings:
                raise self.error(column, f"does not have {mark!r} as its decimal mark")
            return readings[mark]
        if len(readings) == 1 or readings["."] == readings[","]:
            return next(iter(readings.values()))
        mark = self._spelling.decimal_mark(_index(column), cell)
        if mark is None:
            small, large = sorted(readings.values(), key=abs)
            mend = "Say which mark is the decimal mark, or save the file without thousands separators"
            raise self.error(column, f"could be {small:g} or {large:g}. {mend}")
        return readings[mark]

    def time(self, column: Column | int) -> datetime:
        """The date and time in the cell. It has a zone only if the cell gives one."""
        readings = time_readings(self._cell(column))
        if not readings:
            raise self.error(column, "is not a date. Write it as 2024-01-31 14:30")
        day_first = self._spelling.day_first
        if day_first is None:
            if len(set(readings.values())) == 1:
                return next(iter(readings.values()))
            day_first = self._spelling.is_day_first(_index(column))
        if day_first is None:
            either = " or ".join(f"{moment.day} {moment:%B}" for moment in readings.values())
            mend = "Say whether the day or the month comes first, or write dates as 2024-01-31"
            raise self.error(column, f"could be {either}. {mend}")
        if day_first not in readings:
            raise self.error(column, f"is not a date with the {'day' if day_first else 'month'} first")
        return readings[day_first]

    def time_of_day(self, column: Column | int) -> timedelta | None:
        """Since midnight. None unless the cell holds a time without a date."""
        return clock_reading(self._cell(column))

    def error(self, column: Column | int, problem: str) -> TableError:
        """An error to raise, naming file, line, column and value. `problem` ends the sentence: "must be positive"."""
        label = repr(column.header) if isinstance(column, Column) and column.header else _index(column) + 1
        text = self.text(column)
        value = repr(text if len(text) <= 60 else text[:60] + "…") if text else "the empty cell"
        return TableError(f"{self._spelling.file}, line {self.line}, column {label}: {value} {problem}.")

    def _cell(self, column: Column | int) -> Cell:
        index = _index(column)
        return self._cells[index] if index < len(self._cells) else ""


def _readings(cell: str, units: Iterable[str]) -> dict[str, float]:
    """Of a number that may be followed by one of these units."""
    if readings := number_readings(cell):
        return readings
    for unit in filter(None, units):
        if cell[-len(unit) :].lower() == unit.lower() and (readings := number_readings(cell[: -len(unit)].rstrip())):
            break
    return readings


def _index(column: Column | int) -> int:
    return column.index if isinstance(column, Column) else column
