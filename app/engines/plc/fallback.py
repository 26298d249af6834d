"""The load table that the PLC computes for itself: closed forms only, with no iteration."""

import math
from functools import cache
from typing import NamedTuple

from app.engines.plc.constants import EndConstants, FallbackConstants, ThrowConstants
from app.engines.plc.redlich_kwong import compressibility
from app.engines.plc.rod_load import Card, rod_load_reasons
from app.errors import InputError


class FallbackStep(NamedTuple):
    """One step's prediction. The step is safe when it has no reasons; flow is None while gas blows through."""

    power_w: float
    mass_flow_kg_s: float | None
    reasons: tuple[str, ...]


class _Flanges(NamedTuple):
    """What all ends share in one scan."""

    suction_pa: float
    discharge_pa: float
    suction_k: float
    suction_density_kg_m3: float
    ratio: float  # never below 1
    heating: float  # adiabatic discharge over suction temperature
    density_ratio: float
    work_j_m3: float  # adiabatic, for each cubic metre drawn in
    speed_rpm: float


class _End(NamedTuple):
    card: Card
    power_w: float
    mass_flow_kg_s: float
    filling: float  # suction volumetric efficiency, less slip


def fallback_table(
    constants: FallbackConstants,
    *,
    suction_pressure_pa: float,
    discharge_pressure_pa: float,
    suction_temperature_k: float,
    speed_rpm: float,
) -> tuple[FallbackStep, ...]:
    """Power, flow and safety of every step at these line pressures (absolute).

    Each end draws VE = 1 - clearance x (density ratio - 1) of its swept volume and takes the adiabatic work
    k / (k - 1) x Ps x (ratio^((k - 1) / k) - 1) x (Zs + Zd) / (2 Zs) for each unit of it, plus its valve losses.
    Raises InputError unless every input is positive, and NoSolutionError outside the gas model's range.
    """
    inputs = (suction_pressure_pa, discharge_pressure_pa, suction_temperature_k, speed_rpm)
    if not all(0 < value < math.inf for value in inputs):
        raise InputError("The PLC's fallback needs a running unit, and absolute pressures and temperature above zero.")
    flanges = _flanges(constants, *inputs)
    shared_reasons = _pressure_reasons(constants, flanges)
    blows_through = flanges.discharge_pa <= flanges.suction_pa

    @cache  # most steps differ from their neighbour on one throw only
    def throw(index: int, clearances: tuple[float | None, float | None]) -> tuple[float, float, list[str]]:
        return _throw(constants, flanges, constants.throws[index], clearances)

    first_alike = [constants.throws.index(each) for each in constants.throws]
    table = []
    for step in constants.steps:
        powers_w, flows_kg_s, reasons = zip(*map(throw, first_alike, step.clearances), strict=True)
        power_w = sum(powers_w) / constants.mechanical_efficiency + constants.auxiliary_power_w
        distinct = dict.fromkeys(reason for some in (shared_reasons, *reasons) for reason in some)
        table.append(
            FallbackStep(power_w * step.power_factor, None if blows_through else sum(flows_kg_s), (*distinct,))
        )
    return tuple(table)


def _flanges(c: FallbackConstants, line_in_pa: float, line_out_pa: float, suction_k: float, rpm: float) -> _Flanges:
    suction_pa = line_in_pa * (1 - c.suction_drop_fraction) - c.suction_drop_pa
    discharge_pa = line_out_pa * (1 + c.discharge_drop_fraction) + c.discharge_drop_pa
    z_suction = compressibility(suction_pa / c.critical_pressure_pa, suction_k / c.critical_temperature_k)
    # Below a ratio of one the gas blows through the valves uncompressed: that takes no work, and gives none back.
    ratio = max(discharge_pa / suction_pa, 1.0)
    exponent = 1 - 1 / c.heat_capacity_ratio
    heating = ratio**exponent
    z_discharge = compressibility(
        ratio * suction_pa / c.critical_pressure_pa, heating * suction_k / c.critical_temperature_k
    )
    return _Flanges(
        suction_pa,
        discharge_pa,
        suction_k,
        suction_density_kg_m3=suction_pa / (z_suction * c.gas_constant_j_kg_k * suction_k),
        ratio=ratio,
        heating=heating,
        density_ratio=ratio / heating * z_suction / z_discharge,
        work_j_m3=suction_pa * (heating - 1) / exponent * (z_suction + z_discharge) / (2 * z_suction),
        speed_rpm=rpm,
    )


