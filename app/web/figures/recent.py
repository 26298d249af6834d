"""The last minutes of one value of several subjects."""

import math
import time
from collections.abc import Mapping, Sequence

from app.operations.live.recent_values import RECENT_S, Point
from app.station.measures.display import Display
from app.web.figures.traces import Figure, axis, figure, limit_line, line, shown

_DASHES = ("solid", "7px,3px", "2px,3px")


def recent_figure(
    series: Mapping[str, Sequence[Point]],
    title: str,
    kind: str,
    display: Display,
    limit: tuple[str, float] | None = None,
) -> Figure:
    """Lines differ in dash as well as colour. `limit` is a name and an SI value."""
    now_s = time.time()
    traces = [
        line(
            name,
            [round((at_s - now_s) / 60, 3) for at_s, _ in points],
            shown(display, kind, (value for _, value in points)),
            tone=f"series-{index % 6 + 1}",
            width=1.75,
            dash=_DASHES[index % len(_DASHES)],
        )
        for index, (name, points) in enumerate(series.items())
    ]
    longest_s = max((now_s - points[0][0] for points in series.values() if points), default=0)
    minutes = range(-max(math.ceil(min(longest_s, RECENT_S) / 60), 1), 1)
    ticks = {"tickvals": list(minutes), "ticktext": [f"{-minute} min ago" if minute else "now" for minute in minutes]}
    level = display.value(kind, limit[1]) if limit else None
    reach = {"autorangeoptions": {"include": [0.8 * level, 1.1 * level]}} if level else {"rangemode": "tozero"}
    return figure(
        traces,
        showlegend=True,
        xaxis={"range": [minutes[0], 0], "hoverformat": ".1f", **ticks},
        yaxis=axis(title, display, kind) | reach,
        shapes=[limit_line(limit[0], level)] if limit and level else [],
    )
