"""Efficiency less what the map expects: over the last minutes, and over the months in which fouling shows."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from statistics import fmean
from typing import Any

from app.operations.centrifugal.fouling import straight_line
from app.operations.live.recent_values import Point
from app.station.measures.display import Display
from app.web.figures.recent import recent_figure
from app.web.figures.traces import Figure, Trace, axis, colour, figure, label, limit_line, line, note, shown

_MOST_POINTS = 2000
_MONTH_S = 30 * 86400
_NO_TIMES = "Line of the file (it has no times, or its dates could be day first or month first)"


def recent_deviation(points: Sequence[Point], display: Display) -> Figure:
    drawn = recent_figure({"Deviation": points}, "", "percent", display)
    drawn["layout"] |= _frame()
    return drawn


def long_deviation(points: Sequence[tuple[float, float]], display: Display, zone: tzinfo | None = UTC) -> Figure:
    """Pairs of epoch seconds and deviation, with the straight line through them. With no `zone`, x is a line number."""
    size = math.ceil(len(points) / _MOST_POINTS) or 1
    means = [(points[at][0], fmean(y for _, y in points[at : at + size])) for at in range(0, len(points), size)]

    def places(values: Sequence[float]) -> list[Any]:
        return [f"{datetime.fromtimestamp(at, zone):%Y-%m-%d %H:%M}" if zone else at for at in values]

    traces = [dots("Deviation", places([at for at, _ in means]), shown(display, "percent", (y for _, y in means)))]
    notes = []
    if zone and (fit := straight_line(points)):
        ends = [min(points)[0], max(points)[0]]
        heights = shown(display, "percent", (fit[1] + fit[0] * at for at in ends))
        traces.append(line("Trend", places(ends), heights, tone="ink", width=2))
        text = f"Trend: {100 * fit[0] * _MONTH_S:+z.2f} points in 30 days"
        notes.append(note(text, 1, 1, tone="ink", xref="paper", yref="paper", xanchor="right", yanchor="top"))
    xaxis: dict[str, Any] = {"type": "date"} if zone else axis(_NO_TIMES)
    if zone and points:  # Plotly would spread one lone point over a millisecond
        xaxis["autorangeoptions"] = {"include": places([min(points)[0] - 3600, max(points)[0] + 3600])}
    if not points:
        xaxis = {"visible": False}
        notes.append(note("Nothing to show yet", 0.5, 0.25, xref="paper", yref="paper", xanchor="center"))
    return figure(traces, xaxis=xaxis, annotations=notes, **_frame())


def dots(name: str, x: Sequence[Any], y: Sequence[float | None]) -> Trace:
    style = {"color": colour("series-2"), "size": 5, "opacity": 0.75}
    return {"type": "scatter", "mode": "markers", "name": label(name), "x": list(x), "y": list(y), "marker": style}


def _frame() -> dict[str, Any]:
    return {
        "showlegend": False,
        "yaxis": axis("Points", hoverformat="+.2f", autorangeoptions={"include": [-3, 1]}),
        "shapes": [limit_line("Map", 0, tone="ink-faint")],
    }
