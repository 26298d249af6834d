"""Controls that cannot all be obeyed, found before any solving."""

import math
from collections.abc import Mapping

import numpy as np

from app.engines.facility import Mode
from app.engines.network.arrays import Arrays
from app.engines.network.circuit import Circuit
from app.engines.network.controls import FacilityControl
from app.engines.network.elements import Facility, listed
from app.errors import InputError


def check_controls(
    arrays: Arrays, circuit: Circuit, controls: list[FacilityControl], compressors: Mapping[str, Facility]
) -> None:
    if circuit.open_valves:
        _check_known_pressures(arrays, circuit)
        _check_bridges(circuit, compressors)
    first_known = circuit.free + circuit.floating
    holders: dict[tuple[int, bool], FacilityControl] = {}
    for control in controls:
        link, facility = control.link, control.facility
        if facility.mode not in (Mode.OUTLET_PRESSURE, Mode.INLET_PRESSURE):
            continue
        at_outlet = facility.mode == Mode.OUTLET_PRESSURE
        junction, node = (link.outlet, facility.to_node) if at_outlet else (link.inlet, facility.from_node)
        if junction >= first_known:
            (known,) = arrays.node_names(circuit.node[junction : junction + 1])
            joined = "that node" if known == node else f"open valves join it to {known}, which"
            raise InputError(
                f"Controls contradict each other: {link.title} is to hold the pressure at {node}, but {joined} has a "
                f"known pressure. Give {link.name} another mode, or give {known} a demand instead."
            )
        if facility.standby:
            continue
        # One that feeds a node and one that relieves it do not contradict each other, whatever their setpoints.
        other = holders.setdefault((junction, at_outlet), control)
        if not _same(other.facility.setpoint_si, facility.setpoint_si):
            raise InputError(
                f"Controls contradict each other: {other.link.title} and {link.title} are to hold {node} at different "
                "pressures. Give them one setpoint, or mark the one that should wait with standby = true."
            )


def _check_bridges(circuit: Circuit, compressors: Mapping[str, Facility]) -> None:
    for link in circuit.bridged:
        if not link.is_regulator and compressors[link.name].mode != Mode.BYPASS:
            raise InputError(
                f"Controls contradict each other: {link.title} is to compress, but its two ends are joined by "
                f"{_valves_at(circuit, link.inlet)}. Close that way round, or set {link.name} to off or bypass."
            )


def _check_known_pressures(arrays: Arrays, circuit: Circuit) -> None:
    chosen = circuit.node[circuit.junction[circuit.known]]
    differs = abs(arrays.pressure_pa[circuit.known] / arrays.pressure_pa[chosen] - 1) > 1e-9
    if differs.any():
        pair = np.array([circuit.known[differs][0], chosen[differs][0]])
        raise InputError(
            f"Controls contradict each other: {listed(arrays.node_names(pair))} have different known pressures, but "
            f"nothing lies between them except {_valves_at(circuit, circuit.junction[pair[0]])}. Close a valve, or "
            "give one of them a demand instead."
        )


def _valves_at(circuit: Circuit, junction: int) -> str:
    ends = circuit.junction[circuit.valve_start].tolist()
    names = [name for name, end in zip(circuit.open_valves, ends, strict=True) if end == junction]
    return f"the open {'valves' if len(names) > 1 else 'valve'} {listed(names)}"


def _same(one: float | None, other: float | None) -> bool:
    return math.isclose(one or 0.0, other or 0.0, rel_tol=1e-9)
