"""Ridge: three single-stage reciprocating units between two headers of a pipeline."""

import random

from app.engines.plc import derive_constants
from app.simulator.panel import Control, Reading
from app.simulator.plant import STATIONS, Plant
from app.simulator.recip.machine import Deviation, Line, Machine
from app.simulator.recip.unit import SimulatedUnit
from app.simulator.signals import Drift, ramp
from app.station import Station
from app.station.recip import ReciprocatingUnit

GROUP = "Pipeline"
# Label, then the ordinary, lowest and highest setting in psig.
PRESSURES = {
    "suction_pressure": ("Suction pressure", 550.0, 360.0, 620.0),
    "discharge_pressure": ("Discharge pressure", 850.0, 720.0, 1100.0),
}
PRESSURE_RATE_PA_S = 80e3
SUCTION_TEMPERATURE_K = 289.0
# How each machine's power and flow differ from the model.
DEVIATIONS = {
    "U1": (Deviation(0.025, 0.08, -0.015), Deviation(-0.02, 0.03, -0.02)),
    "U2": (Deviation(-0.02, -0.06, 0.02), Deviation(-0.03, -0.04, -0.015)),
    "U3": (Deviation(0.03, 0.05, 0.01), Deviation(0.015, 0.05, -0.02)),
}
RUNNING_AT_START = ("U1", "U2")


class Ridge(Plant):
    """The pipeline is far larger than the station, so it sets the header pressures whatever the units do."""

    station_file = STATIONS / "ridge.toml"

    def __init__(self, station: Station, rng: random.Random) -> None:
        super().__init__(station, rng)
        self._display = station.display("us")
        self._settings_pa = {key: self._display.to_si("pressure", psig) for key, (_, psig, _, _) in PRESSURES.items()}
        self._levels_pa = dict(self._settings_pa)
        self._drifts = {
            "suction_pressure": Drift(rng, (-0.008, 80.0), (0.002, 310.0), (0.006, 86400.0)),
            "discharge_pressure": Drift(rng, (0.025, 80.0), (0.002, 470.0), (0.006, 43200.0)),
        }
        self._temperature_drift = Drift(rng, (3.0, 86400.0), (0.3, 600.0))
        self._steady = False
        self._drift_time_s = 0.0
        self.line = self._line()
        self.units: dict[str, SimulatedUnit] = {}
        for unit in station.units.values():
            assert isinstance(unit, ReciprocatingUnit)
            machine = Machine(unit, self.line, *DEVIATIONS[unit.id])
            constants = derive_constants(unit.compressor, unit.gas, station.atmospheric_pressure_pa)
            self.units[unit.id] = SimulatedUnit(unit, machine, constants, self.registers, rng)
        for unit_id in RUNNING_AT_START:
            self.units[unit_id].begin_running(self.line)

    def _line(self) -> Line:
        suction_pa, discharge_pa = (
            self._levels_pa[key] * (1 + self._drifts[key].at(self._drift_time_s)) for key in PRESSURES
        )
        return Line(suction_pa, discharge_pa, SUCTION_TEMPERATURE_K + self._temperature_drift.at(self._drift_time_s))

    def advance(self, dt_s: float) -> None:
        if not self._steady:
            self._drift_time_s += dt_s
        for key, setting_pa in self._settings_pa.items():
            self._levels_pa[key] = ramp(self._levels_pa[key], setting_pa, PRESSURE_RATE_PA_S * dt_s)
        self.line = self._line()
        for unit in self.units.values():
            unit.advance(self.time_s, dt_s, self.line)

    def controls(self) -> list[Control]:
        pressures = [
            Control(
                key,
                label,
                "The header moves to this pressure over some seconds, and drifts about it.",
                GROUP,
                "number",
                self._settings_pa[key],
                kind="pressure",
                minimum=self._display.to_si("pressure", lowest),
                maximum=self._display.to_si("pressure", highest),
            )
            for key, (label, _, lowest, highest) in PRESSURES.items()
        ]
        explanation = "Pauses the drift, so that the units settle on one step."
        steady = Control("steady_pressures", "Steady pressures", explanation, GROUP, "switch", self._steady)
        return [*pressures, steady, *(control for unit in self.units.values() for control in unit.controls())]

    def apply(self, key: str, value: float) -> None:
        if key in PRESSURES:
            self._settings_pa[key] = value
        elif key == "steady_pressures":
            self._steady = bool(value)
        else:
            name, _, unit_id = key.partition(".")
            self.units[unit_id].apply(name, value)

    def readings(self) -> list[Reading]:
        flow_kg_s = sum(unit.machine.mass_flow_kg_s for unit in self.units.values())
        return [
            Reading("Suction header", GROUP, value=self.line.suction_pressure_pa, kind="pressure"),
            Reading("Discharge header", GROUP, value=self.line.discharge_pressure_pa, kind="pressure"),
            Reading("Station flow", GROUP, value=flow_kg_s, kind="standard_flow"),
            *(reading for unit in self.units.values() for reading in unit.readings()),
        ]


PLANT = Ridge
