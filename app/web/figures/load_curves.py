"""Load curves: every step's power and flow over discharge pressure, at one suction state and speed."""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from app.errors import NoSolutionError
from app.operations.recip.model import UnitModel
from app.station.measures.display import Display
from app.web.figures.traces import Figure, Trace, axis, figure, limit_line, line, marker, note, shown

Quantity = Literal["power", "flow"]

_POINTS = 41
_REACH = 0.18  # of the discharge pressure, to either side
_LEAST_RATIO = 1.05
_LABEL_GAP = 0.065  # of the height; closer labels would overprint


class CurveConditions(NamedTuple):
    suction_pressure_pa: float
    discharge_pressure_pa: float
    suction_temperature_k: float
    speed_rpm: float
    ambient_temperature_k: float | None = None

    def near(self, other: "CurveConditions") -> bool:
        """Whether curves drawn for `other` still pass within about a line's width of the live point."""
        return (
            abs(self.suction_pressure_pa / other.suction_pressure_pa - 1) < 0.004
            and abs(self.discharge_pressure_pa / other.discharge_pressure_pa - 1) < _REACH / 2
            and abs(self.suction_temperature_k - other.suction_temperature_k) < 1.0
            and abs(self.speed_rpm / other.speed_rpm - 1) < 0.004
            and abs((self.ambient_temperature_k or 0) - (other.ambient_temperature_k or 0)) < 1.0
        )


class StepSweep(NamedTuple):
    """One entry for each discharge pressure; None where the step has no solution."""

    power_w: tuple[float | None, ...]
    mass_flow_kg_s: tuple[float | None, ...]
    standard_flow_kg_s: tuple[float | None, ...]
    safe: tuple[bool, ...]
    overloaded: tuple[bool, ...]


class Sweep(NamedTuple):
    discharge_pressure_pa: list[float]
    allowed_power_w: float | None
    steps: list[StepSweep]


def sweep(model: UnitModel, around: CurveConditions) -> Sweep:
    """Every step at each of a row of discharge pressures, but for those without a table. Run it in a pool."""
    centre_pa = around.discharge_pressure_pa
    low_pa = min(centre_pa, max(centre_pa * (1 - _REACH), around.suction_pressure_pa * _LEAST_RATIO))
    pressures_pa = np.linspace(low_pa, centre_pa * (1 + _REACH), _POINTS).tolist()
    tables = model.load_tables([around._replace(discharge_pressure_pa=each) for each in pressures_pa])
    found = [index for index, error in enumerate(tables.errors) if error is None]
    if not found:
        raise NoSolutionError(str(tables.errors[-1]))
    standard_kg_s = tables.standard_flow_kg_s(model.gas.specific_gravity)
    columns = (
        [tuple(None if math.isnan(value) else value for value in step) for step in figures[found].T.tolist()]
        for figures in (tables.power_w, tables.mass_flow_kg_s, standard_kg_s, tables.safe, tables.overloaded)
    )
    steps = [StepSweep._make(each) for each in zip(*columns, strict=True)]
    return Sweep([pressures_pa[index] for index in found], tables.allowed_power_w[found[0]], steps)


def curves(swept: Sweep, quantity: Quantity, display: Display) -> Figure:
    """The still layer. A curve is dotted where its step is unsafe."""
    kind = _kind(quantity)
    x = shown(display, "pressure", swept.discharge_pressure_pa)
    traces: list[Trace] = []
    ends: list[tuple[int, float]] = []
    for step, results in enumerate(swept.steps, 1):
        y = shown(display, kind, results.power_w if quantity == "power" else results.standard_flow_kg_s)
        style: dict[str, Any] = {"tone": "line-strong", "width": 1.1, "legendgroup": f"Step {step}"}
        safe = [value if is_safe else None for value, is_safe in zip(y, results.safe, strict=True)]
        traces.append(line(f"Step {step}", x, safe, **style))
        if safe != y:
            # One point further at each end, to join the solid part.
            unsafe = [value if None in safe[max(i - 1, 0) : i + 2] else None for i, value in enumerate(y)]
            traces.append(line(f"Step {step}, unsafe", x, unsafe, dash="2px,4px", **style))
        if y[-1] is not None:
            ends.append((step, y[-1]))
    allowed_w = swept.allowed_power_w if quantity == "power" else None
    drawn = [value for trace in traces for value in trace["y"] if value is not None]
    height = max(drawn) - min(drawn) if drawn else 0.0
    return figure(
        traces,
        showlegend=False,
        margin={"r": 26},
        hoverlabel={"namelength": -1},
        xaxis=axis("Discharge pressure", display, "pressure", range=[x[0], x[-1]]),
        yaxis=axis(quantity.capitalize(), display, kind),
        shapes=[limit_line("Allowed", display.value(kind, allowed_w))] if allowed_w else [],
        annotations=[
            note(str(step), 1, y, xref="paper", xshift=2)
            for step, y in _spaced(ends, _LABEL_GAP * height * (1 if quantity == "power" else 2))
        ],
    )


def live_point(
    step: int | None, discharge_pressure_pa: float, value_si: float | None, quantity: Quantity, display: Display
) -> Figure:
    """The live layer: where the unit runs, and which curve is drawn heavy."""
    if value_si is None:
        return figure([])
    x, y = display.value("pressure", discharge_pressure_pa), display.value(_kind(quantity), value_si)
    return figure([marker("Now", round(x, 3), round(y, 3))]) | {"emphasis": f"Step {step}"}


def _kind(quantity: Quantity) -> str:
    return "power" if quantity == "power" else "standard_flow"


def _spaced(ends: Sequence[tuple[int, float]], gap: float) -> list[tuple[int, float]]:
    kept: list[tuple[int, float]] = []
    for step, y in ends:
        if all(abs(y - other) >= gap for _, other in kept):
            kept.append((step, y))
    return kept
