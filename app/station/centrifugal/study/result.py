"""The answer to one case of a study: its verdict, warnings and traces."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, Literal, Self

from pydantic import BaseModel, Field

from app.engines.centrifugal import dynamics
from app.engines.centrifugal.dynamics.system import Sample
from app.engines.centrifugal.dynamics.trip_limits import CV_REACH, LONGEST_DELAY_S
from app.engines.gas.mixture import MAX_TEMPERATURE_K
from app.station.measures.display import Display
from app.station.tables.reading import write_csv

# Label and display kind of each trace.
TRACES = {
    "speed_rpm": ("Speed", "speed"),
    "surge_margin": ("Surge margin", "percent"),
    "mass_flow_kg_s": ("Mass flow", "mass_flow"),
    "volume_flow_m3_s": ("Actual inlet flow", "volume_flow"),
    "head_j_kg": ("Polytropic head", "head"),
    "suction_pressure_pa": ("Suction pressure", "pressure"),
    "discharge_pressure_pa": ("Discharge pressure", "pressure"),
    "gas_power_w": ("Gas power", "power"),
    "valve_position": ("Recycle valve", "percent"),
    "recycle_flow_kg_s": ("Recycle flow", "mass_flow"),
    "suction_temperature_k": ("Suction temperature", "temperature"),
    "discharge_temperature_k": ("Discharge temperature", "temperature"),
}


class ValveLimits(BaseModel):
    longest_delay_s: float | None = Field(
        description=f"That avoids surge, searched up to {LONGEST_DELAY_S:g} s. Null if even no delay surges."
    )
    smallest_cv: float | None = Field(
        description=f"That avoids surge, searched within {CV_REACH:g} times the valve's. Null if none there does."
    )
    searched_cv: tuple[float, float]

    def in_words(self) -> tuple[str, str]:
        """Each rounded to its safe side."""
        delay_s, cv, (least, most) = self.longest_delay_s, self.smallest_cv, self.searched_cv
        delay = "none avoids surge" if delay_s is None else f"{int(1000 * delay_s):,} ms"
        size = f"none up to {most:,.0f}" if cv is None else f"{math.ceil(cv):,}"
        return (
            f"over {LONGEST_DELAY_S:g} s" if delay_s == LONGEST_DELAY_S else delay,
            f"under {size}" if cv and cv < 1.001 * least else size,
        )


class Overheating(BaseModel):
    side: Literal["suction", "discharge"]
    limit_k: float
    from_s: float
    peak_k: float

    def in_words(self, display: Display, whose: str = "The") -> str:
        limit, peak = display.text("temperature", self.limit_k), display.text("temperature", self.peak_k)
        rough = " (beyond the gas model's range, so a rough figure)" if self.peak_k > MAX_TEMPERATURE_K else ""
        return f"{whose} {self.side} overheats: it passes {limit} at {self.from_s:.1f} s and reaches {peak}{rough}."


class DecisiveDefault(BaseModel):
    """A key that the station file leaves out, and a plausible value of it that gives another verdict."""

    key: str
    default: str
    tried: str
    outcome: Literal["surges", "survives", "overheats"] = Field(description="With the value tried.")

    def in_words(self) -> str:
        return f"{self.key} at {self.tried} (default: {self.default})"


def _defaults_in_words(defaults: Sequence[DecisiveDefault]) -> Iterator[str]:
    for outcome, then in (
        ("surges", "There is surge"),
        ("survives", "There is no surge"),
        ("overheats", "The gas overheats"),
    ):
        if named := [each.in_words() for each in defaults if each.outcome == outcome]:
            which = f"any one of: {'; '.join(named)}" if named[1:] else named[0]
            yield f"This verdict depends on a default. {then} with {which}. Enter real values in the station file."


class WaveTravel(BaseModel):
    """How long a pressure wave takes from a valve to the compressor's flanges."""

    to_discharge_s: float
    to_suction_s: float


