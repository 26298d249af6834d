"""Small builders of traces and layouts. Every text that passes through them is shown as it was written."""

import html
import math
from collections.abc import Iterable, Sequence
from typing import Any

from app.station.measures.display import Display

Figure = dict[str, Any]
Trace = dict[str, Any]


def label(text: str) -> str:
    """Plotly reads tags in any text, and `%{...}` in hover text; neither may act in a name that a user chose."""
    return html.escape(text, quote=False).replace("%", "&#37;")


def colour(name: str) -> str:
    """A colour of static/css/theme.css, such as `ink`, `fill`, `high` or `series-1`."""
    return f"var(--{name})"


def shown(display: Display, kind: str, values_si: Iterable[float | None]) -> list[float | None]:
    """SI values in the reader's units. What is missing or not finite leaves a gap."""
    scale, offset = display.scale_offset(kind)
    decimals = display.decimals(kind) + 2
    return [
        round(float(si) * scale + offset, decimals) if si is not None and math.isfinite(si) else None
        for si in values_si
    ]


def axis(title: str, display: Display | None = None, kind: str | None = None, **more: Any) -> dict[str, Any]:
    if display and kind:
        title += f" ({unit})" if (unit := display.unit(kind)) else ""
        more.setdefault("hoverformat", f",.{display.decimals(kind)}f")
    return {"title": {"text": label(title)}, **more}


def line(
    name: str,
    x: Sequence[Any],
    y: Sequence[float | None],
    *,
    tone: str | None = None,
    width: float = 1.5,
    dash: str = "solid",
    **more: Any,
) -> Trace:
    """With no `tone` it takes the next of the series colours."""
    style = {"width": width, "dash": dash} | ({"color": colour(tone)} if tone else {})
    return {"type": "scatter", "mode": "lines", "name": label(name), "x": list(x), "y": list(y), "line": style, **more}


def marker(name: str, x: float, y: float, *, tone: str = "ink", symbol: str = "circle", **more: Any) -> Trace:
    """One point that stands out, such as where the machine runs now."""
    style = {"color": colour(tone), "symbol": symbol, "size": 13, "line": {"color": colour("panel"), "width": 2}}
    return {"type": "scatter", "mode": "markers", "name": label(name), "x": [x], "y": [y], "marker": style, **more}


def limit_line(name: str, y: float, *, tone: str = "ink") -> dict[str, Any]:
    """A shape: a named, dashed line across the whole plot."""
    return {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "y0": y,
        "y1": y,
        "line": {"color": colour(tone), "width": 1.25, "dash": "dash"},
        "label": {"text": label(name), "textposition": "start", "yanchor": "bottom", "font": {"color": colour(tone)}},
    }


def note(text: str, x: float, y: float, *, tone: str = "ink-faint", **more: Any) -> dict[str, Any]:
    """An annotation: text just right of a point."""
    font = {"color": colour(tone), "size": 11}
    return {"text": label(text), "x": x, "y": y, "showarrow": False, "xanchor": "left", "font": font, **more}


def figure(traces: Iterable[Trace], **layout: Any) -> Figure:
    return {"data": list(traces), "layout": layout}
