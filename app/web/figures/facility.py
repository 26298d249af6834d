"""A facility's figures: its ramp against the measurement, and its units on one map."""

from collections.abc import Mapping, Sequence

from app.operations.facility.view import UnitPoint
from app.operations.live.recent_values import Point
from app.station.measures.display import Display
from app.web.figures.recent import recent_figure
from app.web.figures.traces import Figure, Trace, colour, figure, label, line, marker, note, shown

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "pentagon")
_MOST_TRAIL_POINTS = 60


def ramp_trend(
    measured: Sequence[Point], setpoint: Sequence[Point], target_si: float, title: str, kind: str, display: Display
) -> Figure:
    trend = recent_figure(
        {"Measured": measured, "Ramped setpoint": setpoint}, title, kind, display, ("Target", target_si)
    )
    # Wide enough that a steady value's noise does not look like a swing.
    reach = 0.005 if kind in ("pressure", "ratio") else 0.03
    trend["layout"]["yaxis"]["autorangeoptions"] = {
        "include": [display.value(kind, target_si * (1 + side * reach)) for side in (-1, 1)]
    }
    return trend


def points_on_map(
    names: Mapping[str, str],
    now: Mapping[str, UnitPoint],
    recent_points: Mapping[str, Sequence[tuple[float | None, float | None]]],
    forecast: Mapping[str, UnitPoint],
    display: Display,
) -> Figure:
    """A filled mark where each unit is, behind it its trail of flow and head, and a hollow one where it would go."""
    traces: list[Trace] = []
    notes = []

    def place(point: UnitPoint) -> tuple[float, float]:
        return (
            round(display.value("volume_flow", point.volume_flow_m3_s), 1),
            round(display.value("head", point.polytropic_head_j_kg), 3),
        )

    for index, (unit, name) in enumerate(names.items()):
        tone, symbol = f"series-{index % 6 + 1}", _SYMBOLS[index % len(_SYMBOLS)]
        # Units at one surge margin lie on top of each other, so their names are stacked.
        shift = {"xshift": 12, "yshift": 14 - 13 * index}
        if unit in now:
            trail = recent_points[unit][:: -(len(recent_points[unit]) // _MOST_TRAIL_POINTS + 1)]
            x = shown(display, "volume_flow", (flow for flow, _ in trail))
            y = shown(display, "head", (head for _, head in trail))
            traces += [
                line(f"{name} trail", x, y, tone=tone, width=1.2, hoverinfo="skip"),
                marker(name, *place(now[unit]), tone=tone, symbol=symbol),
            ]
            notes.append(note(name, *place(now[unit]), tone="ink", **shift))
        if unit in forecast:
            there = place(forecast[unit])
            if unit in now:
                across, up = zip(place(now[unit]), there, strict=True)
                traces.append(line("", across, up, tone="ink-soft", width=1.2, dash="3px,3px", hoverinfo="skip"))
            hollow = {"symbol": f"{symbol}-open", "size": 14, "color": colour(tone), "line": {"width": 2}}
            traces.append(marker("", *there) | {"name": label(f"{name}, preview"), "marker": hollow})
            notes.append(note(f"{name}, preview", *there, tone="ink-soft", xanchor="right", **shift | {"xshift": -12}))
    return figure(traces, annotations=notes)
