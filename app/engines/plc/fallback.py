"""The load table that the PLC computes for itself: closed forms only, with no iteration."""

import math
from typing import NamedTuple

from app.engines.plc.constants import FallbackConstants, StepConstants
from app.engines.plc.redlich_kwong import compressibility
from app.errors import InputError, NoSolutionError

_QUANTITIES = ("suction pressure", "discharge pressure", "suction temperature", "speed")
_GUARD_REASONS = ("Rod compression too high", "Rod tension too high", "Crosshead pin does not reverse enough")


class FallbackStep(NamedTuple):
    """One step's prediction. It may be used, and its numbers hold, only when it has no reasons."""

    power_w: float
    mass_flow_kg_s: float
    reasons: tuple[str, ...]


class Terms(NamedTuple):
    """What all steps share in one scan. The first four are what a `Guard` weighs."""

    discharge_pa: float
    suction_pa: float
    rpm_squared: float
    valve: float
    adiabatic_k: float
    expansion: float  # the density ratio less one: Hickman and Milum's Tmp1 - 1
    adiabatic: float  # Tmp2
    losses: float  # Tmp3
    flow: float


def terms(c: FallbackConstants, line_in_pa: float, line_out_pa: float, suction_k: float, rpm: float) -> Terms:
    """With absolute flange pressures in Pa, Ts in K, N in rpm, R = max(pd/ps, 1) and θ = R^(1 - 1/k):

        Tmp1 = (R/θ) Zs/Zd        Tmp2 = N ps (θ - 1) (1 + Zd/Zs)        Tmp3 = N³ ps / (Ts Zs)

    Zs and Zd are Redlich-Kwong's, at Ts and at Ts θ. Source: Hickman and Milum, Appendix A, CalculatePerformance. The
    floor on R, and `flow` = Tmp3 / N² and `valve` = Tmp3 / N, are our own.
    """
    suction_pa = line_in_pa * (1 - c.suction_drop_fraction) - c.suction_drop_pa
    discharge_pa = line_out_pa * (1 + c.discharge_drop_fraction) + c.discharge_drop_pa
    z_suction = compressibility(suction_pa / c.critical_pressure_pa, suction_k / c.critical_temperature_k)
    # Below a ratio of one the gas blows through the valves uncompressed: that takes no work, and gives none back.
    ratio = max(discharge_pa / suction_pa, 1.0)
    heating = ratio ** (1 - 1 / c.heat_capacity_ratio)
    z_discharge = compressibility(
        ratio * suction_pa / c.critical_pressure_pa, heating * suction_k / c.critical_temperature_k
    )
    flow = rpm * suction_pa / (suction_k * z_suction)
    return Terms(
        discharge_pa,
        suction_pa,
        rpm * rpm,
        valve=rpm * flow,
        adiabatic_k=suction_k * heating,
        expansion=ratio / heating * z_suction / z_discharge - 1,
        adiabatic=rpm * suction_pa * (heating - 1) * (1 + z_discharge / z_suction),
        losses=rpm * rpm * flow,
        flow=flow,
    )


def fallback_table(
    constants: FallbackConstants,
    *,
    suction_pressure_pa: float,
    discharge_pressure_pa: float,
    suction_temperature_k: float,
    speed_rpm: float,
) -> tuple[FallbackStep, ...]:
    """Power in W, flow in kg/s and safety of every step at these line pressures (absolute), from the `terms`.

        VE = max(0, 1 - clearance (Tmp1 - 1))
        power = Tmp2 VE A1 + Tmp3 (VE A3 + D3) + auxiliary
        flow = flow factor · Tmp3 / N² · max(0, 1 - flow clearance (Tmp1 - 1))

    Source: power is Hickman and Milum's, Appendix A. The floor on VE, the flow and the rod load guards are our own
    (see `app.engines.plc`). Raises InputError unless every input is positive, and NoSolutionError outside the
    fitted range.

    Fitted to thin argon and valves that lose nothing, it stays up to 3 % above the closed form,
    2.5 ps Q VE (2^0.4 - 1) = 971 W, where Q is 0.1414 m³/s and VE is 0.8599:

    >>> from app.engines.gas import Gas
    >>> from app.engines.plc import FallbackRange, fit_fallback
    >>> from app.engines.recip import Compressor, Cylinder, End, Stage
    >>> cylinder = Cylinder(throw=1, bore_m=0.3, head_end=End(0.2), suction_valve_area_m2=1e3)
    >>> unit = Compressor(stroke_m=0.2, stages=(Stage((cylinder,)),), mechanical_efficiency=1.0)
    >>> span = FallbackRange((9e3, 11e3), (18e3, 22e3), (290, 310), (500, 700))
    >>> point = dict(suction_pressure_pa=1e4, discharge_pressure_pa=2e4, suction_temperature_k=300, speed_rpm=600)
    >>> (step,) = fallback_table(fit_fallback(unit, Gas({"argon": 1}), span), **point)
    >>> 971 < step.power_w < 1.03 * 971
    True
    """
    inputs = (suction_pressure_pa, discharge_pressure_pa, suction_temperature_k, speed_rpm)
    if not all(0 < value < math.inf for value in inputs):
        raise InputError("The PLC's fallback needs a running unit, and absolute pressures and temperature above zero.")
    for name, value, (low, high) in zip(_QUANTITIES, inputs, constants.range, strict=True):
        if not low <= value <= high:
            raise NoSolutionError(f"The {name} is outside the range that the PLC's fallback was fitted for.")
    at = terms(constants, *inputs)
    ratio = at.discharge_pa / at.suction_pa
    checks = (
        (ratio < constants.min_pressure_ratio, "Pressure ratio too low: gas may blow through"),
        (ratio > constants.max_pressure_ratio, "Pressure ratio too high"),
        (at.discharge_pa > constants.max_discharge_pressure_pa, "Discharge pressure too high"),
        (at.discharge_pa - at.suction_pa > constants.max_pressure_difference_pa, "Pressure difference too high"),
    )
    shared = [reason for failed, reason in checks if failed]
    return tuple(_step(constants, step, at, shared.copy()) for step in constants.steps)


def _step(c: FallbackConstants, step: StepConstants, at: Terms, reasons: list[str]) -> FallbackStep:
    drawn = max(1 - step.clearance * at.expansion, 0.0)
    power_w = at.adiabatic * drawn * step.adiabatic_factor + c.auxiliary_power_w
    power_w += at.losses * (drawn * step.valve_factor + step.parasitic_factor)
    flow_kg_s = at.flow * step.flow_factor * max(1 - step.flow_clearance * at.expansion, 0.0)
    if 1 - step.limiting_clearance * at.expansion < c.min_volumetric_efficiency:
        reasons.append("Volumetric efficiency too low")
    if at.adiabatic_k > step.max_adiabatic_temperature_k:
        reasons.append("Discharge temperature too high")
    for (a, b, n, v, offset), reason in zip(
        (step.compression, step.tension, step.reversal), _GUARD_REASONS, strict=True
    ):
        if a * at.discharge_pa + b * at.suction_pa + n * at.rpm_squared + v * at.valve + offset > 1:
            reasons.append(reason)
    return FallbackStep(power_w, flow_kg_s, tuple(reasons))
