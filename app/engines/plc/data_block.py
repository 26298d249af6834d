"""The fallback of the generated PLC program, for any number of stages: its constants, and the table that they give.

app/operations/plc_code/text/fallback.st does the same arithmetic in the PLC, and a test holds the two together.

For each step, every stage passes the same flow, capacity x density x (1 - clearance (R^(1/k) - 1)). A trial ratio R of
the first stage gives each later one's, and 22 halvings find the trial that ends at the discharge pressure. Each limit
is a weighted sum of 12 terms a stage (pressures, ratio, temperature, valve loss and inertia), and one below zero makes
the step -1. The load is such a sum of 8 terms a stage: adiabatic work and valve losses, by volumetric efficiency.

What Hickman and Milum (2003), Appendix B, does, what is done here, and why:

- Calls an interstage balance that it does not print. Here: a fixed number of halvings. The scan time is bounded, and it
  cannot diverge.
- Averages the measured and the stated drop. Here: takes the larger. Half of a fouled cooler's drop would be missed.
- Solves Redlich-Kwong four times for each step. Here: z falls linearly with pressure, and the fit takes up the rest.
  Over a band of gas, one equation of state is no closer.
- Textbook formulas at the flanges. Here: weights fitted to the full model, for each throw's and stage's limits. Flange
  temperatures and rod loads are below the real ones.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from app.engines.plc.constants import FallbackRange
from app.engines.plc.fallback import FallbackStep
from app.engines.recip.envelope import LABELS
from app.engines.recip.layout import Array
from app.errors import NoSolutionError

MIN_STAGE_RATIO = 1.01
LARGEST_DROP = 0.1  # of the next stage's suction pressure, as in Hickman and Milum
_HALVINGS = 22
_REFERENCE_K = 300.0


@dataclass(frozen=True, kw_only=True, eq=False)
class DataBlock:
    """SI, with absolute pressures. A drop is that after its stage: pd = gain · (next suction, or line) + drop."""

    range: FallbackRange
    exponent: float  # cp/cv
    inlet_gain: float
    inlet_drop_pa: float
    # [stage]
    outlet_gain: Array
    outlet_drop_pa: Array
    cooled_k: Array  # at the suction of this stage: stated, lowest and highest, so [3, stage]; 0 without a cooler
    pressure_scale_pa: Array
    z_slope: Array
    # [step, stage]
    capacity: Array
    clearance: Array
    load_weights: Array  # [step, term], in W
    # For each limit that some step can reach: that step from 1, the limit's key, and [limit, term].
    limit_steps: Array
    limit_keys: tuple[str, ...]
    limit_weights: Array

    @property
    def passes(self) -> int:
        return _HALVINGS if len(self.z_slope) > 1 else 1

    def as_dict(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in values.items()}

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> "DataBlock":
        given: dict[str, Any] = {name: np.array(x) if isinstance(x, list) else x for name, x in values.items()}
        span = FallbackRange._make(tuple(ends) for ends in values["range"])
        given.update(range=span, limit_keys=tuple(values["limit_keys"]))
        return cls(**given)


class Conditions(NamedTuple):
    """Each is a number, or an array that broadcasts against [point, step]."""

    suction_pressure_pa: Any
    discharge_pressure_pa: Any
    suction_temperature_k: Any
    speed_rpm: Any
    stage_k: Sequence[Any]  # at the suction of stage 2 and on
    drops_pa: Sequence[Any]  # measured before stage 2 and on; 0 where it is not


class Terms(NamedTuple):
    """[..., step], and [..., step, term] for the two sums."""

    least_ratio: Array
    flow_kg_s: Array
    load: Array
    limit: Array


def relative_density(pressure: Any, temperature: Any, z_slope: Any) -> Any:
    """P / (T Z) with Z = 1 - slope · P / T³, at least 0.3. P is over the stage's scale, and T over 300 K."""
    return pressure / (temperature * np.maximum(1 - z_slope * pressure / temperature**3, 0.3))


def _balance(block: DataBlock, at: Conditions) -> tuple[list[tuple[Any, Any, Any]], Array]:
    """Each stage's suction pressure, temperature over 300 K and ratio, and the flow for each rpm.

        flow = capacity · density · (1 - clearance (R^(1/k) - 1))

    is the same in every stage. A trial ratio of the first stage gives the flow, and that each later stage's ratio.
    Halving finds the trial that ends at the discharge pressure, in a fixed number of passes.

    Source: the balance, the measured temperatures and the drop are Hickman and Milum's, Appendix B, which does not
    print its solver. It averages the measured and the stated drop, where this takes the larger.
    """
    k, last = block.exponent, len(block.z_slope) - 1
    inlet_pa = at.suction_pressure_pa * block.inlet_gain - block.inlet_drop_pa
    outlet_pa = at.discharge_pressure_pa * block.outlet_gain[last] + block.outlet_drop_pa[last]
    low = np.ones(len(block.capacity))
    high = low * np.maximum(outlet_pa / inlet_pa, 1.0) ** (1 / k)
    for _ in range(block.passes):
        trial = (low + high) / 2 if last else high
        stages, suction_pa, warmth, squeeze = [], inlet_pa, at.suction_temperature_k / _REFERENCE_K, trial
        for stage in range(last + 1):
            density = relative_density(suction_pa / block.pressure_scale_pa[stage], warmth, block.z_slope[stage])
            full, clearance = block.capacity[:, stage] * density, block.clearance[:, stage]
            if stage == 0:
                flow = full * (1 - clearance * (squeeze - 1))
            else:
                squeeze = np.minimum(np.maximum(1 + (1 - flow / full) / clearance, 1.0), 20.0)
            ratio = squeeze**k
            stages.append((suction_pa, warmth, ratio))
            discharge_pa = suction_pa * ratio
            if stage < last:
                stated_pa = (discharge_pa - block.outlet_drop_pa[stage]) / block.outlet_gain[stage]
                measured_pa = discharge_pa - np.minimum(at.drops_pa[stage], LARGEST_DROP * stated_pa)
                suction_pa = np.maximum(np.minimum(stated_pa, measured_pa), discharge_pa / 2)
                warmth = at.stage_k[stage] / _REFERENCE_K if block.cooled_k[0, stage + 1] else warmth * ratio / squeeze
        over = discharge_pa > outlet_pa
        low, high = np.where(over, low, trial), np.where(over, trial, high)
    stages[last] = suction_pa, warmth, outlet_pa / suction_pa * np.ones_like(low)
    return stages, np.maximum(flow, 0.0)


