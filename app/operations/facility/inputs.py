"""From the station's tags and its units' results to what the controller measures."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from app.engines.centrifugal import OperatingPoint, compress_to_pressure
from app.engines.facility import Driver, FacilityState
from app.engines.facility.controller import FacilityReadings
from app.engines.facility.equivalent_map import NOMINAL_EFFICIENCY
from app.engines.facility.machines import FacilityUnit, UnitDuty, flow_gain, total_fuel_kg_s
from app.engines.facility.start_sequence import UnitControl
from app.engines.gas import Gas, GasState
from app.errors import NoSolutionError
from app.operations.live.snapshots import Reading, unit_subject
from app.operations.scan.loop import Scan
from app.station.centrifugal.unit import CentrifugalUnit
from app.station.sections.facility import FacilitySection, equivalent_of

_UP_TO_SPEED = 0.98


class FacilityInputs(NamedTuple):
    measured: FacilityReadings
    inlet_temperature_k: float
    available_power_w: dict[str, float]


def machines_of(facility: FacilitySection) -> dict[str, FacilityUnit]:
    return {unit.id: _machine(unit) for unit in facility.units.values()}


def _machine(unit: CentrifugalUnit) -> FacilityUnit:
    equivalent = equivalent_of(unit)
    chart = equivalent.map if equivalent else unit.map
    assert chart  # the station file's reader has refused a facility whose units lack one
    low_rpm, high_rpm = unit.speed_range_rpm if unit.control == "speed" else (chart.min_speed_rpm, chart.max_speed_rpm)
    return FacilityUnit(
        map=chart,
        equivalent=equivalent,
        min_speed_rpm=low_rpm,
        max_speed_rpm=high_rpm,
        driver=unit.driver or Driver(type="motor", rated_power_w=unit.rated_power_w or 0.0),
        losses=unit.losses,
        control_margin=unit.control_margin,
    )


def read_inputs(
    scan: Scan,
    gas: Gas,
    facility: FacilitySection,
    machines: Mapping[str, FacilityUnit],
    controls: Mapping[str, UnitControl],
) -> FacilityInputs:
    """Raises NoSolutionError, naming the input, when anything that control needs is bad or old."""
    metered = "flow" in scan.readings
    if cause := scan.trouble("inlet_pressure", "outlet_pressure", "inlet_temperature", *["flow"] * metered):
        raise NoSolutionError(cause)
    inlet = gas.state(scan.value("inlet_pressure"), scan.value("inlet_temperature"))
    speeds, duties, available, tripped = {}, {}, {}, []
    for unit in facility.units.values():
        result = scan.result_of(unit_subject(unit.id))
        if result is None or result.snapshot.stale:
            raise NoSolutionError(f"There is no fresh result for {unit.name}.")
        readings = result.snapshot.readings
        if result.snapshot.down_on_trip:
            tripped.append(unit.id)
        # A tripped unit's panel may be switched off for the repair, and the others must go on.
        dark = result.snapshot.down_on_trip and result.snapshot.state == "unknown"
        speeds[unit.id] = 0.0 if dark else _speed_rpm(unit, machines[unit.id], readings, inlet)
        needed = unit.id not in tripped and controls[unit.id].needs_duty(machines[unit.id], speeds[unit.id])
        ambient = readings.get("ambient_temperature")
        if ambient and needed and machines[unit.id].driver.derate_per_k:
            _needed(unit, readings, "ambient_temperature")
        available[unit.id] = unit.available_power_w(ambient.good if ambient else None) or 0.0
        point: OperatingPoint | None = result.detail.point if result.detail else None
        if point:
            duties[unit.id] = _duty(unit, machines[unit.id], point, available[unit.id])
            if not unit.is_plain:
                duties[unit.id] = _as_a_whole(duties[unit.id], unit, machines[unit.id], inlet, point, speeds[unit.id])
        elif needed:
            raise NoSolutionError(f"{unit.name} has no operating point. {result.snapshot.cause}")
    if metered:
        flow_kg_s = scan.value("flow") * (inlet.density_kg_m3 if facility.tags["flow"].kind == "volume_flow" else 1)
    else:
        flow_kg_s = sum(duty.mass_flow_kg_s for unit, duty in duties.items() if controls[unit].delivers)
    driven = {unit: duty for unit, duty in duties.items() if controls[unit].phase != "stopping"}
    state = FacilityState(
        inlet_pressure_pa=inlet.pressure_pa,
        outlet_pressure_pa=scan.value("outlet_pressure"),
        mass_flow_kg_s=flow_kg_s,
        inlet_density_kg_m3=inlet.density_kg_m3,
        flow_area_m2=facility.flow_area_m2,
        shaft_power_w=sum(duty.shaft_power_w for duty in driven.values()),
        driver_power_w=sum(duty.driver_power_w for duty in driven.values()),
        fuel_kg_s=total_fuel_kg_s(driven),
    )
    return FacilityInputs(FacilityReadings(state, speeds, duties, tuple(tripped)), inlet.temperature_k, available)


def _needed(unit: CentrifugalUnit, readings: Mapping[str, Reading], role: str) -> float:
    reading = readings.get(role)
    if reading is None or reading.good is None:
        cause = reading.cause if reading else "No PLC tag is mapped."
        raise NoSolutionError(f"{unit.name} {role.replace('_', ' ')}: {cause}")
    return reading.good


def _speed_rpm(unit: CentrifugalUnit, machine: FacilityUnit, readings: Mapping[str, Reading], inlet: GasState) -> float:
    """At fixed speed, the equivalent one; while such a unit runs up or down, that share of its lowest."""
    speed_rpm = _needed(unit, readings, "speed")
    if not machine.equivalent or not machine.fixed_speed_rpm:
        return speed_rpm
    if speed_rpm < _UP_TO_SPEED * machine.fixed_speed_rpm:
        return speed_rpm / machine.fixed_speed_rpm * machine.min_speed_rpm
    if unit.control == "guide_vanes":
        return machine.equivalent.speed_rpm(_needed(unit, readings, "vane_position"))
    return machine.equivalent.speed_rpm(1 - _needed(unit, readings, "suction_pressure") / inlet.pressure_pa)


def _as_a_whole(
    duty: UnitDuty,
    unit: CentrifugalUnit,
    machine: FacilityUnit,
    inlet: GasState,
    point: OperatingPoint,
    speed_rpm: float,
) -> UnitDuty:
    """The duty in the terms of the unit's equivalent map, from before any throttle."""
    if unit.control != "suction_throttle":
        inlet = unit.gas.state(point.suction_pressure_pa, point.suction_temperature_k)
    discharge_pa = max(point.discharge_pressure_pa, 1.001 * inlet.pressure_pa)
    head_j_kg = machine.head_scale * compress_to_pressure(unit.gas, inlet, discharge_pa, NOMINAL_EFFICIENCY).head_j_kg
    flow_m3_s = point.mass_flow_kg_s / inlet.density_kg_m3
    vanes = point.vane_opening if point.vane_angle_deg is None else point.vane_angle_deg
    choked = []
    for section, each in zip(unit.sections, point.sections or [point], strict=True):
        today = section.map_at(vanes).at_suction(unit.gas.state(each.suction_pressure_pa, each.suction_temperature_k))
        choked.append(each.volume_flow_m3_s / today.choke_flow_m3_s(point.speed_rpm * section.speed_ratio, extend=True))
    return replace(
        duty,
        speed_rpm=speed_rpm,
        pressure_ratio=point.discharge_pressure_pa / inlet.pressure_pa,
        head_j_kg=head_j_kg,
        efficiency=point.mass_flow_kg_s * head_j_kg / point.gas_power_w,
        volume_flow_m3_s=flow_m3_s,
        choke_margin=1 - max(choked),
        flow_gain=flow_gain(machine.map.at_suction(inlet), flow_m3_s, speed_rpm),
        fixed_speed_rpm=machine.fixed_speed_rpm and point.speed_rpm,
        opening=machine.opening(speed_rpm),
    )


