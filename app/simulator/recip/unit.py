"""One unit as Crosshead meets it: a machine, its sensors, and a PLC that starts, loads and stops it."""

import math
import random
from dataclasses import replace
from enum import StrEnum

from app.simulator.panel import Control, Reading
from app.simulator.recip.load_control import LoadControl
from app.simulator.recip.machine import HeaderState, SimulatedRecip
from app.simulator.recip.settings import Scan, Settings, StepLoad
from app.simulator.recip.step_choice import unloaders_by_step
from app.simulator.recip.tables import Mailbox, OwnModel, own_table
from app.simulator.signals import Sensor
from app.simulator.tags import DataType, Registers
from app.station.recip.unit import ReciprocatingUnit

TYPES: dict[str, DataType] = {
    "current_step": "Int16",
    "watchdog": "Int16",
    "sequence": "Int32",
    "hold": "Boolean",
    "run_demand": "Boolean",
    "step_demand": "Int16",
}
WARM_UP_S = 3.0  # at speed on the bypass, so that Crosshead's table is for a running unit before it is used
FALLBACK_SCAN_S = 1.0
STANDBY_SCAN_S = 4.0  # on Crosshead's table, the fallback only vets the valves' way between steps


class SequenceState(StrEnum):
    """Where the unit is in its start and stop sequence."""

    STOPPED = "Stopped"
    STARTING = "Starting"
    RUNNING = "Running"
    STOPPING = "Stopping"


