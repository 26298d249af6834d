"""A trend: one lane for each unit of measure, on a shared time axis, under a strip of event marks."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from app.operations.history.events import Event
from app.operations.history.rollups import GOOD_S, HIGH, LOW, means
from app.operations.history.value_arrays import HistorySheet, Numbers, to_ms
from app.station.measures.display import Display
from app.web.figures.traces import Figure, Trace, axis, colour, figure, label, line, note, shown

_COLOURS = 6
_LANE_GAP = 0.035
_MARKS_HEIGHT = 0.125
# The label, symbol and tone of each kind of event, from the bottom row up.
_MARKS = {
    "step": ("Steps", "line-ns-open", "ink-soft"),
    "lock": ("Locks", "square", "hold"),
    "command": ("Commands", "diamond", "ink"),
    "alarm": ("Alarms", "triangle-up", "high"),
}


class Pen(NamedTuple):
    name: str
    kind: str | None
    display: Display
    sheet: HistorySheet
    """One column."""
    is_signal: bool = False
    """It shares no lane with the process values: oil pressure would lie flat beneath the gas's."""


def trend_figure(
    pens: Sequence[Pen], events: Sequence[Event], range_ms: tuple[int, int], step_s: int, offset_ms: int, title: str
) -> Figure:
    """Plotly knows no time zones, so times are moved by `offset_ms`. With `step_s` 0 the sheets hold samples."""
    lanes: dict[tuple[str, str, bool], list[tuple[int, Pen]]] = {}
    for number, pen in enumerate(pens):
        # Counts and flags have no common scale, so each has a lane of its own.
        lane = (pen.kind, pen.display.unit(pen.kind)) if pen.kind else (pen.name.rpartition(" · ")[2], "")
        lanes.setdefault((*lane, pen.is_signal), []).append((number, pen))
    height = (1 - _MARKS_HEIGHT) / len(lanes)
    traces: list[Trace] = []
    layout: dict[str, Any] = {"annotations": []}
    for place, ((kind, unit, _), members) in enumerate(reversed(lanes.items())):
        number_of = str(place + 1) if place else ""
        drawn = [trace for number, pen in members for trace in _traces(pen, number, step_s, offset_ms)]
        traces += [trace | {"yaxis": f"y{number_of}"} for trace in drawn]
        domain = [place * height, (place + 1) * height - _LANE_GAP]
        style = axis(unit or kind.replace("_", " ").capitalize(), domain=domain, fixedrange=True, showline=True)
        values = [value for trace in drawn for value in trace["y"] if value is not None]
        if not values:
            text = "No good values in this period"
            middle = sum(domain) / 2
            layout["annotations"].append(note(text, 0.5, middle, xref="paper", yref="paper", xanchor="center"))
            style["showticklabels"] = False
        elif members[0][1].kind is None and max(values) - min(values) <= 5 and max(values) % 1 == min(values) % 1 == 0:
            style |= {"dtick": 1, "range": [min(values) - 0.3, max(values) + 0.3]}
        layout[f"yaxis{number_of}"] = style
    marks = len(lanes) + 1
    traces += [_marks(kind, row, events, offset_ms) | {"yaxis": f"y{marks}"} for row, kind in enumerate(_MARKS)]
    layout[f"yaxis{marks}"] = {
        "domain": [1 - _MARKS_HEIGHT, 1],
        "range": [-0.6, len(_MARKS) - 0.4],
        "tickvals": list(range(len(_MARKS))),
        "ticktext": [each[0] for each in _MARKS.values()],
        "tickfont": {"size": 10.5},
        "fixedrange": True,
    }
    spike: dict[str, Any] = {
        "spikemode": "across",
        "spikethickness": 1,
        "spikedash": "solid",
        "spikecolor": colour("line-strong"),
    }
    ends = _written([end + offset_ms for end in range_ms])
    time_axis = axis(title, type="date", range=ends, hoverformat="%e %b %H:%M:%S", showspikes=True, **spike)
    legend = {"uirevision": "kept", "traceorder": "normal", "y": 1.01}
    margin = {"l": 76, "t": 50, "b": 66}
    return figure(traces, xaxis=time_axis, hovermode="x", showlegend=True, legend=legend, margin=margin, **layout)


