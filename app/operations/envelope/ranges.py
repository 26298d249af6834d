"""The conditions that a unit's fallback is fitted for: those that its file states, or else a default."""

from app.engines.plc import FallbackRange
from app.engines.plc.constants import Span
from app.engines.plc.gas_band import GasBand, gas_band
from app.engines.recip.checks import SPEED_TOLERANCE
from app.engines.recip.frame import prepare
from app.errors import InputError
from app.station.recip.unit import ReciprocatingUnit

DEFAULT_SUCTION_K = (277.5, 322.1)  # 40 to 120 °F, as in Hickman and Milum
# As shares of the highest allowed discharge pressure, absolute.
DEFAULT_SUCTION = (0.25, 0.70)
DEFAULT_DISCHARGE = (0.50, 1.00)


def pressure_ranges(unit: ReciprocatingUnit) -> tuple[Span, Span] | None:
    """Suction and discharge. None where the file has neither a range nor a pressure limit to suggest one."""
    if stated := unit.operating_range:
        return stated.suction_pressure_pa, stated.discharge_pressure_pa
    stages = unit.compressor.own_stage_count
    checks = prepare(unit.compressor).checks.checks
    top_pa = next((c.limit for c in checks if (c.key, c.stage) == ("discharge_pressure", stages)), None)
    if top_pa is None:
        return None
    low, high = (top_pa * share**stages for share in DEFAULT_SUCTION)
    return (low, high), (top_pa * DEFAULT_DISCHARGE[0], top_pa * DEFAULT_DISCHARGE[1])


def band_of(unit: ReciprocatingUnit) -> GasBand:
    return gas_band(unit.gas, unit.operating_range.specific_gravity if unit.operating_range else None)


def fallback_range(unit: ReciprocatingUnit) -> FallbackRange:
    pressures, compressor = pressure_ranges(unit), unit.compressor
    if pressures is None:
        raise InputError(
            f"{unit.id} has neither operating_range nor max_discharge_pressure, so there is no range to fit the "
            'fallback for. Add operating_range = { suction_pressure = ["250 psig", "400 psig"], '
            'discharge_pressure = ["500 psig", "850 psig"] } with its own figures.'
        )
    if compressor.rated_speed_rpm is None:
        raise InputError(f"{unit.id} has no rated_speed, so there is no speed to fit the fallback for. Add it.")
    stated_k = unit.operating_range.suction_temperature_k if unit.operating_range else None
    # Just inside the speeds that the full model accepts.
    lowest_rpm = (compressor.min_speed_rpm or compressor.rated_speed_rpm) * (1 - 0.98 * SPEED_TOLERANCE)
    highest_rpm = compressor.rated_speed_rpm * (1 + 0.98 * SPEED_TOLERANCE)
    return FallbackRange(*pressures, stated_k or DEFAULT_SUCTION_K, (lowest_rpm, highest_rpm))
