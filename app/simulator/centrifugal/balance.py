"""The dynamic model's steady state between two headers, for when nothing in it moves quickly."""

import math
from collections.abc import Callable

from app.engines.centrifugal.dynamics.recycle_loop import RecycleLoop
from app.engines.root_finder import NoBracketError, root

# On the control line, delivery fades out over this share of the head, so that steps of seconds do not make it chatter.
_FADE = 0.05


def balance(loop: RecycleLoop) -> float:
    """Put the gas at rest for the present speed and headers, and give the delivered flow in kg/s.

    A unit that would run left of its control line is put on it, with the recycle valve open as far as that takes.
    """
    machine, suction, discharge = loop.compressor, loop.suction, loop.discharge
    characteristic, speed_rpm = machine.characteristic, machine.speed_rpm
    suction.pv_j_kg = loop.supply.pv_j_kg

    def surplus(flow_kg_s: float) -> float:
        """Of the machine's head over what the headers take, as a share of the head at surge."""
        machine.duct.flow_kg_s = flow_kg_s
        suction.pressure_pa = loop.supply.pressure_pa - loop.inlet.open_drop_pa(flow_kg_s)
        discharge.pressure_pa = loop.delivery.pressure_pa + loop.outlet.open_drop_pa(flow_kg_s)
        head_j_kg, loss_j_kg, _ = characteristic.at(flow_kg_s / suction.density_kg_m3, speed_rpm)
        log_ratio = math.log(discharge.pressure_pa / suction.pressure_pa)
        discharge.pv_j_kg, needed_j_kg = machine.gas.compress(suction.pv_j_kg, log_ratio, loss_j_kg)
        return (head_j_kg - needed_j_kg) / scale_j_kg

    surge_m3_s = characteristic.map.surge_flow_m3_s(speed_rpm, extend=True) * characteristic.flow_scale
    scale_j_kg = characteristic.at(surge_m3_s, speed_rpm)[0]
    least_kg_s = (1 + loop.train.control_margin) * surge_m3_s * loop.supply.density_kg_m3
    loop.valve.travel = 0.0

    # From one step to the next the flow hardly moves, so a chord from the last one nearly always does.
    flow_kg_s = max(machine.duct.flow_kg_s, least_kg_s)
    miss = surplus(flow_kg_s)
    slope = (surplus(1.001 * flow_kg_s) - miss) / (0.001 * flow_kg_s)
    if slope < 0 and least_kg_s < flow_kg_s - miss / slope < 1.1 * flow_kg_s:
        flow_kg_s -= miss / slope
        if abs(surplus(flow_kg_s)) < 1e-4:
            return flow_kg_s
    short = -surplus(least_kg_s)
    if short <= 0:
        flow_kg_s = _flow_without_surplus_kg_s(surplus, least_kg_s)
        surplus(flow_kg_s)
        return flow_kg_s
    delivered = max(1 - short / _FADE, 0.0)
    for _ in range(3):
        # The discharge is what the machine gives; a header above that keeps the check valve shut.
        given_j_kg, loss_j_kg, _ = characteristic.at(least_kg_s / suction.density_kg_m3, speed_rpm)
        log_ratio = math.log(discharge.pressure_pa / suction.pressure_pa)
        discharge.pv_j_kg, needed_j_kg = machine.gas.compress(suction.pv_j_kg, log_ratio, loss_j_kg)
        discharge.pressure_pa *= math.exp((given_j_kg - needed_j_kg) / discharge.pv_j_kg)
    loop.valve.travel = 1.0
    loop.valve.travel = min((1 - delivered) * least_kg_s / loop.recycle.flow_kg_s(0.0), 1.0)
    return delivered * least_kg_s


def _flow_without_surplus_kg_s(surplus: Callable[[float], float], least_kg_s: float) -> float:
    """Beyond choke the machine is a resistance, so some flow always uses up the surplus."""
    most_kg_s = 4 * least_kg_s
    while True:
        try:
            return root(surplus, least_kg_s, most_kg_s)
        except NoBracketError as error:
            if not error.miss_high > 0:
                return least_kg_s  # each trial moves the gas a little, which has tipped a unit on its control line
            most_kg_s *= 1.25
