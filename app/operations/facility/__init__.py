"""A centrifugal station at run time: its mode, ramps and overrides, and the demands that go to the PLC."""

from app.operations.facility.loop import FacilityLoop
from app.operations.loop import Loop
from app.station import Station
from app.station.facility import facility_of


def build_loops(station: Station) -> list[Loop]:
    facility = facility_of(station)
    return [FacilityLoop(station, facility)] if facility else []
