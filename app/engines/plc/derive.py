"""The fallback's constants from a unit's geometry and gas, with margins in place of what it does not model."""

import math

from app.engines.gas import Gas
from app.engines.gas.components import CONSTANTS, GAS_CONSTANT_J_MOL_K
from app.engines.plc.constants import EndConstants, FallbackConstants, StepConstants, ThrowConstants
from app.engines.recip import Compressor, Cylinder, End, Step
from app.errors import InputError

POWER_FACTOR = 1.05
ROD_LOAD_FACTOR = 0.93
TEMPERATURE_MARGIN_K = 8.0
VOLUMETRIC_EFFICIENCY_MARGIN = 0.03
REVERSAL_MARGIN_DEG = 15.0
REVERSAL_MARGIN = 0.05

# Velocity heads at the mean valve velocity.
SUCTION_VALVE_HEADS = 9.0
DISCHARGE_VALVE_HEADS = 13.0
PREHEAT_FRACTION = 0.15
SLIP_PER_RATIO = 0.03
RATING_STATE = (101325.0, 288.15)


def derive_constants(compressor: Compressor, gas: Gas, atmospheric_pressure_pa: float = 101325.0) -> FallbackConstants:
    """The table of constants for a single-stage unit. Raises InputError for a unit that the fallback cannot model."""
    _check_simple(compressor)
    stage, limits = compressor.stages[0], compressor.limits
    nearly_ideal = gas.state(*RATING_STATE)
    parts = [(share, CONSTANTS[name]) for name, share in gas.mole_fractions.items()]

    def limit(name: str, factor: float = 1.0, offset: float = 0.0) -> float | None:
        value: float | None = getattr(stage.limits, name, None)
        value = getattr(limits, name) if value is None else value
        return None if value is None else value * factor + offset

    pressures = [limit("max_discharge_pressure_pa"), *(cylinder.max_pressure_pa for cylinder in stage.cylinders)]
    compression_n, tension_n = (limit(f"max_rod_{way}_n", ROD_LOAD_FACTOR) for way in ("compression", "tension"))
    suction_efficiency, discharge_efficiency = (
        (limit(f"min_{side}_volumetric_efficiency") or 0.0) + VOLUMETRIC_EFFICIENCY_MARGIN
        for side in ("suction", "discharge")
    )
    return FallbackConstants(
        # Kay's rule.
        critical_temperature_k=sum(share * part.critical_temperature_k for share, part in parts),
        critical_pressure_pa=sum(share * part.critical_pressure_mpa * 1e6 for share, part in parts),
        gas_constant_j_kg_k=GAS_CONSTANT_J_MOL_K / gas.molar_mass_kg_mol,
        heat_capacity_ratio=nearly_ideal.cp_j_kg_k / nearly_ideal.cv_j_kg_k,
        atmospheric_pressure_pa=atmospheric_pressure_pa,
        suction_drop_fraction=stage.suction_drop.fraction,
        suction_drop_pa=stage.suction_drop.fixed_pa,
        discharge_drop_fraction=stage.discharge_drop.fraction,
        discharge_drop_pa=stage.discharge_drop.fixed_pa,
        stroke_m=compressor.stroke_m,
        crank_to_rod_ratio=compressor.stroke_m / 2 / (compressor.connecting_rod_m or 2.5 * compressor.stroke_m),
        mechanical_efficiency=compressor.mechanical_efficiency,
        auxiliary_power_w=compressor.auxiliary_power_w,
        preheat_fraction=PREHEAT_FRACTION,
        slip_per_ratio=SLIP_PER_RATIO,
        throws=tuple(_throw(cylinder) for cylinder in stage.cylinders),
        steps=tuple(_step(compressor, step) for step in compressor.steps),
        max_discharge_pressure_pa=min((each for each in pressures if each is not None), default=None),
        max_pressure_difference_pa=limit("max_pressure_difference_pa"),
        max_pressure_ratio=limit("max_pressure_ratio"),
        max_discharge_temperature_k=limit("max_discharge_temperature_k", offset=-TEMPERATURE_MARGIN_K),
        min_suction_volumetric_efficiency=suction_efficiency,
        min_discharge_volumetric_efficiency=discharge_efficiency,
        max_rod_compression_n=compression_n,
        max_rod_tension_n=tension_n,
        max_rod_total_n=limit("max_rod_total_n", ROD_LOAD_FACTOR),
        max_net_rod_compression_n=limit("max_net_rod_compression_n", ROD_LOAD_FACTOR) or compression_n,
        max_net_rod_tension_n=limit("max_net_rod_tension_n", ROD_LOAD_FACTOR) or tension_n,
        min_reversal_deg=limits.min_reversal_deg + REVERSAL_MARGIN_DEG,
        min_reversal_fraction=limits.min_reversal_fraction + REVERSAL_MARGIN,
    )


