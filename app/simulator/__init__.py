"""The demo's simulated plants, with their PLC logic, behind a real OPC UA server."""

from app.simulator.panel import Control, Panel, Reading
from app.simulator.process import Simulator

__all__ = ["Control", "Panel", "Reading", "Simulator"]
