"""Centrifugal units at run time: the live operating point, its long trend, and evaluations of historian exports."""

from app.operations.centrifugal.loop import CentrifugalLoop
from app.operations.centrifugal.view import CentrifugalView, centrifugal_view
from app.operations.loop import Loop
from app.operations.units import UnitViewer
from app.station import Station
from app.station.centrifugal import CentrifugalUnit

UNIT_VIEW = UnitViewer(CentrifugalUnit.type, CentrifugalView, centrifugal_view)


def build_loops(station: Station) -> list[Loop]:
    return [CentrifugalLoop(station.id, unit) for unit in station.units_of(CentrifugalUnit).values()]
