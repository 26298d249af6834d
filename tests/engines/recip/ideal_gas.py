"""The method of docs/methods/reciprocating.md for an ideal gas, in arithmetic that shares no code with the engine.

Argon at a tenth of an atmosphere is ideal to 0.01 %, with k = 5/3. The stroke is 0.2 m and the speed 600 rpm.
"""

import math
from itertools import groupby

from app.engines.gas import Gas
from app.engines.recip import Compressor, Cylinder, End, Limits, Stage, Step, load_table
from app.engines.recip.batch import Case, load_tables

ARGON = Gas({"argon": 1.0})
K, R_J_KG_K = 5 / 3, 8.314472 / 0.039948
SUCTION_PA, DISCHARGE_PA, SUCTION_K, AIR_PA = 1e4, 2e4, 300.0, 8e3
STROKE_M, RAD_S = 0.2, 20 * math.pi
NO_REVERSAL_LIMITS = {"min_reversal_deg": 0, "min_reversal_fraction": 0}


def cylinder(throw=1, **changes):
    """Its valves are so large that they lose nothing."""
    usual = {"bore_m": 0.3, "rod_m": 0.06, "head_end": End(0.2), "crank_end": End(0.2), "suction_valve_area_m2": 1e3}
    return Cylinder(throw=throw, **usual | changes)


def machine(*cylinders, steps=None, limits=None, **frame):
    stages = frame.pop("stages", None) or (Stage(cylinders or (cylinder(),)),)
    return Compressor(
        stroke_m=STROKE_M, stages=stages, steps=steps or (Step(),), limits=Limits(**limits or {}), **frame
    )


POINT = {
    "suction_pressure_pa": SUCTION_PA,
    "discharge_pressure_pa": DISCHARGE_PA,
    "suction_temperature_k": SUCTION_K,
    "speed_rpm": 600,
    "atmospheric_pressure_pa": AIR_PA,
}


def compact_table(compressor):
    return load_tables(compressor, [Case(ARGON, **POINT)])[0]


def table(compressor, **changes):
    return load_table(compressor, ARGON, **POINT | changes)


def area_m2(diameter_m):
    return math.pi / 4 * diameter_m**2


def volumetric_efficiency(clearance, ratio=2.0, bore_m=0.3):
    return 1 - clearance * (ratio ** (1 / K) - 1) - (0.039 + math.sqrt(8e-5 / bore_m)) * math.log(ratio)


def discharge_k(ratio):
    heating = ratio ** (1 - 1 / K)
    return SUCTION_K * (1 + 0.01 * (heating - 1) + 0.004 * (ratio - 1)) * heating


def gas_power_w():
    """Of `cylinder()`."""
    drawn_m3_s = (2 * area_m2(0.3) - area_m2(0.06)) * STROKE_M * 10 * volumetric_efficiency(0.2)
    return SUCTION_PA * drawn_m3_s * K / (K - 1) * (2 ** (1 - 1 / K) - 1)


def _end_pa(filled, expanding, clearance, held_open, suction_pa, discharge_pa):
    closing = clearance + 1 - held_open
    if expanding:
        top_pa = min(discharge_pa, suction_pa * (closing / clearance) ** K)
        return max(suction_pa, top_pa * (clearance / (clearance + filled)) ** K)
    return min(discharge_pa, max(suction_pa, suction_pa * (closing / (clearance + filled)) ** K))


def net_load_n(
    degrees,
    mass_kg,
    *,
    bore_m=0.3,
    connecting_rod_m=0.5,
    head=(0.2, 0.0),
    crank=(0.2, 0.0),
    pressures_pa=(SUCTION_PA, DISCHARGE_PA),
):
    """Compression is positive. Each end is its clearance, and the share of the stroke for which it is held open."""

    def travel_m(angle):
        pin_m = STROKE_M / 2 * math.cos(angle) + math.sqrt(connecting_rod_m**2 - (STROKE_M / 2 * math.sin(angle)) ** 2)
        return STROKE_M / 2 + connecting_rod_m - pin_m

    angle = math.radians(degrees)
    share = travel_m(angle) / STROKE_M
    acceleration = (travel_m(angle + 1e-3) - 2 * travel_m(angle) + travel_m(angle - 1e-3)) / 1e-6 * RAD_S**2
    head_pa = _end_pa(share, degrees < 180, *head, *pressures_pa) - AIR_PA
    crank_pa = _end_pa(1 - share, degrees >= 180, *crank, *pressures_pa) - AIR_PA
    return head_pa * area_m2(bore_m) - crank_pa * (area_m2(bore_m) - area_m2(0.06)) - mass_kg * acceleration


def net_peaks_n(mass_kg, **throw):
    """Compression and tension, on the method's grid of 3 degrees."""
    loads = [net_load_n(degrees, mass_kg, **throw) for degrees in range(0, 360, 3)]
    return max(*loads, 0), -min(*loads, 0)


def reversal_deg(mass_kg, **throw):
    """By counting half degrees through two revolutions."""
    signs = [net_load_n(half / 2, mass_kg, **throw) > 0 for half in range(720)] * 2
    spans = [(sign, len(list(run)) / 2) for sign, run in groupby(signs)]
    return min(max((span for sign, span in spans if sign == side), default=0) for side in (True, False))
