"""Plots of the selector: the day's schedules, the days' energy, and a machine's fitted curves."""

from collections.abc import Sequence

from app.engines.selector import Machine
from app.engines.selector.machine_fit import MachineFit
from app.operations.selector.model import AirModel
from app.operations.selector.stored import DayEnergy
from app.station.measures.display import Display
from app.web.figures.traces import Figure, Trace, axis, colour, figure, line, shown

_DASHES = ("solid", "7px,3px", "2px,3px", "9px,3px,2px,3px")


def day_of_schedules(model: AirModel, display: Display) -> Figure:
    traces = []
    for index, (name, schedule) in enumerate(model.schedules.items()):
        times_s = [0, *(period.start_s for period in schedule.periods), 86400]
        pressures = shown(
            model.display_at(name, display), "pressure", (schedule.at(min(at_s, 86399)).pressure_pa for at_s in times_s)
        )
        hours = [round(at_s / 3600, 3) for at_s in times_s]
        traces.append(line(model.selector.shafts[name].name, hours, pressures, width=2, dash=_DASHES[index % 4]))
        traces[-1]["line"]["shape"] = "hv"
    ticks = {"tickvals": list(range(0, 25, 2)), "ticktext": [f"{hour:02}:00" for hour in range(0, 25, 2)]}
    xaxis = {"range": [0, 24], "hoverformat": ".2f", **ticks}
    return figure(traces, showlegend=True, xaxis=xaxis, yaxis=axis("Pressure", display, "pressure"))


def daily_energy(days: Sequence[DayEnergy], display: Display) -> Figure:
    def bars(name: str, energies_j: list[float], tone: str, pattern: str) -> Trace:
        x, y = [f"{each.day:%d %b}" for each in days], shown(display, "energy", energies_j)
        marker = {"color": colour(tone), "pattern": {"shape": pattern}}
        return {"type": "bar", "name": name, "x": x, "y": y, "marker": marker}

    traces = [
        bars("As run", [each.energy_j for each in days], "series-1", ""),
        bars("Fixed lists", [each.fixed_list_energy_j for each in days], "series-2", "/"),
    ]
    xaxis = {"type": "category", "range": [-0.5, max(len(days), 7) - 0.5]}
    return figure(traces, showlegend=True, xaxis=xaxis, yaxis=axis("Energy", display, "energy"))


def fitted_curves(fit: MachineFit, filed: Machine, display: Display) -> tuple[Figure, Figure]:
    """Flow over vane opening, and power over flow, with the samples and the station file's curve."""
    assert fit.machine is not None
    filed = filed.at(fit.machine.pressure_ratio or 1.0)

    def plot(curve: str, columns: slice, x_axis: tuple[str, str], y_axis: tuple[str, str]) -> Figure:
        def trace(name: str, points: Sequence[Sequence[float | None]], tone: str, dash: str = "solid") -> Trace:
            x, y = (shown(display, kind, (p[n] for p in points)) for n, (_, kind) in enumerate((x_axis, y_axis)))
            return line(name, x, y, tone=tone, dash=dash, width=2)

        dots = {"mode": "markers", "marker": {"color": colour("fill"), "size": 5, "opacity": 0.5}}
        traces = [
            trace("Samples", [list(point)[columns] for point in fit.points], "fill") | dots,
            trace("Station file", getattr(filed, curve), "series-3", "7px,3px"),
            trace("Fit", getattr(fit.machine, curve), "series-1"),
        ]
        axes = {"xaxis": axis(x_axis[0], display, x_axis[1]), "yaxis": axis(y_axis[0], display, y_axis[1])}
        return figure(traces, showlegend=True, **axes)

    flow = ("Flow", "mass_flow")
    return (
        plot("flow_curve", slice(0, 2), ("Guide vanes", "percent"), flow),
        plot("power_curve", slice(1, 3), flow, ("Power", "power")),
    )
