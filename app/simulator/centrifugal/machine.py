"""A simulated compressor train on the dynamic model, with its governor, its sequences and its anti-surge controller.

Well right of the control line the gas settles in milliseconds, so only the rotor is moved and the gas is put in
balance. The whole model is integrated whenever the recycle valve matters: near surge, and in a start, stop or trip.
"""

import math
from typing import NamedTuple

from app.engines.centrifugal import Compression, compress_to_pressure
from app.engines.centrifugal.dynamics import IntegrationError, StartingPoint
from app.engines.centrifugal.dynamics.fitted_gas import FittedGas, pv_j_kg
from app.engines.centrifugal.dynamics.recycle_loop import RecycleLoop
from app.engines.centrifugal.dynamics.rotor import RAD_S_PER_RPM
from app.engines.centrifugal.dynamics.signal import Signal
from app.engines.centrifugal.dynamics.simulation import MOST_EVALUATIONS, Simulation
from app.engines.gas import GasState
from app.simulator.centrifugal.balance import balance
from app.simulator.signals import ramp
from app.station.centrifugal.train import train_of
from app.station.centrifugal.unit import CentrifugalUnit

GOVERNOR_LAG_S = 2.5
START_RPM_S, RUNNING_RPM_S = 450.0, 120.0
TRANSIENTS_UP_TO_S = 2.0
"""A longer step passes over transients, as for a day of history."""

_UNLOAD_S = 2.0
_BEARINGS_RPM_S = 250.0
_CLOSING_PER_S = 0.06
_STARTING_RECYCLE = 1.3  # surge flows
_CALM_ABOVE, _CALM_AGAIN_ABOVE, _LOOK_AHEAD_S = 0.06, 0.10, 3.0
# The turbine's own temperature control lets it run a little beyond what its data sheet promises.
_TOPPING = 1.06
_HEAD_LOST_PER_FOULING = 0.6
_REFIT_BEYOND = 0.01
_TOLERANCE = 1e-4


class Surroundings(NamedTuple):
    suction: GasState
    discharge_header_pa: float
    ambient_k: float


class TrainState(NamedTuple):
    """The truth about a machine. Its discharge is taken before the check valve, and its flow includes recycle."""

    speed_rpm: float
    suction_pressure_pa: float
    discharge_pressure_pa: float
    discharge_temperature_k: float
    mass_flow_kg_s: float = 0.0
    delivered_kg_s: float = 0.0
    driver_power_w: float = 0.0
    recycle_position: float = 1.0


class MapDeviation(NamedTuple):
    """How the machine differs from its map, as fractions."""

    head: float = 0.0
    flow: float = 0.0
    efficiency: float = 0.0


