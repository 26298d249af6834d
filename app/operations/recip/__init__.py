"""Reciprocating units at run time: the load table for the PLC, and the toggles and locks that narrow it."""

from app.operations.loop import Loop
from app.operations.recip.loop import RecipLoop
from app.operations.recip.view import RecipView, recip_view
from app.operations.units import UnitViewer
from app.station import Station
from app.station.recip import ReciprocatingUnit

UNIT_VIEW = UnitViewer(ReciprocatingUnit.type, RecipView, recip_view)


def build_loops(station: Station) -> list[Loop]:
    return [RecipLoop(station.id, unit) for unit in station.units_of(ReciprocatingUnit).values()]
