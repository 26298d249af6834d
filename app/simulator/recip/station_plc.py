"""The station PLC's side of dispatch: header tags out, and demands in under a watchdog."""

import random
from collections.abc import Iterable
from typing import Protocol

from app.simulator.panel import Reading
from app.simulator.recip.machine import HeaderState
from app.simulator.signals import Sensor
from app.simulator.tags import Registers
from app.simulator.watchdog import WatchdogTimer
from app.station.links.tags import TagMap


class ResultFollower(Protocol):
    def take_demands(self) -> None: ...


class StationPlc:
    """It copies the demands each time the watchdog moves, and holds the last ones when it stops."""

    def __init__(self, tags: TagMap, registers: Registers, rng: random.Random) -> None:
        self.tags = registers.bind(tags, {"watchdog": "Int16", "in_control": "Boolean"})
        self.in_control = False
        self.sensors = {
            "suction_pressure": Sensor(rng, noise=1000.0),
            "discharge_pressure": Sensor(rng, noise=1500.0),
            "suction_temperature": Sensor(rng, noise=0.05),
            "flow": Sensor(rng, relative_noise=0.002),
        }
        self._watchdog = WatchdogTimer()

    def scan(self, now_s: float, units: Iterable[ResultFollower]) -> None:
        if self._watchdog.scan(now_s, self.tags.get("watchdog")) and self._watchdog.alive:
            self.in_control = bool(self.tags.get("in_control"))
            for unit in units if self.in_control else ():
                unit.take_demands()

    def measure(self, line: HeaderState, mass_flow_kg_s: float) -> None:
        for (role, sensor), value in zip(self.sensors.items(), (*line, mass_flow_kg_s), strict=True):
            self.tags.set(role, sensor.read(value))

    def reading(self, group: str) -> Reading:
        if not self.in_control:
            return Reading("Units follow", group, "Their own panels")
        alive = self._watchdog.alive
        return Reading("Units follow", group, "Dispatch" if alive else "The last demands", abnormal=not alive)
