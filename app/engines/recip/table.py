"""The load table: power, flow and safety of every step at one set of conditions."""

from collections.abc import Mapping, Sequence

from app.engines.gas import Gas
from app.engines.recip.batch import load_tables
from app.engines.recip.duty import Case
from app.engines.recip.frame import prepare
from app.engines.recip.machine import Compressor
from app.engines.recip.results import LoadTable
from app.engines.recip.streams import ServiceConditions


def not_checked(compressor: Compressor) -> tuple[str, ...]:
    """Labels of the checks for which the machine lacks data, whatever the conditions."""
    return prepare(compressor).checks.not_checked


def load_table(
    compressor: Compressor,
    gas: Gas,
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
) -> LoadTable:
    """Every step of `compressor` between two absolute line pressures.

        power = Σ gas power of the ends / mechanical efficiency + auxiliary power

    `Ends.states` has the equations of an end, and `Throws.loads` those of a rod.

    What is measured replaces what the machine's description gives: the suction temperatures of stage 2 and on (None for
    one that is not measured), the lines of further services by name, and sidestreams by the stage that follows them.

    Raises InputError for a condition that is not a positive number, and GasStateError when the suction gas is liquid
    or out of range. Any other trouble leaves a step that is not `solved`, with its reason.

    Thin argon through valves that lose nothing takes the ideal gas's work, 2.5 R T (2^0.4 - 1) = 49.9 kJ/kg:

    >>> from app.engines.recip import Cylinder, End, Stage
    >>> cylinder = Cylinder(throw=1, bore_m=0.3, head_end=End(0.2), suction_valve_area_m2=1e3)
    >>> unit = Compressor(stroke_m=0.2, stages=(Stage((cylinder,)),), mechanical_efficiency=1.0)
    >>> point = dict(suction_pressure_pa=1e4, discharge_pressure_pa=2e4, suction_temperature_k=300, speed_rpm=600)
    >>> (step,) = load_table(unit, Gas({"argon": 1}), **point).steps
    >>> step.safe, round(step.power_w / step.mass_flow_kg_s / 1e3, 1)
    (True, 49.9)
    """
    lines = suction_pressure_pa, discharge_pressure_pa, suction_temperature_k
    air = atmospheric_pressure_pa, ambient_temperature_k
    case = Case(gas, *lines, speed_rpm, *air, stage_suction_temperatures_k, services, sidestreams_kg_s)
    return load_tables(compressor, [case])[0].table()