def _pressure_reasons(c: FallbackConstants, at: _Flanges) -> list[str]:
    reasons = ["Gas blows through: suction is above discharge"] if at.discharge_pa <= at.suction_pa else []
    for value, limit, reason in (
        (at.discharge_pa, c.max_discharge_pressure_pa, "Discharge pressure too high"),
        (at.discharge_pa - at.suction_pa, c.max_pressure_difference_pa, "Pressure difference too high"),
        (at.ratio, c.max_pressure_ratio, "Pressure ratio too high"),
    ):
        if limit is not None and value > limit:
            reasons.append(reason)
    return reasons


def _end(c: FallbackConstants, at: _Flanges, end: EndConstants, clearance: float | None) -> _End:
    swept_m3_s = end.area_m2 * c.stroke_m * at.speed_rpm / 60
    piston_head_pa = at.suction_density_kg_m3 * (c.stroke_m * at.speed_rpm / 30) ** 2
    if clearance is None:
        # An idle end pumps its gas in and out through the unloader on both strokes.
        loss_pa = end.unloader_loss * piston_head_pa
        return _End(Card(at.suction_pa - loss_pa, at.suction_pa + loss_pa, None), 2 * loss_pa * swept_m3_s, 0.0, 0.0)
    suction_loss_pa = end.suction_loss * piston_head_pa
    discharge_loss_pa = end.discharge_loss * piston_head_pa * at.density_ratio
    # Slip is left out of power, since gas that leaks back was still compressed, but not out of flow.
    drawn = max(1 - clearance * (at.density_ratio - 1), 0.0)
    filling = max(drawn - c.slip_per_ratio * at.ratio, 0.0)
    work_j_m3 = at.work_j_m3 + suction_loss_pa + discharge_loss_pa / at.density_ratio
    density_kg_m3 = at.suction_density_kg_m3 / (1 + c.preheat_fraction * (at.heating - 1))
    card = Card(at.suction_pa - suction_loss_pa, at.ratio * at.suction_pa + discharge_loss_pa, clearance)
    return _End(card, work_j_m3 * drawn * swept_m3_s, density_kg_m3 * filling * swept_m3_s, filling)


def _throw(
    c: FallbackConstants, at: _Flanges, throw: ThrowConstants, clearances: tuple[float | None, float | None]
) -> tuple[float, float, list[str]]:
    """Gas power, flow and the reasons against one cylinder in one of its settings."""
    head, crank = ends = _end(c, at, throw.head, clearances[0]), _end(c, at, throw.crank, clearances[1])
    power_w, flow_kg_s = head.power_w + crank.power_w, head.mass_flow_kg_s + crank.mass_flow_kg_s
    if min(head.card.low_pa, crank.card.low_pa) <= 0:
        return power_w, flow_kg_s, ["Valve losses too high for this speed"]
    reasons = rod_load_reasons(c, throw, head.card, crank.card, at.speed_rpm)
    exponent = 1 - 1 / c.heat_capacity_ratio
    # The work of an idle end heats the gas that its neighbour draws in.
    idle_w = sum(end.power_w for end in ends if end.card.clearance is None)
    idle_heat_k = idle_w * exponent / (flow_kg_s * c.gas_constant_j_kg_k) if flow_kg_s else 0.0
    inlet_k = at.suction_k * (1 + c.preheat_fraction * (at.heating - 1)) + idle_heat_k
    for end in ends:
        if end.card.clearance is None:
            continue
        if end.filling < c.min_suction_volumetric_efficiency:
            reasons.append("Suction volumetric efficiency too low")
        if end.filling / at.density_ratio < c.min_discharge_volumetric_efficiency:
            reasons.append("Discharge volumetric efficiency too low")
        discharge_k = inlet_k * (end.card.high_pa / end.card.low_pa) ** exponent
        if c.max_discharge_temperature_k is not None and discharge_k > c.max_discharge_temperature_k:
            reasons.append("Discharge temperature too high")
    return power_w, flow_kg_s, reasons