class UnitTransient(BaseModel):
    """What one unit goes through. The lists run in step with `time_s`."""

    surged: bool = Field(description="The surge line was crossed.")
    surged_at_s: float | None
    min_surge_margin: float | None = Field(description="-1 if the flow reversed.")
    min_surge_margin_at_s: float | None
    flow_reversals: int
    overheating: list[Overheating] = []
    max_suction_temperature_k: float
    max_discharge_temperature_k: float
    max_valve_position: float
    recycled_kg: float
    time_s: list[float]
    speed_rpm: list[float]
    mass_flow_kg_s: list[float]
    volume_flow_m3_s: list[float]
    head_j_kg: list[float]
    suction_pressure_pa: list[float]
    discharge_pressure_pa: list[float]
    gas_power_w: list[float]
    valve_position: list[float]
    surge_margin: list[float | None] = Field(description="At most 5. Null below a quarter of the map's top speed.")
    recycle_flow_kg_s: list[float] = Field(description="Through the recycle valve and the hot one together.")
    suction_temperature_k: list[float]
    discharge_temperature_k: list[float]

    @classmethod
    def of(cls, transient: dynamics.Transient, **more: Any) -> Self:
        traces = dict(zip(Sample._fields, zip(*transient.samples, strict=True), strict=True))
        recycle = pairwise(zip(traces["time_s"], transient.recycle_flow_kg_s, strict=True))
        summary = {
            "max_suction_temperature_k": max(transient.suction_temperature_k),
            "max_discharge_temperature_k": max(transient.discharge_temperature_k),
            "max_valve_position": max(traces["valve_position"]),
            "recycled_kg": sum((end_s - begin_s) * (a + b) for (begin_s, a), (end_s, b) in recycle) / 2,
        }
        return cls.model_validate({**vars(transient), **traces, **summary, **more})


class AlongsideResult(UnitTransient):
    """A parallel unit, which holds its speed with its anti-surge controller at work."""

    unit: str
    beyond_choke_at_s: float | None = Field(default=None, description="When it left its map on the right, if it did.")


class CaseResult(UnitTransient):
    """A simulated transient. The lists run in step with `time_s`."""

    initial_decay_per_s: float | None = Field(description="A fraction of the starting speed, as driver power ends.")
    limits: ValveLimits | None = None
    warnings: list[str] = Field(default=[], description="In words and metric units: heat, other units, defaults.")
    decisive_defaults: list[DecisiveDefault] | None = Field(default=None, description="Null if they were not sought.")
    wave_travel_s: dict[str, WaveTravel] = Field(default={}, description="By valve, for those with lengths of pipe.")
    alongside: list[AlongsideResult] = []

    @classmethod
    def of(cls, transient: dynamics.Transient, **more: Any) -> Self:
        waves = {
            valve: WaveTravel(to_discharge_s=to_discharge_s, to_suction_s=to_suction_s)
            for valve, (to_discharge_s, to_suction_s) in transient.wave_travel_s.items()
        }
        return super().of(transient, **{"alongside": [], "wave_travel_s": waves, **more})

    def warnings_in(self, display: Display) -> list[str]:
        found = []
        if self.overheating:
            cure = "Surge heats the gas." if self.flow_reversals else "Cool the recycled gas, or recycle for less time."
            found.append(" ".join([*(each.in_words(display) for each in self.overheating), cure]))
        for other in self.alongside:
            if other.surged:
                found.append(f"Unit {other.unit}, in parallel, surges at {other.surged_at_s:.2f} s.")
            if other.beyond_choke_at_s is not None:
                found.append(f"Unit {other.unit}, in parallel, runs beyond choke at {other.beyond_choke_at_s:.2f} s.")
            found += (each.in_words(display, f"Unit {other.unit}'s") for each in other.overheating)
        return [*found, *_defaults_in_words(self.decisive_defaults or ())]


def results_csv(results: Sequence[tuple[str, CaseResult]], display: Display) -> bytes:
    """Named cases one below the other, in the reader's units."""
    header = ["Simulated case", "Time (s)", *(f"{label} ({display.unit(kind)})" for label, kind in TRACES.values())]

    def shown(result: UnitTransient, name: str, kind: str) -> list[float | None]:
        decimals = display.decimals(kind) + 2
        return [None if si is None else round(display.value(kind, si), decimals) for si in getattr(result, name)]

    units: list[tuple[str, UnitTransient]] = []
    for title, case in results:
        units += (title, case), *((f"{title}: unit {other.unit}, in parallel", other) for other in case.alongside)
    rows = (
        (title, *row)
        for title, result in units
        for row in zip(result.time_s, *(shown(result, name, kind) for name, (_, kind) in TRACES.items()), strict=True)
    )
    return b"".join(write_csv(header, rows))
