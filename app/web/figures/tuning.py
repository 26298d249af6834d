"""A tuning as figures: where it applies, and each run's error before and after."""

from app.engines.recip.tuning import Correction
from app.operations.recip.analyzer.tunings import Quantity, Scores
from app.station.measures.display import Display
from app.web.figures.traces import Figure, Trace, axis, colour, figure, label, line, shown


def tested_range(correction: Correction, scores: Scores, display: Display) -> Figure:
    corners = [*correction.shared.corners, correction.shared.corners[0]]
    speeds, ratios = ([corner[index] for corner in corners] for index in (0, 1))
    runs = _dots("Runs", [row.speed_rpm for row in scores.runs], [row.ratio for row in scores.runs], "ink", "circle")
    runs["text"] = [f"Run {row.run}, step {row.step}" for row in scores.runs]
    return figure(
        [line("Tested range", speeds, ratios, tone="line-strong", fill="toself", fillcolor=colour("track")), runs],
        xaxis=axis("Speed", display, "speed"),
        yaxis=axis("Pressure ratio", display, "ratio"),
    )


def errors(scores: Scores, quantity: Quantity, names: tuple[str, str], display: Display) -> Figure:
    rows = [(str(row.run), found) for row in scores.runs if (found := getattr(row, quantity))]
    runs = [run for run, _ in rows]
    before, after = (shown(display, "percent", (getattr(e, side) for _, e in rows)) for side in ("before", "after"))
    return figure(
        [_dots(names[0], runs, before, "ink-faint", "circle-open"), _dots(names[1], runs, after, "ink", "circle")],
        xaxis=axis("Run", type="category"),
        yaxis=axis(f"Error in {quantity}", display, "percent", zeroline=True, zerolinecolor=colour("line-strong")),
    )


def _dots(name: str, x: object, y: object, tone: str, symbol: str) -> Trace:
    style = {"color": colour(tone), "symbol": symbol, "size": 9, "line": {"width": 1.5, "color": colour(tone)}}
    return {"type": "scatter", "mode": "markers", "name": label(name), "x": x, "y": y, "marker": style}
