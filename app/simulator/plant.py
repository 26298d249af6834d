"""What every simulated plant is: a station file, registers, a time step, controls and readings."""

import random
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar, Self

from app.errors import InputError
from app.simulator.panel import Control, Reading
from app.simulator.tags import Registers
from app.station import Station, load_station

STATIONS = Path(__file__).parent / "stations"


class Plant(ABC):
    """Machines, sensors and PLC logic, with no clock or server of their own: the same seed gives the same run.

    `station_file` is named after the station's id. Its side files go in a folder of the same name beside it.

    To add a plant, write `stations/ID.toml`, whose link has a namespace of its own and any port. Subclass this in
    `plants/ID.py`, and list it in `plants/registry.py`. `registers.bind` gives typed registers that are set and read in
    SI; `signals` has noisy sensors, drift and lags; `watchdog.WatchdogTimer` is the PLC's side of a watchdog; and
    `recip.unit.SimulatedRecipUnit` is a whole reciprocating unit with its PLC.
    """

    station_file: ClassVar[Path]

    def __init__(self, station: Station, rng: random.Random) -> None:
        self.station = station
        self.rng = rng
        self.registers = Registers(station.links)
        self.time_s = 0.0

    @classmethod
    def create(cls, seed: int = 0) -> Self:
        """The plant at the start of a run, with its registers filled in."""
        station = load_station(cls.station_file)
        plant = cls(station, random.Random(f"{station.id} {seed}"))
        plant.step(0.0)
        return plant

    def step(self, dt_s: float) -> None:
        """Let `dt_s` pass."""
        self.time_s += dt_s
        self.advance(dt_s)
        self.registers.beat()

    def run(self, duration_s: float, dt_s: float = 1.0) -> Iterator[float]:
        """Step as fast as the computer can, giving the plant's time after each step."""
        for _ in range(round(duration_s / dt_s)):
            self.step(dt_s)
            yield self.time_s

    def act(self, key: str, value: object = None) -> None:
        """Work a control. Raises InputError for a wrong key or value."""
        controls = {control.key: control for control in self.controls()}
        if key not in controls:
            raise InputError(f"{self.station.name} has no control '{key}'. It has: {', '.join(controls)}.")
        self.apply(key, controls[key].accept(value, self.station.display().text))

    @abstractmethod
    def advance(self, dt_s: float) -> None:
        """Move the machines on by `dt_s` (zero to minutes), scan the PLC at `time_s` and fill in the registers."""

    @abstractmethod
    def controls(self) -> list[Control]:
        """What the panel offers, with present values."""

    @abstractmethod
    def readings(self) -> list[Reading]:
        """What the panel shows."""

    @abstractmethod
    def apply(self, key: str, value: float) -> None:
        """Take a value that `act` has checked."""