def _duty(unit: CentrifugalUnit, machine: FacilityUnit, point: OperatingPoint, available_w: float) -> UnitDuty:
    today = machine.map.at_suction(unit.gas.state(point.suction_pressure_pa, point.suction_temperature_k))
    assert point.surge_margin is not None
    # The point calls the power at the coupling shaft power; among the modes that is the driver's.
    driver_w = point.shaft_power_w
    return UnitDuty(
        speed_rpm=point.speed_rpm,
        pressure_ratio=point.pressure_ratio,
        head_j_kg=point.polytropic_head_j_kg,
        efficiency=point.polytropic_efficiency,
        mass_flow_kg_s=point.mass_flow_kg_s,
        volume_flow_m3_s=point.volume_flow_m3_s,
        shaft_power_w=point.gas_power_w,
        driver_power_w=driver_w,
        available_power_w=available_w,
        fuel_kg_s=unit.driver.fuel_kg_s(driver_w, unit.gas.lower_heating_value_j_kg) if unit.driver else None,
        surge_margin=point.surge_margin,
        choke_margin=1 - point.volume_flow_m3_s / today.choke_flow_m3_s(point.speed_rpm, extend=True),
        flow_gain=flow_gain(today, point.volume_flow_m3_s, point.speed_rpm),
    )
