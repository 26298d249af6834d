"""A unit as routes and pages show it, whatever its kind.

A subpackage of `app.operations` offers the full view of its kind of machine by defining `UNIT_VIEW`.
"""

from collections.abc import Awaitable, Callable
from functools import cache
from typing import Any, NamedTuple

from app.discovery import discover
from app.operations.site import Site
from app.operations.snapshots import Snapshot, unit_subject
from app.station import Station
from app.station.unit import Unit


class UnitSummary(Snapshot):
    id: str
    name: str
    type: str


class UnitViewer(NamedTuple):
    unit_type: str
    model: type[UnitSummary]
    view: Callable[[Site, Station, Any], Awaitable[UnitSummary]]


def summary_fields(unit: Unit, snapshot: Snapshot) -> dict[str, Any]:
    """The keyword arguments of a `UnitSummary`."""
    return {**dict(snapshot), "id": unit.id, "name": unit.name, "type": unit.type}


@cache
def unit_viewers() -> dict[str, UnitViewer]:
    return {viewer.unit_type: viewer for viewer in discover("app.operations", "UNIT_VIEW")}


async def unit_view(site: Site, station: Station, unit: Unit) -> UnitSummary:
    if viewer := unit_viewers().get(unit.type):
        return await viewer.view(site, station, unit)
    live = await site.live.station(station)
    return UnitSummary(**summary_fields(unit, live.subjects[unit_subject(unit.id)]))