class SimulatedRecipUnit:
    """A unit that stands still until `run` is set, or until `begin_running` puts it straight on line."""

    def __init__(
        self,
        unit: ReciprocatingUnit,
        machine: SimulatedRecip,
        own_model: OwnModel,
        registers: Registers,
        rng: random.Random,
    ) -> None:
        compressor = unit.compressor
        assert compressor.rated_power_w
        self.id, self.name = unit.id, unit.name
        self.machine = machine
        self.state = SequenceState.STOPPED
        self.run = False
        self.speed_setpoint_rpm = machine.rated_speed_rpm
        self.tags = registers.bind(unit.tags, TYPES, len(compressor.steps))
        self.sensors = {
            "suction_pressure": Sensor(rng, noise=1500.0),
            "discharge_pressure": Sensor(rng, noise=2000.0),
            "suction_temperature": Sensor(rng, noise=0.05),
            "speed": Sensor(rng, relative_noise=0.0005),
            "power": Sensor(rng, relative_noise=0.003),
            "flow": Sensor(rng, relative_noise=0.005),
            "discharge_temperature": Sensor(rng, noise=0.1),
        }
        settings = Settings(
            rated_power_w=compressor.rated_power_w,
            rated_speed_rpm=machine.rated_speed_rpm,
            unloaders=unloaders_by_step(compressor),
            max_discharge_temperature_k=compressor.limits.max_discharge_temperature_k,
        )
        self.control = LoadControl(settings, len(compressor.steps))
        self._min_speed_rpm = compressor.min_speed_rpm or machine.rated_speed_rpm
        self._own_model = own_model
        self._mailbox = Mailbox(self.tags)
        self._own_table: dict[int, StepLoad] = {}
        self._own_table_at_s = -math.inf
        self._at_speed_s = math.inf
        self.fails_to_start = False
        self._run_demand: bool | None = None
        self._step_demand: int | None = None
        self._load_demand: float | None = None

    def take_demands(self) -> None:
        """Copy what dispatch's watchdog has just vouched for.

        The run demand acts when it changes, so a trip or a stop at the panel holds until it has been withdrawn.
        """
        run, speed_rpm = bool(self.tags.get("run_demand")), self.tags.get("speed_demand")
        if run != self._run_demand:
            self.run = self._run_demand = run
        if run and speed_rpm:
            self.speed_setpoint_rpm = min(max(speed_rpm, self._min_speed_rpm), self.machine.rated_speed_rpm)
        self._step_demand = int(self.tags.get("step_demand") or 0) or None
        self._load_demand = self.tags.get("load_demand") or None

    def drop_demands(self) -> None:
        """It goes on running or standing, at the same speed, and loads by its own band."""
        self._run_demand = self._step_demand = self._load_demand = None

    @property
    def on_crosshead(self) -> bool:
        """Whether the PLC holds a table from Crosshead that is fresh, and was sent since the unit came up to speed."""
        return self._mailbox.alive and self._mailbox.copied_at_s >= self._at_speed_s

    def begin_running(self, line: HeaderState) -> None:
        """Begin the simulation already on line, on the step that the fallback would have settled on."""
        settings = self.control.settings
        assert settings.load_band
        table = own_table(self._own_model, *line, self.speed_setpoint_rpm)
        most_w = settings.load_band[0] * settings.rated_power_w * self.speed_setpoint_rpm / settings.rated_speed_rpm
        step = max((step for step in table if table[step].power_w <= most_w), key=lambda step: table[step].power_w)
        self.control = LoadControl(settings, step)
        self.state, self.run, self._at_speed_s = SequenceState.RUNNING, True, 0.0
        self.machine.advance(600.0, line, speed_rpm=self.speed_setpoint_rpm, step=step, bypassed=False)

    def advance(self, now_s: float, dt_s: float, line: HeaderState) -> None:
        """Move the machine on, read the sensors and scan the PLC."""
        machine = self.machine
        machine.advance(
            dt_s,
            line,
            speed_rpm=0.0 if self.state is SequenceState.STOPPED else self.speed_setpoint_rpm,
            step=self.control.commanded_step,
            bypassed=self.state in (SequenceState.STOPPED, SequenceState.STARTING),
        )
        truth = (*line, machine.speed_rpm, machine.power_w, machine.mass_flow_kg_s, machine.discharge_temperature_k)
        read = {role: sensor.read(value) for (role, sensor), value in zip(self.sensors.items(), truth, strict=True)}
        self._mailbox.scan(now_s)
        if self.state is SequenceState.STOPPED:
            self._start_if_asked(read)
        elif self.state is SequenceState.STARTING:
            self._run_up(now_s)
        else:
            self._control_load(now_s, read)
        for role, value in read.items():
            self.tags.set(role, value)
        self.tags.set("current_step", self.control.step)

    def _fallback(self, read: dict[str, float | None], speed_rpm: float | None) -> dict[int, StepLoad]:
        line = read["suction_pressure"], read["discharge_pressure"], read["suction_temperature"]
        return own_table(self._own_model, *line, speed_rpm)

    def _start_if_asked(self, read: dict[str, float | None]) -> None:
        if not self.run or self.fails_to_start:
            return
        table = self._fallback(read, self.speed_setpoint_rpm)
        step = min(table, key=lambda step: table[step].power_w, default=self.control.step)
        self.control = LoadControl(self.control.settings, step, starting=True)
        if table:
            self.state, self._at_speed_s = SequenceState.STARTING, math.inf
        else:
            self.control.trip, self.run = "no step is safe to start on", False

    def _run_up(self, now_s: float) -> None:
        if not self.run:
            self.state = SequenceState.STOPPED
        elif self.machine.speed_rpm != self.speed_setpoint_rpm:
            self._at_speed_s = math.inf
        elif self._at_speed_s == math.inf:
            self._at_speed_s = now_s + WARM_UP_S / 2
        elif now_s >= self._at_speed_s + WARM_UP_S / 2:
            self.state = SequenceState.RUNNING

    def _control_load(self, now_s: float, read: dict[str, float | None]) -> None:
        self.state = SequenceState.RUNNING if self.run else SequenceState.STOPPING
        if now_s - self._own_table_at_s >= (STANDBY_SCAN_S if self.on_crosshead else FALLBACK_SCAN_S):
            self._own_table, self._own_table_at_s = self._fallback(read, read["speed"]), now_s
        scan = Scan(
            table=self._own_table,
            blind=True,
            engaged_step=self.machine.engaged_step,
            suction_pressure_pa=read["suction_pressure"],
            discharge_pressure_pa=read["discharge_pressure"],
            speed_rpm=read["speed"],
            power_w=read["power"],
            mass_flow_kg_s=read["flow"],
            discharge_temperature_k=read["discharge_temperature"],
            stopping=not self.run,
            step_demand=self._step_demand,
            load_demand=self._load_demand,
            safe_by_fallback=self._own_table,
        )
        if self.on_crosshead:
            scan = replace(scan, table=self._mailbox.table, blind=False, hold=self._mailbox.hold)
        self.control.scan(now_s, scan)
        if self.control.trip or self.control.unloaded:
            self.state, self.run = SequenceState.STOPPED, False

    def controls(self) -> list[Control]:
        """The unit's part of the panel."""
        failed = self.sensors["suction_temperature"].failed
        return [
            Control(
                f"run.{self.id}",
                "Run",
                "Starts the unit, also after a trip, or unloads and stops it.",
                self.name,
                "switch",
                self.run,
            ),
            Control(
                f"fail_sensor.{self.id}",
                "Fail a sensor",
                "Suction temperature turns bad. Crosshead stops its watchdog and the PLC falls back.",
                self.name,
                "switch",
                failed,
            ),
            Control(
                f"speed.{self.id}",
                "Speed",
                "The driver allows less power at a lower speed.",
                self.name,
                "number",
                self.speed_setpoint_rpm,
                kind="speed",
                # Clear of the minimum, so that the pickup's noise never reads below it.
                minimum=min(self._min_speed_rpm * 1.02, self.machine.rated_speed_rpm),
                maximum=self.machine.rated_speed_rpm,
            ),
        ]

    def apply(self, name: str, value: float) -> None:
        """Take a checked value for the control whose key is `name`, a dot and the unit's id."""
        if name == "run":
            self.run = bool(value)
        elif name == "fail_sensor":
            self.sensors["suction_temperature"].failed = bool(value)
        else:
            self.speed_setpoint_rpm = value

    def readings(self) -> list[Reading]:
        """What the PLC is doing, which Crosshead cannot see."""
        control, group = self.control, self.name
        loaded = self.state in (SequenceState.RUNNING, SequenceState.STOPPING)
        source = "Crosshead's table" if self.on_crosshead else "Its own fallback"
        alarms = control.alarms if loaded else []
        return [
            Reading(
                "State", group, f"Tripped: {control.trip}" if control.trip else self.state, abnormal=bool(control.trip)
            ),
            Reading("PLC uses", group, source if loaded else "No table", abnormal=loaded and not self.on_crosshead),
            Reading("Step", group, str(control.step)),
            Reading("Decision", group, control.decision if loaded else "None"),
            Reading("Last change", group, control.last_change),
            Reading("PLC alarms", group, "; ".join(alarms) or "None", abnormal=bool(alarms)),
            Reading("True power", group, value=self.machine.power_w, kind="power"),
        ]
