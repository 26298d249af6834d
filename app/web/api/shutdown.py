"""Transient studies of a centrifugal unit, and its trip readiness. None of these touches the plant."""

from typing import Annotated, Literal

from fastapi import APIRouter, File, Form, UploadFile

from app.operations.shutdown.readiness import Readiness
from app.operations.shutdown.studies import in_turn, study
from app.operations.shutdown.view import trip_readiness
from app.station.centrifugal.coast_down import MOST_TRACE_BYTES, CoastDown, fit_coast_down
from app.station.centrifugal.study import Case, CaseResult, SteadyPoint
from app.station.tables.reading import TableOptions
from app.web.api.centrifugal import CurrentCentrifugal
from app.web.auth.access import Viewer
from app.web.routing.dependencies import CurrentSite, CurrentStation

router = APIRouter(prefix="/stations/{station}/units/{unit}", tags=["Shutdown studies"])


class TraceUpload(SteadyPoint):
    file: Annotated[UploadFile, File(description="CSV or xlsx with the columns `time` and `speed`.")]
    decimal: Literal[".", ","] | None = None


@router.get("/trip-readiness", summary="Would the unit survive a trip now?")
async def read_trip_readiness(
    actor: Viewer, site: CurrentSite, place: CurrentStation, machine: CurrentCentrifugal
) -> Readiness:
    """A shutdown from the unit's present point is simulated every few seconds. Only `survives` means that it would."""
    return await trip_readiness(site, place, machine)


@router.post("/studies", summary="Simulate a shutdown or another transient")
async def run_study(
    actor: Viewer, site: CurrentSite, place: CurrentStation, machine: CurrentCentrifugal, case: Case
) -> CaseResult:
    """Up to 300 s of simulated time. A start off the map, missing data and an integration that fails are 422.
    Read `warnings` with the verdict: overheating, surge of a unit `alongside`, and defaults that it depends on.
    Studies run one at a time, and are refused (409) while eight are waiting."""
    return await study(site, place, machine, case)


@router.post(
    "/inertia-fits", summary="Fit the train's inertia to a coast-down", max_body_size=MOST_TRACE_BYTES + 10_000
)
async def run_inertia_fit(
    actor: Viewer,
    site: CurrentSite,
    place: CurrentStation,
    machine: CurrentCentrifugal,
    upload: Annotated[TraceUpload, Form(media_type="multipart/form-data")],
) -> CoastDown:
    """Send up to 5 MB of speed against time, from before the trip, with the point that the unit tripped from.
    The first 30 s of the coast-down are fitted. The station file is not changed."""
    point = SteadyPoint(**{name: getattr(upload, name) for name in SteadyPoint.model_fields})
    data, name = await upload.file.read(), upload.file.filename or "The trace"
    return await in_turn(
        site, fit_coast_down, machine, point, data, name, place.basis, TableOptions(decimal=upload.decimal)
    )
