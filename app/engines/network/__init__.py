"""Steady isothermal flow in a network of pipes, compressors, regulators and valves."""

from app.engines.network.diagnosis import StarvedError
from app.engines.network.elements import Facility, Node, Pipe, Valve
from app.engines.network.fluid import Fluid
from app.engines.network.model import PipeNetwork, Solution

__all__ = ["Facility", "Fluid", "Node", "Pipe", "PipeNetwork", "Solution", "StarvedError", "Valve"]
