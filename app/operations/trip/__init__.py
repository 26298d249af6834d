"""Shutdown studies, and the live answer to whether each centrifugal unit would survive a trip."""

from app.operations.loop import Loop
from app.operations.trip.readiness import ReadinessLoop, is_watched
from app.station import Station
from app.station.centrifugal import CentrifugalUnit


def build_loops(station: Station) -> list[Loop]:
    units = [unit for unit in station.units_of(CentrifugalUnit).values() if is_watched(unit)]
    return [ReadinessLoop(units)] if units else []
