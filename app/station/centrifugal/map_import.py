"""From a map's curves, in whatever terms they were drawn, to polytropic head and efficiency against actual flow."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby
from statistics import fmean

from app.engines.centrifugal import (
    CompressorMap,
    MechanicalLosses,
    SpeedLine,
    compress_to_pressure,
    compression_between,
)
from app.engines.centrifugal.curve import Curve
from app.engines.gas import Gas, GasState
from app.errors import InputError, NoSolutionError
from app.station.centrifugal.map_tables import Curves
from app.station.measures.quantities import Basis, Conversion, conversion, example

# Two curves of one line are digitised apart, so their ends differ a little. This share of the width is bridged.
_BRIDGED = 0.1
_SAME_FLOW = 1e-3
_SAME_SPEED = 2e-3
_KINDS = {
    "head": "head",
    "discharge_pressure": "pressure",
    "power": "power",
    "gas_power": "power",
    "shaft_power": "power",
}

Points = list[tuple[float, float]]


@dataclass(frozen=True, kw_only=True)
class MapBasis:
    """What the station file says about a map's numbers. `units` are by key, such as `flow_unit`."""

    gas: Gas
    basis: Basis
    suction: GasState | None
    speed_rpm: float | None
    units: dict[str, str | None]
    losses: MechanicalLosses

    def suction_for(self, what: str) -> GasState:
        if self.suction is None:
            raise InputError(
                f"A map of {what} holds for one suction state. Add the suction_pressure and suction_temperature "
                "that it was drawn for."
            )
        return self.suction


def build_map(rise: Curves, work: Curves, drawing: MapBasis) -> tuple[CompressorMap, tuple[str, ...]]:
    """The map, and a sentence for each part of it that had to be left out.

    `rise` is head, pressure ratio or discharge pressure; `work` is efficiency or a power.
    """
    rises, works = _in_si(rise, drawing), _in_si(work, drawing)
    lines, notes = [], []
    for speed_rpm, points in sorted(rises.items()):
        partner = min(works, key=lambda other: abs(other - speed_rpm), default=0.0)
        if abs(partner / speed_rpm - 1) > _SAME_SPEED:
            raise _unmatched(speed_rpm, rise, work)
        line = _line(speed_rpm, points, works.pop(partner), _converter(rise, work, speed_rpm, drawing))
        if (line.flows_m3_s[0], line.flows_m3_s[-1]) != (points[0][0], points[-1][0]):
            notes.append(f"The {speed_rpm:g} rpm line is cut short to the flows of its {_words(work)} curve.")
        lines.append(line)
    if works:
        raise _unmatched(min(works), work, rise)
    return CompressorMap(lines, drawing.suction.speed_of_sound_m_s if drawing.suction else None), tuple(notes)


def _words(curves: Curves) -> str:
    return curves.quantity.replace("_", " ")


def _unmatched(speed_rpm: float, has: Curves, lacks: Curves) -> InputError:
    return InputError(
        f"{has.file} has {_words(has)} for {speed_rpm:g} rpm, but {lacks.file} has no {_words(lacks)} for it. "
        "Give both the same speeds."
    )


def _in_si(curves: Curves, drawing: MapBasis) -> dict[float, Points]:
    """By speed in rpm: actual flow and value, in rising order of flow."""
    flow = _unit(curves, "flow_unit", curves.flow_unit, ("mass_flow", "volume_flow"), drawing)
    per_flow = flow.scale
    if flow.kind != "volume_flow":
        per_flow /= drawing.suction_for("mass or standard flow").density_kg_m3
    value = _value_unit(curves, drawing)
    found = {}
    for speed, points in curves.points.items():
        speed_rpm = _speed_rpm(curves, speed, drawing)
        merged = []
        for written, same in groupby(sorted(points), key=lambda point: point[0]):
            values = [point[1] for point in same]
            if values[-1] > 1.02 * values[0]:
                raise InputError(
                    f"{curves.file} gives the {speed_rpm:g} rpm line both {values[0]:g} and {values[-1]:g} at a flow "
                    f"of {written:g}. Keep one of them."
                )
            merged.append((written * per_flow, fmean(values) * value.scale + value.offset))
        if len(merged) < 2:
            raise InputError(f"{curves.file} has only one point for {speed_rpm:g} rpm. A line needs at least two.")
        found[speed_rpm] = merged
    return found


def _speed_rpm(curves: Curves, speed: float | None, drawing: MapBasis) -> float:
    unit = curves.speed_unit or drawing.units.get("speed_unit") or "rpm"
    if speed is not None and unit != "%":
        return speed * conversion(unit, ("speed",), drawing.basis).scale
    if drawing.speed_rpm is None:
        lack = "names no speed" if speed is None else "gives speeds in percent"
        meant = "that it was drawn for" if speed is None else "that is 100 %"
        raise InputError(f'{curves.file} {lack}. Add the speed {meant}, as in speed = "9000 rpm".')
    return drawing.speed_rpm * (1 if speed is None else speed / 100)


def _value_unit(curves: Curves, drawing: MapBasis) -> Conversion:
    if kind := _KINDS.get(curves.quantity):
        return _unit(curves, f"{kind}_unit", curves.value_unit, (kind,), drawing)
    if curves.quantity == "pressure_ratio":
        return Conversion("ratio", 1.0)
    values = [value for points in curves.points.values() for _, value in points]
    # No compressor is 2 % efficient, so the numbers themselves tell percent from fractions.
    whole = 100 if min(values) > 2 else 1
    if max(values) > whole:
        raise InputError(
            f"{curves.file} has efficiencies from {min(values):g} to {max(values):g}. Give them all as fractions "
            "up to 1 or all in percent up to 100; if these are powers, name the file as power."
        )
    return Conversion("percent", 1 / whole)


