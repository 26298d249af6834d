"""The least fuel for every flow, with where the station is and where the advice would take it."""

from app.operations.dispatch.view import AdviceView, FuelPoint, PlanView
from app.station.measures.display import Display
from app.web.figures.traces import Figure, axis, figure, line, marker, note, shown


def fuel_against_flow(advice: AdviceView, display: Display) -> Figure:
    """Shaft power stands in where fuel is not known, or none is burnt."""
    burns = any(point.fuel_kg_s for point in advice.curve)
    title, kind = ("Fuel", "standard_flow") if burns else ("Shaft power", "power")

    def place(point: FuelPoint | PlanView) -> tuple[float, float]:
        used = point.fuel_kg_s if burns else point.power_w
        return round(display.value("standard_flow", point.mass_flow_kg_s), 2), round(display.value(kind, used or 0), 4)

    flows = shown(display, "standard_flow", (point.mass_flow_kg_s for point in advice.curve))
    traces = [line("Best", flows, [place(point)[1] for point in advice.curve], tone="ink-soft", width=1.75)]
    traces.append(marker("Now", *place(advice.now)))
    notes = [note("Now", *place(advice.now), tone="ink", xanchor="right", xshift=-9, yshift=9)]
    if advice.changes:
        traces.append(marker("Advised", *place(advice.best), tone="series-1", symbol="diamond"))
        notes.append(note("Advised", *place(advice.best), tone="ink", xshift=9, yshift=-10))
    if advice.curve:
        notes.append(note("Capacity", *place(advice.curve[-1]), xanchor="right", yshift=10))
    return figure(
        traces,
        annotations=notes,
        showlegend=False,
        xaxis=axis("Station flow", display, "standard_flow", rangemode="tozero"),
        yaxis=axis(title, display, kind, rangemode="tozero", hoverformat=",.3~f"),
    )
