"""One quantity's curves from a map's file: Engauge blocks, a column for each speed, or a plain table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from app.station.tables.header import footer_start, is_unit_row, key, split_unit, unit_in_cells
from app.station.tables.reading import Column, Table, TableError, TableOptions, TableRow, read_rows, read_table
from app.station.tables.values import number_readings

MOST_LINES = 100
MOST_POINTS = 20_000
_SLOWEST_RPM = 500  # which settles that 12,207 is not twelve revolutions a minute


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split(", "))


_SPEED = _names("speed, rpm, shaft speed, rotational speed, compressor speed, speed line, n")
_FLOW = _names(
    "flow, inlet flow, actual flow, volume flow, volumetric flow, mass flow, standard flow, suction flow, flow rate, "
    "actual inlet flow, inlet volume flow, actual volume flow, inlet volumetric flow, mass flow rate, "
    "volume flow rate, volumetric flow rate, std flow, normal flow, capacity, rate, flow v, flow m, q, x"
)
NAMES = {
    "head": _names("polytropic head, head, poly head, head polytropic, hpol, hp, h"),
    "pressure_ratio": _names("pressure ratio, ratio, compression ratio, pr, rp, pd/ps, p2/p1"),
    "discharge_pressure": _names("discharge pressure, outlet pressure, pd, p2"),
    "efficiency": _names(
        "polytropic efficiency, efficiency, poly eff, poly efficiency, polytropic eff, eff, eta, eta p, eta pol, η, ηp"
    ),
    "gas_power": _names("gas power, internal power"),
    "shaft_power": _names("shaft power, power shaft, brake power, coupling power"),
    "power": _names("power, absorbed power"),
}
_EVERY_NAME = (*_SPEED, *_FLOW, *(name for names in NAMES.values() for name in names))
_EVERY_KEY, _FLOW_KEYS = set(map(key, _EVERY_NAME)), set(map(key, _FLOW))
_SPEED_LABEL = re.compile(
    r"(?:(?:n|speed|curve)\s*[=:_ ]\s*)?(\d[\d.,'’\s]*?(?:e\+?\d+)?)[\s_]*(rpm|r/min|1/min|%)?", re.I
)


@dataclass(frozen=True)
class MapFile:
    """A file, and which sheet of it where it is a workbook."""

    path: Path
    name: str | None = None


@dataclass
class Curves:
    """Points as written, by speed as written; None where the file names no speed. A unit is "" where it gives none."""

    file: str
    quantity: str
    flow_unit: str = ""
    value_unit: str = ""
    speed_unit: str = ""
    named: bool = False
    """The file itself says which quantity it holds."""
    points: dict[float | None, list[tuple[float, float]]] = field(default_factory=dict)
    loss_kw: tuple[float, float] | None = None
    """A speed and the mechanical loss at it."""

    def add(self, speed: float | None, row: TableRow, flow: Column, value: Column) -> None:
        point = row.number(flow), row.number(value)
        for column, number in zip((flow, value), point, strict=True):
            if number <= 0:
                raise row.error(column, "must be above zero")
        self.points.setdefault(speed, []).append(point)


def read_curves(sheet: MapFile, quantities: Sequence[str], *, named_only: bool = False) -> Curves:
    """The first of `quantities` that the file has a column for. Blocks name none, so they are taken as the first.

    `named_only` refuses blocks, for a file that was given as something else.
    """
    name, options = sheet.path.name, TableOptions(sheet=sheet.name)
    rows = read_rows(sheet.path, name, options=options)
    if len(rows) > MOST_POINTS:
        raise TableError(f"{name} has more than {MOST_POINTS:,} rows, which is too many for a map. Thin it out.")
    rows = rows[: footer_start(rows)]
    start = next((index for index, row in enumerate(rows[:100]) if _opens_block(row)), None)
    if start is None:
        # Expecting only these quantities also picks their sheet, where a workbook has one for each.
        expect = (*_SPEED, *_FLOW, *(each for quantity in quantities for each in NAMES[quantity]))
        curves = _from_table(read_table(sheet.path, name, expect=expect, options=options), quantities)
    elif named_only:
        raise TableError(f"{name} holds one quantity only. Add efficiency or power, naming the file with those curves.")
    else:
        for row in rows[:start]:
            if len(row) == 2 and all(map(number_readings, row.texts)):
                raise row.error(0, "is a point of no curve. Put a heading such as x,9000 above it")
        curves = _from_blocks(Curves(name, quantities[0]), rows[start:])
    if not curves.points:
        raise TableError(f"{name} has no points below its header.")
    if len(curves.points) > MOST_LINES:
        raise TableError(f"{name} has more than {MOST_LINES} speeds. The points of one line must share one speed.")
    return curves


def _opens_block(row: TableRow) -> bool:
    """`x,9000`, `x,Curve1` or `Flow (m3/h),9000 rpm,10000 rpm`."""
    if row.text(0).lower() == "x":
        return key(split_unit(row.text(1))[0]) not in _EVERY_KEY
    # Other columns may stand beside a flow and its speeds, unless they make it a plain table.
    names = [key(split_unit(text)[0]) for text in row.texts if not _SPEED_LABEL.fullmatch(text)]
    known = [name for name in names if name in _EVERY_KEY]
    return len(names) < len(row) and len(known) == 1 and known[0] in _FLOW_KEYS


def _from_blocks(curves: Curves, rows: Sequence[TableRow]) -> Curves:
    starts = [index for index, row in enumerate(rows) if _opens_block(row)]
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        header, body = rows[start], list(rows[start + 1 : end])
        flow = next(index for index, text in enumerate(header.texts) if key(split_unit(text)[0]) in _FLOW_KEYS)
        curves.flow_unit = split_unit(header.text(flow))[1] or curves.flow_unit or unit_in_cells(body, flow)
        if body and is_unit_row(body[0], body[1:50]):
            _take_units(curves, body.pop(0), flow)
        if not body:
            raise header.error(1, "opens a curve that has no points")
        width = max(map(len, body))
        for row in body:
            if len(row) > max(len(header), 2):
                raise row.error(len(row) - 1, "lies beyond its curve's columns. Put decimal commas in quotation marks")
        for column in range(max(width, 2)):
            if column == flow or (width > 2 and _is_remarks(header, body, column)):
                continue
            speed = _speed_of(curves, header, column, alone=len(starts) == 1 and width <= 2)
            if speed in curves.points:
                raise header.error(column, "is the speed of an earlier curve too. Give each speed once")
            curves.value_unit = curves.value_unit or unit_in_cells(body, column)
            both = Column(flow, "", "", curves.flow_unit), Column(column, "", "", curves.value_unit)
            for row in body:
                if width <= 2 or row.text(column):
                    curves.add(speed, row, *both)
            if speed and width == 2 and len(header) == 3 and (loss_kw := header.number(2)) > 0:
                curves.loss_kw = max(curves.loss_kw or (0, 0), (speed, loss_kw))
    return curves


def _take_units(curves: Curves, row: TableRow, flow: int) -> None:
    units = {index: unit for index, text in enumerate(row.texts) if (unit := text.strip("()[]-– "))}
    curves.flow_unit = units.pop(flow, curves.flow_unit)
    for index, unit in units.items():
        if curves.value_unit not in ("", unit):
            raise row.error(index, f"is not the other curves' unit, {curves.value_unit}. Give them all in one")
        curves.value_unit = unit


def _is_remarks(header: TableRow, body: Sequence[TableRow], column: int) -> bool:
    has_numbers = any(number_readings(row.text(column)) for row in body) or unit_in_cells(body, column)
    return not has_numbers and not _SPEED_LABEL.fullmatch(header.text(column))


def _speed_of(curves: Curves, header: TableRow, column: int, *, alone: bool) -> float | None:
    label = _SPEED_LABEL.fullmatch(header.text(column))
    readings = number_readings(label[1]) if label else {}
    if not label or not readings or max(readings.values()) <= 0:
        if alone:
            return None
        raise header.error(column, "is not a speed. Name each curve by its speed in rpm, as in x,9000")
    least, most = min(readings.values()), max(readings.values())
    if label[2] == "%":
        curves.speed_unit = "%"
        return least
    return least if least >= _SLOWEST_RPM else most


def _from_table(table: Table, quantities: Sequence[str]) -> Curves:
    found = next(((each, column) for each in quantities if (column := _find(table, NAMES[each]))), None)
    quantity, value = found or (quantities[0], table.column(*(each.replace("_", " ") for each in quantities)))
    flow = _find(table, _FLOW) or table.column("flow")
    speed = _find(table, _SPEED)
    curves = Curves(table.name, quantity, flow.unit, value.unit, speed.unit if speed else "", named=True)
    current = None
    for row in table.rows:
        # A speed is often written once, in a merged cell beside its line.
        if speed and (row.text(speed) or current is None):
            current = _speed_in(curves, row, speed)
        if row.text(value):  # head and efficiency may be read off at different flows
            curves.add(current, row, flow, value)
    if speed is None:
        _check_one_line(table, curves)
    return curves


def _speed_in(curves: Curves, row: TableRow, column: Column) -> float | None:
    if not number_readings(row.text(column)):
        return _speed_of(curves, row, column.index, alone=False)
    if row.number(column) <= 0:
        raise row.error(column, "must be above zero")
    return row.number(column)


def _check_one_line(table: Table, curves: Curves) -> None:
    """Several lines under a speed column that was not recognised must not be read as one."""
    for column in table.columns:
        values = {row.text(column) for row in table.rows}
        if 1 < len(values) <= len(table.rows) / 3 and _find(table, _EVERY_NAME, only=column) is None:
            raise TableError(
                f"{curves.file} has no column 'speed', and {column.header!r} seems to tell several lines apart. "
                "Head that column speed, or remove it."
            )


def _find(table: Table, names: Sequence[str], only: Column | None = None) -> Column | None:
    """As `Table.find`, and also `head_kJ_kg` or `flow_m3_per_h`, whose unit is whatever follows the name."""
    columns = (only,) if only else table.columns
    if found := Table(table.name, columns, ()).find(*names):
        return found
    for name in names:
        for column in columns:
            start, _, unit = column.header.replace("_per_", "/").rpartition("_")
            if unit and "/" in unit and key(start) == key(name):
                return Column(column.index, column.header, start, unit)
    return None
