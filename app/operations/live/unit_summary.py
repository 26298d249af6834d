"""A unit as routes and pages show it, whatever its kind."""

from typing import Any

from app.operations.live.snapshots import Snapshot
from app.station.unit import Unit


class UnitSummary(Snapshot):
    id: str
    name: str
    type: str


def summary_fields(unit: Unit, snapshot: Snapshot) -> dict[str, Any]:
    """The keyword arguments of a `UnitSummary`."""
    return {**dict(snapshot), "id": unit.id, "name": unit.name, "type": unit.type}