def _unit(curves: Curves, key: str, in_header: str, kinds: tuple[str, ...], drawing: MapBasis) -> Conversion:
    stated = drawing.units.get(key)
    given = conversion(stated, kinds, drawing.basis) if stated else None
    try:
        headed = conversion(in_header, kinds, drawing.basis) if in_header else None
    except InputError as error:
        if given is None:
            raise InputError(f"{curves.file}: {error} Mend the header, or add {key}.") from None
        headed = None
    if given and headed and abs(given.scale / headed.scale - 1) + abs(given.offset - headed.offset) > 1e-6:
        raise InputError(f'{curves.file} says "{in_header}" where {key} says "{stated}". Make them agree.')
    if found := given or headed:
        return found
    sample = example(kinds[-1]).partition(" ")[2]
    raise InputError(f'{curves.file} does not say what its numbers measure. Add {key}, as in {key} = "{sample}".')


Converter = Callable[[float, float, float], tuple[float, float]]


def _converter(rise: Curves, work: Curves, speed_rpm: float, drawing: MapBasis) -> Converter:
    """From a flow and the two values at it, to head and efficiency."""

    def enthalpy_rise_j_kg(flow_m3_s: float, power_w: float) -> float:
        if work.quantity != "gas_power":
            power_w = drawing.losses.gas_power_w(power_w, speed_rpm)
        return power_w / (flow_m3_s * drawing.suction_for("power").density_kg_m3)

    def convert(flow_m3_s: float, rise_value: float, work_value: float) -> tuple[float, float]:
        if rise.quantity == "head":
            if work.quantity == "efficiency":
                return rise_value, work_value
            put_in_j_kg = enthalpy_rise_j_kg(flow_m3_s, work_value)
            return rise_value, rise_value / put_in_j_kg if put_in_j_kg > 0 else 0.0
        suction = drawing.suction_for(_words(rise))
        pressure_pa = rise_value * (suction.pressure_pa if rise.quantity == "pressure_ratio" else 1)
        if pressure_pa <= suction.pressure_pa:
            raise NoSolutionError("The discharge is not above suction.")
        if work.quantity == "efficiency":
            found = compress_to_pressure(drawing.gas, suction, pressure_pa, min(work_value, 1.0))
        else:
            enthalpy_j_kg = suction.enthalpy_j_kg + enthalpy_rise_j_kg(flow_m3_s, work_value)
            discharge = drawing.gas.state_at_enthalpy(pressure_pa, enthalpy_j_kg)
            found = compression_between(drawing.gas, suction, discharge)
        return found.head_j_kg, found.efficiency

    def checked(flow_m3_s: float, rise_value: float, work_value: float) -> tuple[float, float]:
        try:
            head_j_kg, efficiency = convert(flow_m3_s, rise_value, work_value)
            if not 100 < head_j_kg < 3e6:
                raise NoSolutionError(f"Its head comes to {head_j_kg / 1e3:.4g} kJ/kg.")
            if not 0.1 < efficiency <= 1:
                raise NoSolutionError(f"Its efficiency comes to {100 * efficiency:.4g} %.")
        except NoSolutionError as error:
            raise InputError(
                f"The {speed_rpm:g} rpm line is not a compressor's. {error} "
                "Check the map's units, its gas and its suction state."
            ) from None
        return head_j_kg, efficiency

    return checked


def _line(speed_rpm: float, rises: Points, works: Points, convert: Converter) -> SpeedLine:
    """The head curve sets the line's ends. Every point of either curve between them is kept."""
    low, high = rises[0][0], rises[-1][0]
    width = high - low
    if works[0][0] > low + _BRIDGED * width:
        low = works[0][0]
    if works[-1][0] < high - _BRIDGED * width:
        high = works[-1][0]
    if high - low < 0.3 * width:
        raise InputError(f"The two curves for {speed_rpm:g} rpm cover different flows. Give both in one flow unit.")
    flows = [low, *(flow for flow, _ in rises if low < flow < high), high]
    flows += [
        flow for flow, _ in works if low < flow < high and all(abs(flow - had) > _SAME_FLOW * width for had in flows)
    ]
    flows.sort()
    rise_at, work_at = (Curve(*zip(*points, strict=True)) for points in (rises, works))
    heads, efficiencies = zip(*(convert(flow, rise_at(flow), work_at(flow)) for flow in flows), strict=True)
    if heads[-1] > 1.02 * heads[0]:
        raise InputError(f"The head of the {speed_rpm:g} rpm line rises with flow. Check which file holds which curve.")
    return SpeedLine(speed_rpm, tuple(flows), heads, efficiencies)


def basis_for(gas: Gas, station_gas: Gas, basis: Basis) -> Basis:
    """The station's base conditions with another gas. The two densities keep their ratio near one atmosphere."""
    if gas == station_gas:
        return basis

    def ratio(temperature_k: float) -> float:
        ours, theirs = (each.standard_density_kg_m3(101325.0, temperature_k) for each in (gas, station_gas))
        return ours / theirs

    normal = basis.normal_density_kg_m3
    return replace(
        basis,
        standard_density_kg_m3=basis.standard_density_kg_m3 * ratio(288.15),
        normal_density_kg_m3=normal and normal * ratio(273.15),
    )
