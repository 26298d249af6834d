"""A data block's constants, fitted so that they stay on the safe side of the full model for every gas of the band.

The full model is solved at 1,500 random points, each with the file's gas, the leanest and the richest, and the worst of
the three counts. Each sum comes from least squares. It is then moved to the safe side by 1.3 times its worst error,
with each point left out of its own fit, and by a fixed share: 0.5 % of load, 0.3 % of a rod rating, 0.2 % of the
absolute temperature, 3 % of a volumetric efficiency limit, and 15 % and 4 % of the reversal angle and load.
"""

from dataclasses import replace

import numpy as np

from app.engines.gas import GasStateError
from app.engines.plc.coverage import Case, Coverage, conditions, draw_cases, full_tables
from app.engines.plc.data_block import MIN_STAGE_RATIO, DataBlock, relative_density, terms
from app.engines.recip import StageResult
from app.engines.recip.compact import LoadTables
from app.engines.recip.envelope import NO_SOLUTION
from app.engines.recip.frame import prepare
from app.engines.recip.layout import Array

POINTS = 1500
LOAD_KEPT = 0.005
# The share of each limit kept in hand, beside the fit's own error. A step's limits are fitted in this order, each only
# where those before it leave the step open, which keeps the kinks of a failed step out of the later ones.
KEPT = {
    NO_SOLUTION: 0.1,
    "blank_off": 0.01,
    "suction_volumetric_efficiency": 0.03,
    "discharge_volumetric_efficiency": 0.03,
    "discharge_pressure": 0.002,
    "pressure_difference": 0.003,
    "pressure_ratio": 0.003,
    "discharge_temperature": 0.002,
    **dict.fromkeys(("rod_compression", "rod_tension", "rod_total", "net_rod_compression", "net_rod_tension"), 0.003),
    "reversal_load": 0.04,
    "reversal_angle": 0.15,
}
_NEAR = 10  # times what is kept: within this of a limit, the fitted margin must be below the true one
_ERROR_KEPT = 1.3  # times the worst error seen
_BALANCE_POINTS = 400
_ROUNDS = 6
_LEAST_POINTS = 8  # for each weight


def fit_block(coverage: Coverage, points: int = POINTS) -> DataBlock:
    """`check_block` tests it on other points. Raises InputError for a machine or a range that it cannot fit."""
    coverage.require_supported()
    cases = draw_cases(coverage, points, seed=0)
    own, *others = coverage.band.extremes()
    usual = full_tables(coverage, cases, [own])
    power_w, margins = usual.power_w, usual.margins
    for gas in others:
        of_gas = full_tables(coverage, cases, [gas])
        power_w, margins = np.maximum(power_w, of_gas.power_w), np.minimum(margins, of_gas.margins)
    block = _balance_constants(coverage, cases, usual)
    found = terms(block, conditions(cases, usual))
    keys = [check.key for check in usual.checks]
    loads, limits = [], []
    for step in range(len(block.capacity)):
        solved = np.isfinite(power_w[:, step])
        openness = (found.least_ratio[:, step] - MIN_STAGE_RATIO) / 0.001
        columns = [(NO_SOLUTION, np.where(solved, 1.0, -1.0))] + [
            (key, np.where(solved, margins[:, step, column], np.nan)) for column, key in enumerate(keys) if key in KEPT
        ]
        for key, margin in _distinct(columns):
            rows = _open_rows(openness, np.isfinite(margin), found.limit.shape[-1])
            if len(rows) and margin[rows].min() < _NEAR * KEPT[key]:
                weights = _limit(found.limit[rows, step], margin[rows], KEPT[key])
                limits.append((step + 1, key, weights))
                openness = np.minimum(openness, found.limit[:, step] @ weights / KEPT[key])
        rows = _open_rows(openness, solved & (power_w[:, step] > 0), found.load.shape[-1])
        enough = len(rows) >= _LEAST_POINTS * found.load.shape[-1]
        loads.append(_load(found.load[rows, step], power_w[rows, step]) if enough else np.zeros(found.load.shape[-1]))
    return replace(
        block,
        load_weights=_single(np.array(loads)),
        limit_steps=np.array([step for step, _, _ in limits], dtype=int),
        limit_keys=tuple(key for _, key, _ in limits),
        limit_weights=_single(np.array([weights for *_, weights in limits])),
    )


def _single(values: Array) -> Array:
    """To the digits that a PLC's REAL holds."""
    return np.array([float(f"{value:.7g}") for value in values.ravel()]).reshape(values.shape)


