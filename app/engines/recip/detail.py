"""One step in depth: each end's share of the work, its pressure-volume card, and each throw's load by crank angle."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.engines.gas import Gas, GasStateError
from app.engines.recip.duty import Case, frame_duty
from app.engines.recip.frame import frame_intakes, prepare, solve_frame
from app.engines.recip.machine import Compressor
from app.engines.recip.rod_load import CRANK_ANGLES_DEG
from app.engines.recip.stages.failures import FAILURES, NO_SUCTION, OUT_OF_RANGE
from app.engines.recip.streams import ServiceConditions
from app.errors import NoSolutionError, NotFoundError


class EndDetail(NamedTuple):
    """Power includes the mechanical efficiency, so the ends of a stage add up to the stage."""

    name: str  # as a step names it: "1.head_end"
    stage: int
    throw: int
    active: bool
    clearance_fraction: float  # with the step's pockets
    suction_volumetric_efficiency: float
    discharge_volumetric_efficiency: float
    power_w: float
    mass_flow_kg_s: float
    discharge_temperature_k: float
    volume_m3: tuple[float, ...]  # at each crank angle
    pressure_pa: tuple[float, ...]


class ThrowDetail(NamedTuple):
    """Loads at each crank angle, compression positive. Without a mass there is only the gas load."""

    throw: int
    gas_n: tuple[float, ...]
    inertia_n: tuple[float, ...] | None
    net_n: tuple[float, ...] | None


class StepDetail(NamedTuple):
    step: int
    crank_angle_deg: tuple[float, ...]  # each throw's own, from its head end's dead centre
    ends: tuple[EndDetail, ...]
    throws: tuple[ThrowDetail, ...]


def _unsolved(failure: int) -> NoSolutionError:
    return NoSolutionError(f"{FAILURES[failure].reason}.")


@np.errstate(all="ignore")
def step_detail(
    compressor: Compressor,
    gas: Gas,
    step: int,
    *,
    suction_pressure_pa: float,
    discharge_pressure_pa: float,
    suction_temperature_k: float,
    speed_rpm: float,
    atmospheric_pressure_pa: float = 101325.0,
    ambient_temperature_k: float | None = None,
    stage_suction_temperatures_k: Sequence[float | None] = (),
    services: Mapping[str, ServiceConditions] | None = None,
    sidestreams_kg_s: Mapping[int, float] | None = None,
) -> StepDetail:
    """The numbers behind one row of `load_table`. Raises as it does, and NoSolutionError for a row without numbers."""
    if not 1 <= step <= len(compressor.steps):
        raise NotFoundError(f"There is no step {step}: the unit's steps run from 1 to {len(compressor.steps)}.")
    row = step - 1
    prepared = prepare(compressor)
    layout, throws = prepared.layout, prepared.throws
    lines = suction_pressure_pa, discharge_pressure_pa, suction_temperature_k
    air = atmospheric_pressure_pa, ambient_temperature_k
    case = Case(gas, *lines, speed_rpm, *air, stage_suction_temperatures_k, services, sidestreams_kg_s)
    (taken,) = frame_intakes([frame_duty(compressor, case)])
    if isinstance(taken, GasStateError):
        raise taken
    if taken is None:
        raise _unsolved(NO_SUCTION)
    try:
        solution = solve_frame(prepared, layout, [taken], np.array([speed_rpm], dtype=float))
    except ArithmeticError:
        raise _unsolved(OUT_OF_RANGE) from None
    if solution.failures[row]:
        raise _unsolved(int(solution.failures[row]))

    states = solution.ends
    pressure_pa = throws.cards(np.array(row), np.arange(len(layout.ends))).pressures_pa(states)
    volume_m3 = (layout.clearance[row, :, None] + throws.filled) * layout.swept_m3[row, :, None]
    gas_n = throws.area_m2.T @ pressure_pa + throws.steady_n(solution.suction_pa[row], atmospheric_pressure_pa)[:, None]
    inertia_n = throws.inertia_n(speed_rpm)
    net_n = gas_n + inertia_n
    figures = np.array(
        [
            layout.clearance[row],
            np.maximum(states.efficiency[row], 0.0),
            states.discharge_efficiency[row],
            states.gas_power_w[row] / compressor.mechanical_efficiency,
            states.mass_flow_kg_s[row],
            states.discharge_temperature_k[row],
        ]
    )
    if not np.isfinite(figures.sum() + net_n.sum()):
        raise _unsolved(OUT_OF_RANGE)

    ends = tuple(
        EndDetail._make(
            (
                end.cylinder.end_names(end.side)[0],
                end.stage + 1,
                end.cylinder.throw,
                bool(layout.active[row, i]),
                *figures[:, i].tolist(),
                tuple(volume_m3[i].tolist()),
                tuple(pressure_pa[i].tolist()),
            )
        )
        for i, end in enumerate(layout.ends)
    )
    curves = tuple(
        ThrowDetail(
            number,
            tuple(gas_n[i].tolist()),
            tuple(inertia_n[i].tolist()) if throws.mass_kg[i] else None,
            tuple(net_n[i].tolist()) if throws.mass_kg[i] else None,
        )
        for i, number in enumerate(throws.numbers)
    )
    return StepDetail(step, tuple(CRANK_ANGLES_DEG.tolist()), ends, curves)