def terms(block: DataBlock, at: Conditions) -> Terms:
    """What a step's load and each of its margins are weighted sums of.

    For each stage, with P and T scaled as in `relative_density`, n the speed over the highest, x = ln R and
    θ = R^(1 - 1/k): the adiabatic work n P (θ - 1), the valve loss V = n² · density, and the volumetric efficiency
    are those of Hickman and Milum's Appendix B. Their products, which take up the real gas and the inertia, are ours.
    """
    stages, flow = _balance(block, at)
    speed = at.speed_rpm / block.range.speed_rpm[1]
    inertia = speed * speed
    load, limit, least = [1.0, speed], [1.0, inertia], np.inf
    for stage, (suction_pa, warmth, ratio) in enumerate(stages):
        least = np.minimum(least, ratio)
        ratio = np.maximum(ratio, 1.0)
        p, x, squeeze = suction_pa / block.pressure_scale_pa[stage], np.log(ratio), ratio ** (1 / block.exponent)
        valve = inertia * relative_density(p, warmth, block.z_slope[stage])
        filling = 1 - block.clearance[:, stage] * (squeeze - 1)
        work, loss = speed * p * (ratio / squeeze - 1), speed * valve
        drawn = work * filling
        load += [drawn, drawn * p, drawn * warmth, drawn * x, work, loss, loss * filling, loss * p]
        limit += [p, p * ratio, x, x * x, warmth, warmth * x, valve, valve * x, inertia * x, p * x, inertia / p, p * p]
    load_terms, limit_terms = (np.stack(np.broadcast_arrays(*each), axis=-1) for each in (load, limit))
    return Terms(np.asarray(least), flow * at.speed_rpm, load_terms, limit_terms)


def tables(block: DataBlock, at: Conditions) -> list[tuple[FallbackStep, ...]]:
    """One for each point. The range is not checked."""
    found = terms(block, at)
    count = len(block.capacity)
    power_w = (found.load * block.load_weights).sum(axis=-1).reshape(-1, count)
    reasons: list[list[tuple[str, ...]]] = [[()] * count for _ in power_w]
    for point, step in np.argwhere((found.least_ratio.reshape(-1, count) < MIN_STAGE_RATIO) | ~(power_w > 0)).tolist():
        reasons[point][step] = ("Gas may blow through",)
    if block.limit_keys:
        margins = (found.limit[..., block.limit_steps - 1, :] * block.limit_weights).sum(axis=-1)
        for point, limit in np.argwhere(~(margins.reshape(len(power_w), -1) >= 0)).tolist():
            step = int(block.limit_steps[limit]) - 1
            reasons[point][step] = reasons[point][step] or (LABELS[block.limit_keys[limit]],)
    rows = zip(power_w.tolist(), found.flow_kg_s.reshape(-1, count).tolist(), reasons, strict=True)
    return [tuple(map(FallbackStep, *row)) for row in rows]


def block_table(
    block: DataBlock,
    *,
    suction_pressure_pa: float,
    discharge_pressure_pa: float,
    suction_temperature_k: float,
    speed_rpm: float,
    stage_suction_temperatures_k: Sequence[float | None] = (),
    stage_drops_pa: Sequence[float | None] = (),
) -> tuple[FallbackStep, ...]:
    """Every step at these line conditions. The last two are measured before stage 2 and on, or None.

    Raises NoSolutionError outside the fitted range.
    """
    lines = suction_pressure_pa, discharge_pressure_pa, suction_temperature_k, speed_rpm
    measured_k, drops_pa = dict(enumerate(stage_suction_temperatures_k, 1)), dict(enumerate(stage_drops_pa, 1))
    later = range(1, len(block.z_slope))
    stage_k = [measured_k.get(stage) or block.cooled_k[0, stage] for stage in later]
    spans = [block.cooled_k[1:, stage] if block.cooled_k[0, stage] else (0, math.inf) for stage in later]
    if not all(
        low <= value <= high for value, (low, high) in zip((*lines, *stage_k), (*block.range, *spans), strict=True)
    ):
        raise NoSolutionError("The conditions are outside the range that the PLC's fallback was fitted for.")
    return tables(block, Conditions(*lines, stage_k, [drops_pa.get(stage) or 0.0 for stage in later]))[0]