def _balance_constants(coverage: Coverage, cases: list[Case], usual: LoadTables) -> DataBlock:
    """Clearances from the geometry, and capacities that give the full model's delivered flow, so net of drop-out."""
    compressor, gas = coverage.compressor, coverage.band.gas
    layout, count = prepare(compressor).layout, len(compressor.stages)
    ideal = gas.state(1e4, max(coverage.range.suction_temperature_k[1], 320.0))
    k = ideal.cp_j_kg_k / ideal.cv_j_kg_k
    swept = layout.swept_m3 * layout.active
    # Slip goes with ln R, which is about 0.75 k (R^(1/k) - 1) at usual ratios.
    lost = (swept * (layout.clearance + 0.75 * k * layout.slip)) @ layout.by_stage
    clearance = np.maximum(lost / ((swept * layout.trapped) @ layout.by_stage + 1e-12), 0.01)
    suction_pa, discharge_pa, suction_k = (
        usual.of_stages(field)[:_BALANCE_POINTS] for field in StageResult._fields[:3]
    )
    speed_rpm = np.array([case.lines[3] for case in cases])
    flow = (usual.mass_flow_kg_s / speed_rpm[:, None])[:_BALANCE_POINTS, :, None].repeat(count, axis=2)
    known = np.isfinite(flow)
    scale_pa, z_slope = np.full(count, coverage.range.suction_pressure_pa[1]), np.zeros(count)
    for stage in np.flatnonzero(known.any(axis=(0, 1))).tolist():
        scale_pa[stage], usual_k = np.nanmedian(suction_pa[..., stage]), float(np.nanmedian(suction_k[..., stage]))
        # Warmer, since a wet gas as given may be partly liquid there.
        warm_k = usual_k + 40 * (stage > 0)
        try:
            z_slope[stage] = (1 - gas.state(float(scale_pa[stage]), warm_k).z) * (warm_k / 300) ** 3
        except GasStateError:
            z_slope[stage] = z_slope[stage - 1] * scale_pa[stage] / scale_pa[stage - 1]
    filling = 1 - clearance * ((discharge_pa / suction_pa) ** (1 / k) - 1)
    predicted = relative_density(suction_pa / scale_pa, suction_k / 300, z_slope) * filling
    pumping = known & (discharge_pa > suction_pa).all(axis=-1, keepdims=True) & (filling > 0.1)
    capacity = np.where(pumping, flow, 0).sum(axis=0) / (np.where(pumping, predicted, 0).sum(axis=0) + 1e-12)
    first, last = compressor.stages[0].suction_drop, compressor.stages[-1].discharge_drop
    return DataBlock(
        range=coverage.range,
        exponent=k,
        inlet_gain=1 - first.fraction,
        inlet_drop_pa=first.fixed_pa,
        outlet_gain=np.append(layout.interstage_gain, 1 + last.fraction),
        outlet_drop_pa=np.append(layout.interstage_offset_pa, last.fixed_pa),
        cooled_k=coverage.cooled_k(),
        pressure_scale_pa=_single(scale_pa),
        z_slope=_single(z_slope),
        capacity=_single(np.maximum(capacity, 1e-12)),
        clearance=_single(clearance),
        load_weights=np.zeros(0),
        limit_steps=np.zeros(0, dtype=int),
        limit_keys=(),
        limit_weights=np.zeros(0),
    )


def _distinct(columns: list[tuple[str, Array]]) -> list[tuple[str, Array]]:
    """In the order of `KEPT`, without a throw or stage that another always reaches the same limit before."""
    found: list[tuple[str, Array]] = []
    order = list(KEPT)
    for key, margin in sorted(columns, key=lambda each: (order.index(each[0]), float(np.nansum(each[1])))):
        if not any(key == other and not (margin < worse - 1e-6).any() for other, worse in found):
            found.append((key, margin))
    return found


def _open_rows(openness: Array, known: Array, weights: int) -> Array:
    """The points where the step is still open or nearly so, and the next nearest if those are too few to fit on."""
    ranked = np.flatnonzero(known)[np.argsort(-openness[known], kind="stable")]
    return ranked[: max(int((openness[known] > -_NEAR).sum()), _LEAST_POINTS * weights)]


def _least_squares(parts: Array, wanted: Array, weight: Array) -> tuple[Array, Array]:
    """The weights, and each point's value by a fit that left it out. Damped, so that 32 bits can sum the terms."""
    rows = parts * weight[:, None]
    scale = np.sqrt((rows * rows).mean(axis=0))
    rows = rows / scale
    spread = np.linalg.solve(rows.T @ rows + 1e-8 * len(rows) * np.eye(len(scale)), rows.T)
    weights = spread @ (wanted * weight) / scale
    leverage = np.minimum((rows * spread.T).sum(axis=1), 0.9)
    return weights, wanted + (parts @ weights - wanted) / (1 - leverage)


def _limit(parts: Array, margin: Array, kept: float) -> Array:
    """Weights whose sum follows the margin near zero, lowered until it is below it at every point near or past zero."""
    near, best_score, best = _NEAR * kept, -1.0, np.zeros(0)
    # Only the sign matters far from the limit, so several widths of the band that counts are tried.
    for band in (1000 * near, 3 * near, near):
        weights, unseen = _least_squares(parts, margin, 1 / (1 + (margin / band) ** 2))
        error = np.maximum(unseen, parts @ weights) - np.maximum(margin, -near)
        weights[0] -= _ERROR_KEPT * max(float(error[margin < near].max()), 0.0) + kept
        if (score := float((parts @ weights >= 0).sum())) > best_score:
            best_score, best = score, weights
    return best


def _load(parts: Array, power_w: Array) -> Array:
    """Least squares, then raised until no point is under-predicted. The points that it falls short of are given more
    weight in each round, so that it bends towards them and needs less raising."""
    weight = np.ones_like(power_w)
    scale_w = power_w + power_w.mean()
    for _ in range(_ROUNDS):
        weights, unseen = _least_squares(parts, power_w, weight / scale_w)
        short = (power_w - unseen) / scale_w
        weight = np.sqrt(weight * np.where(short > 0, 8.0, 1.0))
    raised = _ERROR_KEPT * max(float(short.max()), 0.0) + LOAD_KEPT / 2
    weights[0] += raised * power_w.mean()
    return np.asarray(weights / max(1 - raised, 0.01))
