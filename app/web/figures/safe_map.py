"""The safe operating map: one step's region with its limits named, the live point, and a thumbnail of each step."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from app.engines.recip.checks import OVERLOAD
from app.engines.recip.envelope import LABELS, MAP_EDGE, Edge, OperatingMap, Ring
from app.operations.envelope.conditions import StudyPoint
from app.operations.live.recent_values import Point as Sample
from app.station.measures.display import Display
from app.web.figures.traces import Figure, Trace, axis, colour, figure, label, line, marker, shown

_LEAST_LABELLED = 0.07  # of the map's side; a shorter edge is named on hover only
_TRAIL_POINTS = 100


def _path(rings: Sequence[Ring], place: Callable[[float, float], str]) -> str:
    return "".join(
        "M" + "L".join(place(x, y) for edge in ring for x, y in zip(edge[1][:-1], edge[2][:-1], strict=True)) + "Z"
        for ring in rings
    )


def _shares(found: OperatingMap, suction_pa: float, discharge_pa: float) -> tuple[float, float]:
    (left, right), (bottom, top) = found.suction_pressure_pa, found.discharge_pressure_pa
    return (suction_pa - left) / (right - left), (discharge_pa - bottom) / (top - bottom)


def thumbnail_place(found: OperatingMap, suction_pa: float, discharge_pa: float) -> str:
    """In an SVG box of 200 by 100."""
    x, y = _shares(found, suction_pa, discharge_pa)
    return f"{200 * x:.0f} {100 - 100 * y:.0f}"


def thumbnail(found: OperatingMap, rings: Sequence[Ring]) -> str:
    return _path(rings, lambda x, y: thumbnail_place(found, x, y))


def regions(found: OperatingMap, step: int, display: Display) -> Figure:
    """The still layer. The ground is unsafe; the step's safe region lies on it, and its usable one on that."""
    region = found.steps[step - 1]

    def area(rings: Sequence[Ring], fill: str) -> dict[str, Any]:
        path = _path(rings, lambda x, y: f"{display.value('pressure', x):.3f},{display.value('pressure', y):.3f}")
        return {"type": "path", "path": path, "fillcolor": colour(fill), "line": {"width": 0}, "layer": "below"}

    def trace(edge: Edge, name: str, **style: Any) -> Trace:
        return line(name, shown(display, "pressure", edge[1]), shown(display, "pressure", edge[2]), **style)

    limits = [edge for ring in region.safe for edge in ring if edge.limit != MAP_EDGE]
    overload = [edge for ring in region.usable for edge in ring if edge.limit == OVERLOAD]
    others = [edge for ring in found.any_step for edge in ring if edge.limit != MAP_EDGE]
    traces = [
        *(trace(edge, "Any step", tone="ink-faint", width=1.1, dash="2px,4px") for edge in others),
        *(trace(edge, LABELS[OVERLOAD], tone="ink-soft", width=1.6, dash="dash") for edge in overload),
        *(trace(edge, LABELS[edge.limit], tone="ink", width=2) for edge in limits),
    ]
    if limits:  # a dot where one limit hands over to the next
        x = shown(display, "pressure", (edge.suction_pressure_pa[0] for edge in limits))
        y = shown(display, "pressure", (edge.discharge_pressure_pa[0] for edge in limits))
        dots = {"size": 6, "color": colour("ink")}
        traces.append({"type": "scatter", "mode": "markers", "x": x, "y": y, "marker": dots, "hoverinfo": "skip"})
    names = [name for edge in (*limits, *overload) if (name := _name(found, edge, display))]
    if not region.safe:
        nowhere = f"Step {step} is not safe anywhere on this map"
        names.append({"text": nowhere, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5, "showarrow": False})
    suction, discharge = (shown(display, "pressure", span) for span in found[:2])
    return figure(
        traces or [line("", suction, [None, None])],
        showlegend=False,
        plot_bgcolor=colour("map-unsafe"),
        hoverlabel={"namelength": -1},
        xaxis=axis("Suction pressure", display, "pressure", range=suction, gridcolor=colour("map-grid")),
        yaxis=axis("Discharge pressure", display, "pressure", range=discharge, gridcolor=colour("map-grid")),
        shapes=[
            area(rings, fill) for rings, fill in ((region.safe, "map-overload"), (region.usable, "map-usable")) if rings
        ],
        annotations=names,
    )


def _name(found: OperatingMap, edge: Edge, display: Display) -> dict[str, Any] | None:
    """The limit's name, halfway along its edge."""
    points = [_shares(found, x, y) for x, y in zip(edge[1], edge[2], strict=True)]
    lengths = list(map(math.dist, points, points[1:]))
    left = sum(lengths) / 2
    if 2 * left < _LEAST_LABELLED:
        return None
    index = 0
    while left > lengths[index]:
        left, index = left - lengths[index], index + 1
    x, y = (values[index] + (values[index + 1] - values[index]) * left / lengths[index] for values in edge[1:])
    across = _shares(found, x, y)[0]
    return {
        "text": label(LABELS[edge.limit]),
        "x": display.value("pressure", x),
        "y": display.value("pressure", y),
        "xanchor": "left" if across < 0.1 else "right" if across > 0.9 else "center",
        "showarrow": False,
        "bgcolor": colour("panel"),
        "bordercolor": colour("line-strong"),
        "borderpad": 3,
        "font": {"color": colour("ink"), "size": 12},
    }


def live_layer(
    now: StudyPoint | None, suction: Sequence[Sample], discharge: Sequence[Sample], display: Display
) -> Figure:
    """Nothing without a live point: a trail alone would look like one."""
    if now is None:
        return figure([])
    discharge_at = dict(discharge)
    kept = suction[:: max(1, len(suction) // _TRAIL_POINTS)]
    x = shown(display, "pressure", [*(value for _, value in kept), now.suction_pressure_pa])
    y = shown(display, "pressure", [*(discharge_at.get(at_s) for at_s, _ in kept), now.discharge_pressure_pa])
    trail = line("Last 5 minutes", x, y, tone="series-1", width=1.5)
    return figure([trail, marker("Now", x[-1] or 0.0, y[-1] or 0.0)])