class SimulatedTrain:
    def __init__(self, unit: CentrifugalUnit, around: Surroundings, deviation: MapDeviation) -> None:
        self.fouling = 0.0
        """The share of its efficiency that deposits have taken."""
        self.valve_stuck = False
        self.surges = 0
        """Flow reversals since it last started."""
        self._unit, self._deviation = unit, deviation
        train, suction = train_of(unit), around.suction
        line = train.map.lines[len(train.map.lines) // 2]
        middle = StartingPoint(
            suction_pressure_pa=suction.pressure_pa,
            suction_temperature_k=suction.temperature_k,
            mass_flow_kg_s=line.flows_m3_s[len(line.flows_m3_s) // 2] * suction.density_kg_m3,
            speed_rpm=line.speed_rpm,
        )
        self._loop = RecycleLoop(train, middle)
        self._loop.rotor.governor_lag_s = GOVERNOR_LAG_S
        self._loop.controller.closing_per_s = _CLOSING_PER_S
        self._simulation: Simulation | None = None
        self._fitted: Compression | None = None
        self._driven = False
        self._cut_at_s = math.inf
        self._demand_rpm = 0.0
        self._margin = math.inf
        self._rest(around, 0.0)

    def settle(self, around: Surroundings, speed_rpm: float) -> None:
        """Begin in the steady state at this speed."""
        self._driven = True
        self._loop.compressor.speed_rpm = self._demand_rpm = speed_rpm
        for _ in range(3):
            self._meet(around)
            self._read(around, balance(self._loop))

    def trip(self) -> None:
        """Cut the driver at once, without unloading first."""
        if self._driven or self._cut_at_s < math.inf:
            self._driven, self._cut_at_s = False, math.inf
            self._loop.trip(self._transient())

    def advance(self, dt_s: float, around: Surroundings, speed_demand_rpm: float | None) -> None:
        """Let a few seconds pass at most. Without a demand the unit unloads and stops."""
        loop = self._loop
        if dt_s == 0:
            return
        if speed_demand_rpm is None and not self._driven and (self._simulation is None or dt_s > TRANSIENTS_UP_TO_S):
            self._rest(around, ramp(loop.compressor.speed_rpm, 0.0, _BEARINGS_RPM_S * dt_s))
            return
        self._meet(around)
        if speed_demand_rpm is None:
            if self._driven:
                self._unload()
        else:
            if not self._driven:
                self._start()
            starting = self._demand_rpm < loop.train.min_speed_rpm
            most_rpm = (START_RPM_S if starting else RUNNING_RPM_S) * dt_s
            self._demand_rpm = ramp(self._demand_rpm, speed_demand_rpm, most_rpm)
            if self._balanced(dt_s, around):
                return
        self._integrate(dt_s, around)

    def _meet(self, around: Surroundings) -> None:
        loop, off = self._loop, self._deviation
        loop.supply.pressure_pa, loop.delivery.pressure_pa = around.suction.pressure_pa, around.discharge_header_pa
        loop.supply.pv_j_kg = loop.cooler.outlet_pv_j_kg = pv_j_kg(around.suction)
        loop.rotor.available_power_w = _TOPPING * (self._unit.available_power_w(around.ambient_k) or math.inf)
        loop.valve.stuck = self.valve_stuck
        characteristic = loop.compressor.characteristic
        characteristic.head_scale = (1 + off.head) * (1 - _HEAD_LOST_PER_FOULING * self.fouling)
        characteristic.flow_scale = 1 + off.flow
        characteristic.efficiency_scale = (1 + off.efficiency) * (1 - self.fouling)

    def _transient(self) -> Simulation:
        """The running integration, or a new one on a new clock with the controller at work."""
        if self._simulation is None:
            loop = self._loop
            self._simulation = Simulation(loop.plant, tolerance=_TOLERANCE)
            loop.valve.command = Signal(loop.valve.travel)
            loop.controller.hold(loop.valve.travel)
            loop.control(self._simulation)
        return self._simulation

    def _start(self) -> None:
        loop, simulation = self._loop, self._transient()
        self._driven, self._cut_at_s, self.surges = True, math.inf, 0
        self._demand_rpm = loop.compressor.speed_rpm
        loop.rotor.reset()
        loop.controller.hold(min(_STARTING_RECYCLE / loop.controller.authority, 1.0))
        loop.valve.command.move(simulation.time_s, _UNLOAD_S, loop.controller.output)
        simulation.logic = None  # until the unit nears its speed

    def _unload(self) -> None:
        simulation = self._transient()
        simulation.logic = None
        self._loop.valve.command.move(simulation.time_s, _UNLOAD_S, 1.0)
        self._driven, self._cut_at_s = False, simulation.time_s + _UNLOAD_S

    def _balanced(self, dt_s: float, around: Surroundings) -> bool:
        """Take the step with the gas in balance, unless it holds a transient that should be seen."""
        loop, machine = self._loop, self._loop.compressor
        passing_over = dt_s > TRANSIENTS_UP_TO_S
        if not passing_over and (self._simulation or loop.valve.travel > 0):
            return False
        self._simulation = None
        before, before_margin = loop.plant.state(), self._margin
        loop.rotor.demand_rpm = Signal(self._demand_rpm)
        acceleration = loop.rotor.acceleration_rpm_s(0.0, machine.speed_rpm, machine.duty()[2])
        machine.speed_rpm += acceleration * GOVERNOR_LAG_S * -math.expm1(-dt_s / GOVERNOR_LAG_S)
        machine.speed_rpm = max(machine.speed_rpm, machine.characteristic.judged_above_rpm)
        delivered_kg_s = balance(loop)
        margin = machine.surge_margin() or 0.0
        heading = margin + _LOOK_AHEAD_S * min((margin - before_margin) / dt_s, 0.0)
        if not passing_over and heading < loop.train.control_margin + _CALM_ABOVE:
            loop.plant.load(before)
            return False
        self._read(around, delivered_kg_s)
        return True

    def _integrate(self, dt_s: float, around: Surroundings) -> None:
        loop, machine, simulation = self._loop, self._loop.compressor, self._transient()
        if simulation.time_s >= self._cut_at_s:
            self.trip()
        if self._driven and simulation.logic is None and machine.speed_rpm > 0.7 * loop.train.min_speed_rpm:
            loop.control(simulation)
        loop.rotor.demand_rpm = Signal(self._demand_rpm)
        loop.valve.command.forget(simulation.time_s)
        simulation.evaluations_left, simulation.reversals = MOST_EVALUATIONS // 10, 0
        try:
            simulation.advance(simulation.time_s + dt_s)
        except IntegrationError:
            self._driven = False
            self._rest(around, self.point.speed_rpm)
            return
        self.surges += simulation.reversals
        coasting = not self._driven and self._cut_at_s == math.inf
        if coasting and machine.speed_rpm < machine.characteristic.judged_above_rpm:
            self._rest(around, machine.speed_rpm)
            return
        self._read(around, loop.outlet.flow_kg_s(simulation.time_s), simulation.time_s)
        shut = simulation.logic and loop.controller.output == 0 and loop.valve.travel < 1e-3
        if shut and self._margin > loop.train.control_margin + _CALM_AGAIN_ABOVE:
            self._simulation, loop.valve.travel = None, 0.0

    def _rest(self, around: Surroundings, speed_rpm: float) -> None:
        suction = around.suction
        self._simulation, self._cut_at_s = None, math.inf
        self._loop.supply.pressure_pa, self._loop.supply.pv_j_kg = suction.pressure_pa, pv_j_kg(suction)
        self._loop.come_to_rest()
        self._loop.compressor.speed_rpm = speed_rpm
        self.point = TrainState(speed_rpm, suction.pressure_pa, suction.pressure_pa, suction.temperature_k)

    def _read(self, around: Surroundings, delivered_kg_s: float, time_s: float = 0.0) -> None:
        loop, machine = self._loop, self._loop.compressor
        flow_m3_s = machine.duct.flow_kg_s / loop.suction.density_kg_m3
        head_j_kg, loss_j_kg, power = machine.characteristic.at(flow_m3_s, machine.speed_rpm)
        self._margin = machine.characteristic.surge_margin(flow_m3_s, head_j_kg)
        driver_n_m, _ = loop.rotor.torques_n_m(time_s, machine.speed_rpm, power * loop.suction.density_kg_m3)
        efficiency = max(head_j_kg / (head_j_kg + loss_j_kg), 0.4) if head_j_kg > 0 else 0.4
        self.point = TrainState(
            machine.speed_rpm,
            loop.suction.pressure_pa,
            loop.discharge.pressure_pa,
            self._discharge_k(around, efficiency),
            machine.duct.flow_kg_s,
            delivered_kg_s,
            driver_n_m * machine.speed_rpm * RAD_S_PER_RPM,
            min(max(loop.valve.travel, 0.0), 1.0),
        )

    def _discharge_k(self, around: Surroundings, efficiency: float) -> float:
        """On real gas. The compression is worked out afresh, and the model's gas fitted to it, when it has moved."""
        loop, gas, last = self._loop, self._unit.gas, self._fitted
        suction_pa, suction_k = loop.suction.pressure_pa, around.suction.temperature_k
        ratio = max(loop.discharge.pressure_pa / suction_pa, 1.0)
        fit_ratio = max(ratio, 1.05)
        now = (suction_pa, suction_k, fit_ratio, efficiency)
        if last is None or any(
            abs(ours / theirs - 1) > _REFIT_BEYOND
            for ours, theirs in zip(now, (*last.suction[:2], last.pressure_ratio, last.efficiency), strict=True)
        ):
            suction = gas.state(suction_pa, suction_k)
            last = self._fitted = compress_to_pressure(gas, suction, fit_ratio * suction_pa, efficiency)
            loop.compressor.gas = FittedGas.through(last)
            loop.compressor.characteristic.map = loop.train.map.at_suction(suction)
        warming = last.discharge.temperature_k / last.suction.temperature_k
        return suction_k * math.pow(ratio, math.log(warming, last.pressure_ratio) * last.efficiency / efficiency)
