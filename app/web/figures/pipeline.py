"""Plots of a pipeline in time. A node keeps its colour throughout; the second of two scenarios is dashed."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from app.engines.network import PipeNetwork
from app.engines.network.transient.results import Violation
from app.operations.network.scenario_run import ScenarioResult
from app.station.measures.display import Display
from app.station.network.gauges import NodeGauges
from app.web.figures.traces import Figure, Trace, axis, colour, figure, label, line, marker, shown

_DASHES = ("solid", "7px,4px")
_LAYOUT: dict[str, Any] = {"showlegend": True}
_COLOURS = 6


class Course(NamedTuple):
    """One scenario, or the forecast."""

    name: str
    time_s: Sequence[float]
    line_pack_kg: Sequence[float]
    pressures_pa: Mapping[str, Sequence[float]]
    first_violation: Violation | None


def pressures_in_time(network: PipeNetwork, display: Display, courses: Sequence[Course], since: str) -> Figure:
    gauges = NodeGauges(network, display, ((name, max(each)) for name, each in courses[0].pressures_pa.items()))
    size_s, xaxis = _time_axis(courses[0].time_s[-1], since)
    traces: list[Trace] = []
    for course, dash in zip(courses, _DASHES, strict=False):
        times = [round(each / size_s, 4) for each in course.time_s]
        for number, (node, pressures_pa) in enumerate(course.pressures_pa.items()):
            tone, is_first = f"series-{number % _COLOURS + 1}", course is courses[0]
            values = shown(display, gauges.kind, (gauges.levelled_pa(node, each) for each in pressures_pa))
            name = node if is_first else f"{node}, {course.name}"
            traces.append(
                line(name, times, values, tone=tone, width=2, dash=dash, legendgroup=node, showlegend=is_first)
            )
            if is_first and node in network.nodes and (low_pa := network.nodes[node].min_pressure_pa):
                bound = [gauges.value(node, low_pa)] * 2
                ends = [times[0], times[-1]]
                traces.append(
                    line(f"{node} minimum", ends, bound, tone=tone, width=1, dash="2px,3px", legendgroup=node)
                )
        if (first := course.first_violation) and (at_pa := _bound_pa(network, first)):
            at = first.time_s / size_s, gauges.value(first.node, at_pa)
            traces.append(
                marker(f"First violation, {course.name}", *at, tone="medium", symbol="triangle-up", showlegend=False)
            )
    return figure(traces, xaxis=xaxis, yaxis=axis("Pressure", display, gauges.kind), **_LAYOUT)


def line_pack_in_time(display: Display, courses: Sequence[Course], since: str) -> Figure:
    size_s, xaxis = _time_axis(courses[0].time_s[-1], since)
    kind = pack_kind(courses[0].line_pack_kg[0])
    traces = [
        line(
            each.name,
            [round(at / size_s, 4) for at in each.time_s],
            shown(display, kind, each.line_pack_kg),
            tone="ink-soft",
            width=2,
            dash=dash,
        )
        for each, dash in zip(courses, _DASHES, strict=False)
    ]
    return figure(
        traces, xaxis=xaxis, yaxis=axis("Line pack", display, kind), **_LAYOUT | {"showlegend": len(traces) > 1}
    )


def pack_kind(mass_kg: float) -> str:
    """A small network's gas would be lost in the rounding of tonnes."""
    return "line_pack" if mass_kg >= 100e3 else "unit:kg"


def along_the_line(
    network: PipeNetwork, display: Display, results: Sequence[tuple[str, ScenarioResult]], at_s: float
) -> Figure:
    """At the report that is nearest to `at_s`, over the state that all started from."""
    profile = results[0][1].profile
    first = next(iter(profile.nodes))
    kind = NodeGauges(network, display, [(first, max(profile.pressure_pa[0]))] if first in network.nodes else []).kind
    unit, size_m = ("mi", 1609.344) if display.system == "us" else ("km", 1e3)
    distances = [round(each / size_m, 4) for each in profile.distance_m]

    def trace(name: str, pressures_pa: Sequence[float], **style: Any) -> Trace:
        pairs = zip(pressures_pa, profile.atmospheric_pressure_pa, strict=True)
        return line(
            name,
            distances,
            shown(display, kind, (pa - air + display.atmospheric_pressure_pa for pa, air in pairs)),
            **style,
        )

    traces = [trace("At the start", profile.pressure_pa[0], tone="ink-faint", width=1)]
    for (name, result), dash in zip(results, _DASHES, strict=False):
        row = min(range(len(result.time_s)), key=lambda n, times_s=result.time_s: abs(times_s[n] - at_s))  # type: ignore[misc]
        traces.append(trace(name, result.profile.pressure_pa[row], tone="series-1", width=2, dash=dash))
    names = {round(distance_m / size_m, 4): node for node, distance_m in profile.nodes.items()}
    names |= {
        round(profile.nodes[each.to_node] / size_m, 4): name
        for name, each in network.compressors.items()
        if each.to_node in profile.nodes
    }
    font = {"color": colour("ink-faint"), "size": 11}
    notes = [
        {"text": label(name), "x": x, "y": 1, "yref": "paper", "yanchor": "bottom", "showarrow": False, "font": font}
        for x, name in names.items()
        if len(names) <= 12
    ]
    return figure(
        traces,
        xaxis=axis(f"Distance ({unit})"),
        yaxis=axis("Pressure", display, kind),
        annotations=notes,
        legend={"y": 1.1},
        **_LAYOUT,
    )


def _bound_pa(network: PipeNetwork, violation: Violation) -> float | None:
    if violation.node not in network.nodes:
        return None
    if violation.kind == "dry":
        return network.atmosphere_pa(violation.node)
    is_low = violation.kind == "min_pressure"
    return network.nodes[violation.node].min_pressure_pa if is_low else network.max_pressures_pa.get(violation.node)


def _time_axis(duration_s: float, since: str) -> tuple[float, dict[str, Any]]:
    size_s, words = (3600, "Hours") if duration_s > 7200 else (60, "Minutes") if duration_s > 300 else (1, "Seconds")
    return size_s, axis(f"{words} from {since}", range=[0, duration_s / size_s], hoverformat=".2f")
