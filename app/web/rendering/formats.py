"""The arithmetic and wording behind the templates' macros."""

import math
import re
import zlib
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from operator import itemgetter
from typing import Any, Literal

from markupsafe import Markup

from app.engines.recip import Step
from app.operations.live.labels import sentence as sentence
from app.operations.live.labels import words as words
from app.operations.live.snapshots import PRIORITIES, Condition, Reading, Snapshot
from app.station.measures.display import NO_VALUE, Display

_MOST_POINTS = 60
# A steady value must look steady, so its noise is not stretched to the sparkline's whole height.
_LEAST_SPAN = 0.02
_TIME, _VALUE = itemgetter(0), itemgetter(1)


def number(display: Display | None, kind: str | None, si: float | None) -> str:
    """A value without its unit. With no kind it is a count or a plain number."""
    if si is None or not math.isfinite(si):
        return NO_VALUE
    if kind and display:
        return display.number(kind, si)
    return f"{si:z,.0f}" if si == round(si) or abs(si) >= 1000 else f"{si:.4g}"


def plain_number(display: Display | None, reading: Reading | None) -> str:
    """A cell's whole text, for the usual reading that has no flag, mark or alarm. Otherwise empty."""
    if not reading:
        return NO_VALUE
    plain = type(reading) is Reading and reading.quality == "good" and not reading.cause
    return number(display, reading.kind, reading.value) if plain else ""


def typed(display: Display, kind: str | None, si: float | None) -> str | None:
    """A value as it stands in an input field: in the reader's units, with no separators."""
    if si is None:
        return None
    return f"{display.value(kind, si):z.{display.decimals(kind)}f}" if kind else f"{si:g}"


def unloaders(step: Step) -> str:
    """A load step's setting in a few words."""
    ends = " ".join(step.deactivate).replace(".head_end", "HE").replace(".crank_end", "CE")
    parts = [
        ends and f"{ends} off",
        step.open and f"{' '.join(step.open)} open",
        *(f"{name} {100 * position:.0f} %" for name, position in step.positions.items()),
        step.suction_valve_closing and "timed valves",
    ]
    return " · ".join(str(part) for part in parts if part) or "Fully loaded"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return NO_VALUE
    if seconds < 9.95:
        return f"{max(seconds, 0):.1f} s"
    whole = round(seconds)
    for size, unit, part_size, part_unit in ((86400, "d", 3600, "h"), (3600, "h", 60, "min"), (60, "min", 1, "s")):
        if whole >= size:
            part = whole % size // part_size
            return f"{whole // size} {unit}" + (f" {part} {part_unit}" if part else "")
    return f"{whole} s"


def age(seconds: float) -> str:
    """A duration in its largest unit alone, where room is short."""
    return " ".join(duration(seconds).split()[:2]) if seconds >= 10 else f"{seconds:.0f} s"


def bar_percent(value: float | None, start: float, end: float) -> str:
    """How far along a bar the value lies, in percent."""
    if value is None or end <= start:
        return "0"
    return f"{min(max((value - start) / (end - start), 0), 1) * 100:.1f}"


def bar_html(
    si: float | None,
    limit: float | None,
    low: float | None = None,
    start: float = 0,
    end: float | None = None,
    calm: bool = False,
) -> Markup:
    """The kit's `bar`. Not a macro, because a list of units draws hundreds a second."""
    end = start + 1.2 * ((limit or 1) - start) if end is None else end
    over = si is not None and ((limit is not None and si > limit) or (low is not None and si < low))
    marks = "".join(f'<u style="left:{bar_percent(at, start, end)}%"></u>' for at in (low, limit) if at is not None)
    classes = "bar" + " over" * bool(over) + " calm" * bool(calm)
    fill = f'<i style="width:{bar_percent(si, start, end)}%"></i>'
    return Markup(f'<span class="{classes}" aria-hidden="true">{fill}{marks}</span>')


def sparkline_paths(points: Sequence[Any]) -> tuple[str, str]:
    """SVG paths, in a box of 100 by 30, of the line and of the dot on its newest point.

    Points are values or `(time, value)` pairs. Thinning keeps each stretch's extremes and its gaps.
    """
    pairs = points if points and isinstance(points[0], tuple | list) else list(enumerate(points))
    values = [value for _, value in pairs if value is not None]
    if not values:
        return "", ""
    low, high = min(values), max(values)
    middle = (low + high) / 2
    span = max(high - low, _LEAST_SPAN * abs(middle)) or 1.0
    end, length = pairs[-1][0], (pairs[-1][0] - pairs[0][0]) or 1.0
    line, pen, place = [], "M", ""
    for at, value in _thinned(pairs):
        if value is None:
            pen, place = "M", ""
            continue
        place = f"{100 - 100 * (end - at) / length:.1f} {15 - 22 * (value - middle) / span:.1f}"
        line.append(pen + place)
        pen = "L"
    return "".join(line), f"M{place}h0" if place else ""


def _thinned(pairs: Sequence[Any]) -> Sequence[Any]:
    if len(pairs) <= _MOST_POINTS:
        return pairs
    size = math.ceil(2 * len(pairs) / _MOST_POINTS)
    kept = []
    for first in range(0, len(pairs), size):
        stretch = pairs[first : first + size]
        known = sorted([pair for pair in stretch if pair[1] is not None], key=_VALUE)
        chosen = known[:1] + known[-1:]
        if len(known) < len(stretch):
            chosen.append(next(pair for pair in stretch if pair[1] is None))
        kept += sorted(chosen, key=_TIME)
    return [*kept, pairs[-1]]


def utc(moment: datetime | float) -> datetime:
    """A time without a zone is taken as UTC, which is how SQLite hands back what was stored."""
    if not isinstance(moment, datetime):
        return datetime.fromtimestamp(moment, UTC)
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


@lru_cache(maxsize=4096)
def slug(text: str) -> str:
    """An element id. Letters outside ASCII are dropped, so such text gets a checksum that keeps ids apart."""
    plain = re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")
    return plain if text.isascii() else f"{plain}-{zlib.crc32(text.encode()):x}"


def exact_id(text: str) -> str:
    """An element id that also keeps apart texts which differ only in case or punctuation."""
    return f"{slug(text)}-{zlib.crc32(text.encode()):x}"


def worst_first(conditions: Iterable[Condition]) -> list[Condition]:
    return sorted(conditions, key=lambda condition: PRIORITIES.index(condition.priority))


def alarm_at(snapshot: Snapshot, place: Literal["stage", "throw"], number: int | str) -> Condition | None:
    """The worst condition whose key names this stage or throw, as `stage_leak.2` and `throw_3_...` do."""
    names = re.compile(rf"(?:^|_){place}_(?:{number}_|[a-z]+\.{number}$)")
    return next((each for each in worst_first(snapshot.conditions) if names.search(each.key)), None)
