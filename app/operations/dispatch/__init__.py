"""A fleet at run time: least-fuel advice, station flow control, and the demands that go to the PLC."""

from app.operations.dispatch.loop import DispatchLoop
from app.operations.loop import Loop
from app.station import Station
from app.station.dispatch import dispatch_of


def build_loops(station: Station) -> list[Loop]:
    section = dispatch_of(station)
    return [DispatchLoop(station, section)] if section and section.tags.link else []
