"""The fallback's constants, fitted so that it stays on the safe side of the full model over a stated range.

The full model is solved at 252 points on a grid over the range, for the worst of three gases. Each step's power factors
come from least squares on relative error, are raised until no point is under-predicted, and get 2 % more. Each limit is
set where the first margin runs out between two grid points, with some of it kept in hand: 2 % of a rod rating, 0.3 % of
the absolute temperature, 8 % of a volumetric efficiency limit, and 15 % and 8 % of the reversal angle and load. Flow is
a plain best fit, for ranking steps only.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from app.engines.gas import Gas
from app.engines.gas.components import CONSTANTS
from app.engines.plc.constants import FallbackConstants, FallbackRange, Guard, StepConstants
from app.engines.plc.full_model_grid import FullModelGrid
from app.engines.recip import Compressor
from app.engines.recip.frame import prepare
from app.engines.recip.layout import Array
from app.errors import InputError, NoSolutionError

# What is kept in hand for the space between the grid's points.
POWER_MARGIN = 0.02
PRESSURE_MARGIN = 0.002  # the PLC computes these limits exactly, so this is for its rounding only
MIN_PRESSURE_RATIO = 1.01
# The limits that each of the fallback's tests stands for, and the share of each that is kept in hand.
FILLING = {"blank_off": 0.02, "suction_volumetric_efficiency": 0.08, "discharge_volumetric_efficiency": 0.08}
TEMPERATURE = {"discharge_temperature": 0.003}
COMPRESSION = {"rod_compression": 0.02, "net_rod_compression": 0.02, "rod_total": 0.02}
TENSION = {"rod_tension": 0.02, "net_rod_tension": 0.02}
REVERSAL = {"reversal_angle": 0.15, "reversal_load": 0.08}
_BEYOND = 1.05  # a limit that the range never reaches is put this far past the range's furthest value


def fit_fallback(
    compressor: Compressor,
    gas: Gas,
    span: FallbackRange,
    atmospheric_pressure_pa: float = 101325.0,
    other_gases: Sequence[Gas] = (),
) -> FallbackConstants:
    """The table of constants for a single-stage unit. `verify_fallback` tests it on other points.

    It holds for `other_gases` too, which the PLC need not tell from `gas`.

    Raises InputError for more stages or a wrong range, and NoSolutionError where the gas is beyond either model.
    """
    if compressor.services:
        raise InputError(
            "The PLC's fallback models one service, and this unit's frame has several on one driver. "
            "Such a unit needs the fallback of its maker."
        )
    if len(compressor.stages) > 1:
        raise InputError(
            f"The PLC's fallback models a single stage, and this unit has {len(compressor.stages)}. "
            "The program of `crosshead plc-code` has a fallback for several."
        )
    for name, (low, high) in span._asdict().items():
        if not 0 < low <= high < math.inf:
            what = name.rpartition("_")[0].replace("_", " ")
            raise InputError(f"The range of {what} must run from a lower to a higher value, both above zero.")
    shared = _shared_constants(compressor, gas, span)
    grid = FullModelGrid(compressor, [gas, *other_gases], atmospheric_pressure_pa, shared)
    return shared._replace(steps=tuple(_step(grid, shared, index) for index in range(len(compressor.steps))))


def _shared_constants(compressor: Compressor, gas: Gas, span: FallbackRange) -> FallbackConstants:
    stage = compressor.stages[0]
    parts = [(share, CONSTANTS[name]) for name, share in gas.mole_fractions.items()]
    critical_k = sum(share * part.critical_temperature_k for share, part in parts)  # Kay's rule
    if span.suction_temperature_k[0] < critical_k:
        raise NoSolutionError(
            "The range reaches below this gas's pseudo-critical temperature, where the PLC's gas model cannot tell "
            "gas from liquid."
        )
    lowest_pa = span.suction_pressure_pa[0] * (1 - stage.suction_drop.fraction) - stage.suction_drop.fixed_pa
    if lowest_pa <= 0:
        raise InputError("The suction line loss is larger than the lowest suction pressure of the range.")
    highest_pa = span.discharge_pressure_pa[1] * (1 + stage.discharge_drop.fraction) + stage.discharge_drop.fixed_pa
    limits = {check.key: check.limit for check in prepare(compressor).checks.checks}

    def highest(key: str, in_range: float) -> float:
        return min(limits.get(key, math.inf) * (1 - PRESSURE_MARGIN), in_range * _BEYOND)

    nearly_ideal = gas.state(1e4, span.suction_temperature_k[1])
    return FallbackConstants(
        range=span,
        heat_capacity_ratio=nearly_ideal.cp_j_kg_k / nearly_ideal.cv_j_kg_k,
        critical_temperature_k=critical_k,
        critical_pressure_pa=sum(share * part.critical_pressure_mpa * 1e6 for share, part in parts),
        suction_drop_fraction=stage.suction_drop.fraction,
        suction_drop_pa=stage.suction_drop.fixed_pa,
        discharge_drop_fraction=stage.discharge_drop.fraction,
        discharge_drop_pa=stage.discharge_drop.fixed_pa,
        auxiliary_power_w=compressor.auxiliary_power_w * (1 + POWER_MARGIN),
        min_volumetric_efficiency=min(limits.get("suction_volumetric_efficiency", 0.0), 0.9),
        min_pressure_ratio=MIN_PRESSURE_RATIO,
        max_pressure_ratio=highest("pressure_ratio", highest_pa / lowest_pa),
        max_discharge_pressure_pa=highest("discharge_pressure", highest_pa),
        max_pressure_difference_pa=highest("pressure_difference", highest_pa - lowest_pa),
        steps=(),
    )


def _step(grid: FullModelGrid, shared: FallbackConstants, step: int) -> StepConstants:
    def left(kept: dict[str, float]) -> Array:
        margins: Array = grid.margins(step, kept) - np.array([*kept.values()])
        return margins

    def ceiling(name: str, kept: dict[str, float]) -> float:
        found = grid.ceiling(grid.term(name), left(kept))
        return float(grid.term(name).max()) * _BEYOND if found is None else found * (1 - 1e-6)

    # Load matters only where the step can be passed, which includes the stretch up to its border.
    worst = left(FILLING | TEMPERATURE | COMPRESSION | TENSION).min(axis=1)
    columns = [grid.term(name) for name in ("expansion", "adiabatic", "losses", "flow")]
    power_w = grid.power_w[:, step] - shared.auxiliary_power_w / (1 + POWER_MARGIN)
    rows = np.column_stack([*columns, power_w, grid.flow_kg_s[:, step]])
    if (worst >= 0).any():
        rows = np.concatenate([rows[worst >= 0], grid.at_zero_margin(worst, rows)])
    expansion, adiabatic, losses, flow, power_w, flow_kg_s = rows.T
    return StepConstants(
        *_power(expansion, adiabatic, losses, power_w),
        *_flow(expansion, flow_kg_s / flow),
        limiting_clearance=(1 - shared.min_volumetric_efficiency) / ceiling("expansion", FILLING),
        max_adiabatic_temperature_k=ceiling("adiabatic_k", TEMPERATURE),
        compression=_guard(grid, left(COMPRESSION)),
        tension=_guard(grid, left(TENSION)),
        reversal=_guard(grid, left(REVERSAL)),
    )


def _power(expansion: Array, adiabatic: Array, losses: Array, power_w: Array) -> tuple[float, float, float, float]:
    """Clearance and the three factors that over-predict least while they never under-predict.

    For each trial clearance the factors come from least squares on relative error, none negative, and are then
    raised until the worst point is covered.
    """
    clearances = np.linspace(0, 1 / expansion.max(), 60, endpoint=False)
    drawn = 1 - clearances[:, None] * expansion
    parts = np.stack([adiabatic * drawn, losses * drawn, np.broadcast_to(losses, drawn.shape)], axis=2)
    parts /= np.maximum(power_w, 1e-9)[:, None]
    scale = parts.mean(axis=1, keepdims=True)
    parts /= scale
    gram, moment = parts.transpose(0, 2, 1) @ parts + 1e-9 * np.eye(3), parts.sum(axis=1)
    least_excess, best = math.inf, (0.0, 0.0, 0.0, 0.0)
    for used in (list(some) for count in (3, 2, 1) for some in combinations(range(3), count)):
        factors = np.zeros_like(moment)
        factors[:, used] = np.linalg.solve(gram[:, used][:, :, used], moment[:, used, None])[..., 0]
        factors = np.maximum(factors, 0.0)
        predicted = (parts @ factors[..., None])[..., 0]
        lowest = predicted.min(axis=1)
        excess = predicted.mean(axis=1) / lowest
        trial = int(excess.argmin())
        if excess[trial] < least_excess:
            a1, a3, d3 = (factors[trial] / scale[trial, 0] / lowest[trial] * (1 + POWER_MARGIN)).tolist()
            least_excess, best = excess[trial], (float(clearances[trial]), a1, a3, d3)
    return best


def _flow(expansion: Array, flow_per_term: Array) -> tuple[float, float]:
    """Clearance and factor by plain least squares: flow only ranks steps, and no limit rests on it."""
    (factor, slope), *_ = np.linalg.lstsq(np.column_stack([np.ones_like(expansion), expansion]), flow_per_term)
    return (float(-slope / factor), float(factor)) if factor > 0 else (0.0, 0.0)


def _guard(grid: FullModelGrid, margins: Array) -> Guard:
    """The plane that follows the border most closely, moved until every point that fails lies beyond it."""
    used = 1 - margins.min(axis=1)
    if used.max() <= 1 and np.ptp(used) == 0:
        return Guard()  # the unit has no such limit
    scale = np.append(grid.terms[:, :4].mean(axis=0), 1.0)
    parts = np.column_stack([grid.terms[:, :4], np.ones_like(used)]) / scale
    border = grid.at_zero_margin(1 - used, parts)
    rows, wanted = np.concatenate([parts, border]), np.concatenate([used, np.ones(len(border))])
    best_kept, best = -1, np.zeros(5)
    # A reversal's margin is far from linear, so several widths of the band that counts are tried.
    for band in (10.0, 0.3, 0.1, 0.03):
        weight = 1 / (np.abs(wanted - 1) + band) ** 2
        plane = np.linalg.lstsq(rows * weight[:, None], wanted * weight, rcond=1e-9)[0]
        index = parts @ plane
        ceiling = grid.ceiling(index, margins)
        plane[4] += min(0.99 - index.max(), 0.0) if ceiling is None else 1 + 1e-6 - ceiling
        kept = int((parts @ plane <= 1).sum())
        if kept > best_kept:
            best_kept, best = kept, plane
    return Guard(*(best / scale).tolist())
