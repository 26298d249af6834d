"""The control modes of compressor stations, regulators and valves, and what each one measures."""

from dataclasses import dataclass
from enum import StrEnum


class Mode(StrEnum):
    INLET_PRESSURE = "inlet_pressure"
    OUTLET_PRESSURE = "outlet_pressure"
    PRESSURE_RATIO = "pressure_ratio"
    PRESSURE_DIFFERENCE = "pressure_difference"
    FLOW = "flow"
    VOLUMETRIC_FLOW = "volumetric_flow"
    VELOCITY = "velocity"
    SHAFT_POWER = "shaft_power"
    DRIVER_POWER = "driver_power"
    FUEL = "fuel"
    OFF = "off"
    BYPASS = "bypass"

    @property
    def label(self) -> str:
        return self.value.replace("_", " ").capitalize()

    @property
    def kind(self) -> str | None:
        """The kind of quantity that its setpoint is; None for the two modes that have no setpoint."""
        return _KINDS.get(self)

    def sense(self, *, regulator: bool = False) -> int:
        """+1 if its quantity rises as the facility passes more gas, -1 if it falls."""
        return -1 if self is Mode.INLET_PRESSURE or (regulator and self is Mode.PRESSURE_DIFFERENCE) else 1


class ValveMode(StrEnum):
    OPEN = "open"
    CLOSED = "closed"

    @property
    def mode(self) -> Mode:
        """The mode with the same equation."""
        return Mode.BYPASS if self is ValveMode.OPEN else Mode.OFF


_KINDS = {
    Mode.INLET_PRESSURE: "pressure",
    Mode.OUTLET_PRESSURE: "pressure",
    Mode.PRESSURE_RATIO: "ratio",
    Mode.PRESSURE_DIFFERENCE: "pressure_difference",
    Mode.FLOW: "mass_flow",
    Mode.VOLUMETRIC_FLOW: "volume_flow",
    Mode.VELOCITY: "velocity",
    Mode.SHAFT_POWER: "power",
    Mode.DRIVER_POWER: "power",
    Mode.FUEL: "mass_flow",
}

COMPRESSOR_MODES = tuple(Mode)
REGULATOR_MODES = tuple(
    mode for mode in Mode if mode not in (Mode.PRESSURE_RATIO, Mode.SHAFT_POWER, Mode.DRIVER_POWER, Mode.FUEL)
)


@dataclass(frozen=True, kw_only=True, slots=True)
class FacilityState:
    """What passes through a facility. None stands for what is not known, or what it does not have.

    Volumetric flow and velocity are taken at the inlet. Shaft power is what the gas receives; driver power adds the
    mechanical losses.
    """

    inlet_pressure_pa: float
    outlet_pressure_pa: float
    mass_flow_kg_s: float
    inlet_density_kg_m3: float
    flow_area_m2: float | None = None
    shaft_power_w: float | None = None
    driver_power_w: float | None = None
    fuel_kg_s: float | None = None
    regulator: bool = False
    """Its pressure difference is then the drop, not the rise."""

    def measure(self, mode: Mode) -> float | None:
        """The quantity that this mode holds at its setpoint, in SI."""
        rise_pa = self.outlet_pressure_pa - self.inlet_pressure_pa
        volume_m3_s = self.mass_flow_kg_s / self.inlet_density_kg_m3
        match mode:
            case Mode.INLET_PRESSURE:
                return self.inlet_pressure_pa
            case Mode.OUTLET_PRESSURE:
                return self.outlet_pressure_pa
            case Mode.PRESSURE_RATIO:
                return self.outlet_pressure_pa / self.inlet_pressure_pa
            case Mode.PRESSURE_DIFFERENCE:
                return -rise_pa if self.regulator else rise_pa
            case Mode.FLOW:
                return self.mass_flow_kg_s
            case Mode.VOLUMETRIC_FLOW:
                return volume_m3_s
            case Mode.VELOCITY:
                return volume_m3_s / self.flow_area_m2 if self.flow_area_m2 else None
            case Mode.SHAFT_POWER:
                return self.shaft_power_w
            case Mode.DRIVER_POWER:
                return self.driver_power_w
            case Mode.FUEL:
                return self.fuel_kg_s
            case Mode.OFF | Mode.BYPASS:
                return None
