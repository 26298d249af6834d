"""The one definition of control modes, limits and drivers, for the live station and the network solver alike."""

from app.engines.facility.driver import Driver
from app.engines.facility.limits import Limit, Limits, margin, violated
from app.engines.facility.modes import COMPRESSOR_MODES, REGULATOR_MODES, FacilityState, Mode, ValveMode

__all__ = [
    "COMPRESSOR_MODES",
    "REGULATOR_MODES",
    "Driver",
    "FacilityState",
    "Limit",
    "Limits",
    "Mode",
    "ValveMode",
    "margin",
    "violated",
]
