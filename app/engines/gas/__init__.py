"""Real-gas properties of natural gas, air and their kin, from the GERG-2008 equation of state."""

from app.engines.gas.components import COMPONENTS
from app.engines.gas.mixture import Gas
from app.engines.gas.state import GasState, GasStateError

__all__ = ["COMPONENTS", "Gas", "GasState", "GasStateError"]