def _traces(pen: Pen, number: int, step_s: int, offset_ms: int) -> list[Trace]:
    sheet, column = pen.sheet, pen.sheet.numbers[:, 0]
    good = np.flatnonzero(column[GOOD_S] > 0 if step_s else ~np.isnan(column[0]))
    starts_ms, ends_ms = sheet.times_ms + offset_ms, sheet.times_ms + sheet.holds_ms + offset_ms
    ends_ms[:-1] = np.minimum(ends_ms[:-1], starts_ms[1:])
    runs = np.split(good, np.flatnonzero(starts_ms[good[1:]] > ends_ms[good[:-1]]) + 1) if len(good) else []

    def path(layer: Numbers, back: Numbers | None = None) -> tuple[list[str], list[float | None]]:
        """Each unbroken run to its end, so that a lone value shows too, and with `back` round again as an outline."""
        x: list[int] = []
        y: list[float] = []
        for rows in runs:
            times = [*(starts_ms[rows] + 500 * step_s).tolist(), int(ends_ms[rows[-1]])]
            held = [*rows, rows[-1]]
            if step_s:
                times, held = [int(starts_ms[rows[0]]), *times], [rows[0], *held]
            x += [*times, *(times[::-1] if back is not None else ()), times[-1]]
            y += [*layer[held].tolist(), *(back[held[::-1]].tolist() if back is not None else ()), math.nan]
        if pen.kind:
            return _written(x), shown(pen.display, pen.kind, y)
        return _written(x), [float(f"{each:.6g}") if math.isfinite(each) else None for each in y]

    tone, group = f"series-{number % _COLOURS + 1}", f"pen-{number}"
    digits, unit = (f",.{pen.display.decimals(pen.kind)}f", pen.display.unit(pen.kind)) if pen.kind else (".4~g", "")
    x, y = path(means(column) if step_s else column[0])
    main = line(
        pen.name,
        x or [None],  # an empty trace would lose its place in the legend
        y or [None],
        tone=tone,
        dash="solid" if number < _COLOURS else "dash",
        legendgroup=group,
        legendrank=number,
        hovertemplate=f"%{{y:{digits}}} {label(unit)}  {label(pen.name)}<extra></extra>",
    )
    if pen.kind is None:
        main["line"]["shape"] = "hvh" if step_s else "hv"
    if not step_s:
        return [main]
    hidden: dict[str, Any] = {"showlegend": False, "hoverinfo": "skip", "legendgroup": group}
    outline = path(column[HIGH], column[LOW])
    return [line("", *outline, tone=tone, width=0, fill="toself", fillcolor=colour(tone), opacity=0.22, **hidden), main]


def _written(times_ms: Sequence[int]) -> list[str]:
    """Plotly shows text as it stands, but would move a number into the browser's zone a second time."""
    return list(np.datetime_as_string(np.array(times_ms, "datetime64[ms]")).tolist())


def _marks(kind: str, row: int, events: Sequence[Event], offset_ms: int) -> Trace:
    name, symbol, tone = _MARKS[kind]
    own = [event for event in events if event.kind == kind]
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "showlegend": False,
        "x": _written([to_ms(event.at) + offset_ms for event in own]) or [None],
        "y": [row] * len(own) or [None],
        "text": ["<br>".join(map(label, textwrap.wrap(event.text, 70))) for event in own],
        "hovertemplate": "%{text}<extra></extra>",
        "marker": {"symbol": symbol, "size": 9, "color": [colour(e.priority or tone) for e in own] or colour(tone)},
    }
