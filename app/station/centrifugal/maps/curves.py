"""One quantity's curves as a map's file has them, before any unit is converted."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from app.station.tables.named import TableFile
from app.station.tables.reading import Column, TableRow
from app.station.tables.values import number_readings

_SLOWEST_RPM = 500  # which settles that 12,207 is not twelve revolutions a minute
_NUMBER = r"\d[\d.,'’\s]*?(?:e\+?\d+)?"
_SPEED_LABEL = re.compile(rf"(?:(?:n|nc|speed|curve)\s*[=:_ ]\s*)?({_NUMBER})[\s_]*(rpm|r/min|1/min|%)?", re.I)
_SHARE_BESIDE_RPM = re.compile(r"^[\d.,]+ ?% ?[(/=-] ?([^()]+rpm)\)?$|^([^()]+rpm) ?[(/=-] ?[\d.,]+ ?%\)?$", re.I)
VANE_LABEL = re.compile(
    r"(?:(?:v?igv|(?:guide )?vanes?)\s*[=:_ ]?\s*|(?=.*(?:°|deg)))([-+−]?\d{1,3}(?:[.,]\d+)?)\s*(°|deg(?:rees?)?|%)?",
    re.I,
)
SURGE_LABEL = re.compile(r"surge(?:[ _-]?limit)?(?:[ _-]?line)?|sll", re.I)
OTHER_LINE_LABEL = re.compile(
    r"(?:(?:anti-?)?surge[ _-]?control|control|recycle|choke|stonewall|overload)(?:[ _-]?line)?|scl", re.I
)


def speed_label(text: str) -> re.Match[str] | None:
    """Its number and unit. Of `105 % (9450 rpm)`, the rpm."""
    return _SPEED_LABEL.fullmatch(_SHARE_BESIDE_RPM.sub(r"\1\2", text[:100]))


@dataclass(frozen=True)
class MapFile:
    """A file, and which sheet of it where it is a workbook."""

    file: TableFile
    name: str | None = None


@dataclass(frozen=True)
class Layout:
    """What the station file says of a table: headers by quantity, headers to pass over, and cells that pick rows."""

    columns: Mapping[str, str] = field(default_factory=dict)
    ignored: tuple[str, ...] = ()
    select: Mapping[str, str] = field(default_factory=dict)


class Point(NamedTuple):
    flow: float
    value: float
    line: int
    """Of the file."""


class CurveName(NamedTuple):
    """None where the file gives none."""

    speed: float | None
    vanes: float | None = None


@dataclass
class Curves:
    """Points as written. A unit is "" where the file gives none."""

    file: str
    quantity: str
    flow_unit: str = ""
    value_unit: str = ""
    speed_unit: str = ""
    vane_unit: str = ""
    flow_header: str = ""
    named: bool = False
    """The file itself says which quantity it holds."""
    path: str = ""
    """`polytropic` or `isentropic`, where the column's header says which."""
    mentions_isentropic: bool = False
    """In a title or a name, which says nothing for certain about any one column."""
    corrected: set[str] = field(default_factory=set)
    """Which of `flow`, `speed` and `value` are headed as corrected to a reference state."""
    points: dict[CurveName, list[Point]] = field(default_factory=dict)
    surge: "Curves | None" = None
    loss_kw: tuple[float, float] | None = None
    """A speed as written, and the mechanical loss at it."""
    used: dict[str, str] = field(default_factory=dict)
    """By header, what the column was read as."""
    unused: list[str] = field(default_factory=list)
    constants: list[tuple[Column, str]] = field(default_factory=list)
    """The columns that are not understood and hold one value throughout, with that value."""

    @property
    def words(self) -> str:
        return self.quantity.replace("_", " ")

    def add(self, name: CurveName, row: TableRow, flow: Column, value: Column | None) -> None:
        """Without a `value`, as on a surge line that gives only flows, the value is zero."""
        for column in (flow, value):
            if column and not 1e-9 < row.number(column) < 1e12:
                raise row.error(column, "must be above zero" if row.number(column) < 1 else "is far too large")
        point = Point(row.number(flow), row.number(value) if value else 0.0, row.line)
        self.points.setdefault(name, []).append(point)

    def surge_line(self) -> "Curves":
        """The surge line that is drawn among these curves, in their units."""
        if self.surge is None:
            self.surge = Curves(self.file, self.quantity, self.flow_unit, self.value_unit, corrected=self.corrected)
        return self.surge

    def labelled_speed(self, text: str) -> float | None:
        """The number in a label such as `N=9000 rpm` or `105 %`, whose unit is noted."""
        label = speed_label(text)
        readings = number_readings(label[1]) if label else {}
        if not label or not readings or max(readings.values()) <= 0:
            return None
        least, most = min(readings.values()), max(readings.values())
        if label[2]:
            self.speed_unit = "%" if label[2] == "%" else "rpm"
        return least if least >= _SLOWEST_RPM or label[2] == "%" else most

    def labelled_vanes(self, text: str) -> float | None:
        """The number in a label such as `IGV 20` or `-10°`, whose unit is noted."""
        label = VANE_LABEL.fullmatch(text[:100])
        if label and label[2]:
            self.vane_unit = "%" if label[2] == "%" else "deg"
        return float(label[1].replace("−", "-").replace(",", ".")) if label else None
