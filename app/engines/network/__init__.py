"""Steady isothermal flow in a network of pipes, compressors, regulators and valves."""

from app.engines.network.diagnosis import StarvedError
from app.engines.network.fluid import Fluid
from app.engines.network.model import PipeNetwork, Solution
from app.engines.network.parts import Facility, Node, Pipe, Valve

__all__ = ["Facility", "Fluid", "Node", "Pipe", "PipeNetwork", "Solution", "StarvedError", "Valve"]
