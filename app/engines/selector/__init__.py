"""The Dynamic Compressor Selector: which machines run in each house of an air network, and at what pressure."""

from app.engines.selector.anti_cycling import Rules
from app.engines.selector.machine import Machine
from app.engines.selector.selection import Duty, Selection, select

__all__ = ["Duty", "Machine", "Rules", "Selection", "select"]