def _check_simple(compressor: Compressor) -> None:
    cylinders = compressor.cylinders
    for unsupported, what in (
        (len(compressor.stages) > 1, "more than one stage"),
        (len({cylinder.throw for cylinder in cylinders}) < len(cylinders), "tandem cylinders"),
        (any(cylinder.vented_to_atmosphere for cylinder in cylinders), "ends vented to atmosphere"),
        (any(step.suction_valve_closing for step in compressor.steps), "timed suction valves"),
    ):
        if unsupported:
            raise InputError(f"The PLC's fallback does not model a unit with {what}.")


def _area_m2(cylinder: Cylinder, side: str) -> float:
    rod_m = cylinder.tail_rod_m if side == "head_end" else cylinder.rod_m
    return math.pi / 4 * (cylinder.bore_m**2 - rod_m**2)


def _end(cylinder: Cylinder, side: str) -> EndConstants:
    area_m2 = _area_m2(cylinder, side)
    end: End | None = getattr(cylinder, side)
    if end is None:
        return EndConstants(area_m2, 0.0, 0.0, 0.0)
    suction_m2 = end.suction_valve_area_m2 or cylinder.suction_valve_area_m2
    discharge_m2 = end.discharge_valve_area_m2 or cylinder.discharge_valve_area_m2
    if suction_m2 is None or discharge_m2 is None:
        raise InputError(f"The PLC's fallback needs the valve areas of the cylinder on throw {cylinder.throw}.")
    return EndConstants(
        area_m2,
        suction_loss=SUCTION_VALVE_HEADS / 2 * (area_m2 / suction_m2) ** 2,
        discharge_loss=DISCHARGE_VALVE_HEADS / 2 * (area_m2 / discharge_m2) ** 2,
        unloader_loss=SUCTION_VALVE_HEADS / 2 * (area_m2 / (end.unloader_area_m2 or suction_m2)) ** 2,
    )


def _throw(cylinder: Cylinder) -> ThrowConstants:
    return ThrowConstants(_end(cylinder, "head_end"), _end(cylinder, "crank_end"), cylinder.reciprocating_mass_kg)


def _step(compressor: Compressor, step: Step) -> StepConstants:
    def clearance(cylinder: Cylinder, side: str) -> float | None:
        end: End | None = getattr(cylinder, side)
        if end is None or any(name in step.deactivate for name in cylinder.end_names(side)):
            return None
        opened_m3 = sum(
            pocket.volume_m3
            * (1.0 if pocket.name in step.open else step.positions.get(pocket.name, pocket.position or 0))
            for pocket in end.pockets
        )
        return end.clearance_fraction + opened_m3 / (_area_m2(cylinder, side) * compressor.stroke_m)

    clearances = tuple((clearance(each, "head_end"), clearance(each, "crank_end")) for each in compressor.cylinders)
    # A pocket on an idle end changes nothing, so it counts as open: the step then includes those that only open it.
    pockets = [
        (pocket.name, clearance(cylinder, side) is None)
        for cylinder in compressor.cylinders
        for side, end in cylinder.ends()
        for pocket in end.pockets
    ]
    idle = {name for name, _ in pockets} - {name for name, on_idle_end in pockets if not on_idle_end}
    return StepConstants(clearances, POWER_FACTOR, frozenset((*step.open, *step.deactivate, *idle)))
