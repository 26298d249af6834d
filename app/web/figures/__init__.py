"""Plotly figures as plain dicts, in the reader's units. Colours are CSS variables, which the browser resolves."""

from app.web.figures.traces import Figure, Trace, axis, colour, figure, label, limit_line, line, marker, note, shown

__all__ = ["Figure", "Trace", "axis", "colour", "figure", "label", "limit_line", "line", "marker", "note", "shown"]
