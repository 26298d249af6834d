"""One centrifugal unit as Crosshead meets it: a machine, its sensors, and the PLC's run and speed registers."""

import random

from app.engines.centrifugal.point import STOPPED_BELOW_RPM
from app.simulator.centrifugal.machine import SimulatedTrain, Surroundings
from app.simulator.panel import Control, Reading
from app.simulator.protection import STATE_TYPES, Protection, TripCode
from app.simulator.signals import Sensor
from app.simulator.tags import Registers
from app.station.centrifugal.unit import CentrifugalUnit

SURGES_TO_TRIP = 3


class SimulatedCentrifugalUnit:
    def __init__(
        self, unit: CentrifugalUnit, machine: SimulatedTrain, registers: Registers, rng: random.Random
    ) -> None:
        assert unit.min_speed_rpm
        assert unit.max_speed_rpm
        self.unit = unit
        self.machine = machine
        self.run = False
        self.protection = Protection(unit.id)
        self._surges_seen = 0
        self._restart_barred = False
        self.speed_setpoint_rpm = unit.min_speed_rpm
        self._speed_range_rpm = (unit.min_speed_rpm, unit.max_speed_rpm)
        self.tags = registers.bind(unit.tags, {"run_demand": "Boolean", **STATE_TYPES})
        self.sensors = {
            "suction_pressure": Sensor(rng, noise=800.0),
            "discharge_pressure": Sensor(rng, noise=1000.0),
            "suction_temperature": Sensor(rng, noise=0.02),
            "discharge_temperature": Sensor(rng, noise=0.03),
            "flow": Sensor(rng, relative_noise=0.003),
            "speed": Sensor(rng, relative_noise=0.0002),
            "recycle_position": Sensor(rng),
            "fuel_flow": Sensor(rng, relative_noise=0.003),
            "ambient_temperature": Sensor(rng, noise=0.03),
        }

    @property
    def tripped(self) -> bool:
        return bool(self.protection.code)

    def begin_running(self, around: Surroundings, speed_rpm: float) -> None:
        self.run, self.speed_setpoint_rpm = True, speed_rpm
        self.machine.settle(around, speed_rpm)

    def take_demands(self) -> None:
        """Copy what the watchdog has just vouched for.

        A trip holds until it is reset, and the run demand from before it does not restart a machine that still coasts.
        """
        run, speed_rpm = self.tags.get("run_demand"), self.tags.get("speed_demand")
        if run is None or speed_rpm is None:
            return
        if not run or self.machine.point.speed_rpm < STOPPED_BELOW_RPM:
            self._restart_barred = False
        self.run = bool(run) and not self.tripped and not self._restart_barred
        low_rpm, high_rpm = self._speed_range_rpm
        self.speed_setpoint_rpm = min(max(speed_rpm, low_rpm), high_rpm)

    def trip(self, code: TripCode = TripCode.EMERGENCY_STOP) -> None:
        self.run, self._restart_barred = False, True
        self.protection.trip(code)
        self.machine.trip()

    def advance(self, dt_s: float, around: Surroundings) -> None:
        self.machine.advance(dt_s, around, self.speed_setpoint_rpm if self.run else None)
        surging, self._surges_seen = self.machine.surges > self._surges_seen, self.machine.surges
        speed_share = self.machine.point.speed_rpm / self._speed_range_rpm[1]
        self.protection.advance(dt_s, speed_share, driven=self.run, surging=surging)
        if self.run and (self.tripped or self.machine.surges >= SURGES_TO_TRIP):
            self.trip(TripCode.SURGE)  # the protection keeps a cause that came first

    def read_sensors(self, around: Surroundings) -> None:
        point, driver = self.machine.point, self.unit.driver
        burns = driver.fuel_kg_s(point.driver_power_w, self.unit.gas.lower_heating_value_j_kg) if driver else None
        truth = {
            "suction_pressure": point.suction_pressure_pa,
            "discharge_pressure": point.discharge_pressure_pa,
            "suction_temperature": around.suction.temperature_k,
            "discharge_temperature": point.discharge_temperature_k,
            "flow": point.mass_flow_kg_s,
            "speed": point.speed_rpm,
            "recycle_position": point.recycle_position,
            "fuel_flow": burns if burns and self.run else 0.0,
            "ambient_temperature": around.ambient_k,
        }
        for role, value in truth.items():
            self.tags.set(role, self.sensors[role].read(value))
        self.protection.show(self.tags, at_rest=point.speed_rpm < STOPPED_BELOW_RPM)
        self.tags.set("on_bypass", point.recycle_position > 0.95)

    def controls(self) -> list[Control]:
        unit_id, group = self.unit.id, self.unit.name
        failing = "Suction temperature turns bad. If the unit runs, Crosshead stops its watchdog and the PLC holds."
        return [
            Control(
                f"fail_sensor.{unit_id}",
                "Fail a sensor",
                failing,
                group,
                "switch",
                self.sensors["suction_temperature"].failed,
            ),
            Control(f"trip.{unit_id}", "Trip", "The emergency stop: cuts the driver until the reset.", group, "button"),
            *self.protection.controls(group),
            Control(
                f"stick_valve.{unit_id}",
                "Stick the recycle valve",
                "It stays where it is, so that a trip surges. Crosshead cannot know this beforehand.",
                group,
                "switch",
                self.machine.valve_stuck,
            ),
            Control(
                f"fouling.{unit_id}",
                "Fouling",
                "The share of its efficiency that deposits have taken. Zero is a washed machine.",
                group,
                "number",
                self.machine.fouling,
                kind="percent",
                minimum=0.0,
                maximum=0.1,
            ),
        ]

    def apply(self, name: str, value: float) -> None:
        if name == "fail_sensor":
            self.sensors["suction_temperature"].failed = bool(value)
        elif name == "trip":
            self.trip()
        elif name == "stick_valve":
            self.machine.valve_stuck = bool(value)
        elif name == "fouling":
            self.machine.fouling = value
        else:
            self.protection.apply(name, value)

    def readings(self) -> list[Reading]:
        point, group = self.machine.point, self.unit.name
        state = "Tripped" if self.tripped else "Running" if self.run else "Stopped"
        return [
            Reading("State", group, state, abnormal=self.tripped),
            Reading("Speed", group, value=point.speed_rpm, kind="speed"),
            Reading("Recycle valve", group, value=point.recycle_position, kind="percent"),
            Reading("Surges since its start", group, str(self.machine.surges), abnormal=self.machine.surges > 0),
            Reading("True power", group, value=point.driver_power_w, kind="power"),
        ]
