"""A centrifugal unit as the REST API and the pages show it."""

from pydantic import Field

from app.engines.centrifugal import OperatingPoint
from app.operations.centrifugal.loop import CentrifugalDetail
from app.operations.live.snapshots import unit_subject
from app.operations.live.unit_summary import UnitSummary, summary_fields
from app.operations.runtime.site import Site
from app.station import Station
from app.station.centrifugal.unit import CentrifugalUnit


class CentrifugalView(UnitSummary):
    point: OperatingPoint | None = Field(description="Null when there is no live point; `cause` then says why.")
    control_margin: float = Field(description="The surge margin of the control line.")
    gas: dict[str, float] | None = Field(description="Mole fractions from the unit's chromatograph, if it has one.")


async def centrifugal_view(site: Site, station: Station, unit: CentrifugalUnit) -> CentrifugalView:
    snapshot, detail = await site.live.subject(station, unit_subject(unit.id), CentrifugalDetail)
    live = detail if detail and not snapshot.stale else CentrifugalDetail()
    return CentrifugalView(
        **summary_fields(unit, snapshot), point=live.point, control_margin=unit.control_margin, gas=live.gas
    )
