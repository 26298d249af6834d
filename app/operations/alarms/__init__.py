"""Alarm management after ISA-18.2: the loops' conditions and engineers' limits become alarms that people handle."""

from app.operations.alarms.loop import AlarmLoop
from app.operations.loop import Loop
from app.station import Station


def build_loops(station: Station) -> list[Loop]:
    return [AlarmLoop(station)]
