"""Add a station, retire one, and bring it back."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, File, Form, Path, UploadFile
from pydantic import ConfigDict

from app.operations.commands.execution import Reason
from app.operations.commissioning import new_station, retirement
from app.operations.commissioning.new_station import NewStationReview
from app.operations.commissioning.retirement import StationEntry
from app.store.station_files import EntryRow
from app.web.api.admin.station_file import MOST_BODY_BYTES, TableUploads, read_tables
from app.web.auth.access import Admin, Engineer
from app.web.routing.dependencies import CurrentSite
from app.web.routing.fields import Body

router = APIRouter(tags=["Stations"])

StationId = Annotated[str, Path(examples=["ridge"])]
StationUpload = Annotated[
    UploadFile, File(description="The station file, up to 4 MB, or a ZIP archive of it and its tables.")
]


class StationChange(Body):
    model_config = ConfigDict(json_schema_extra={"examples": [{"reason": "Out of service for the summer"}]})

    reason: Reason


@router.get("/station-entries", summary="List the stations, with those that are retired")
async def list_station_entries(actor: Engineer, site: CurrentSite) -> list[StationEntry]:
    return await asyncio.to_thread(retirement.list_entries, site, actor)


@router.post("/stations/review", summary="Review a new station", max_body_size=MOST_BODY_BYTES)
async def review_new_station(
    actor: Engineer, site: CurrentSite, file: StationUpload, tables: TableUploads = None
) -> NewStationReview:
    """Nothing is stored, and no PLC is contacted. `problems` lists every mistake."""
    content, named = await file.read(), await read_tables(tables)
    return await new_station.review_new_station(site, actor, content, named, file=file.filename or "")


@router.post("/stations", summary="Add a station", status_code=201, max_body_size=MOST_BODY_BYTES)
async def add_station(
    actor: Engineer,
    site: CurrentSite,
    file: StationUpload,
    reason: Annotated[Reason, Form()],
    tables: TableUploads = None,
) -> StationEntry:
    """Every process runs it within about a second, and other stations are not touched. Refused for a file with
    mistakes (422), for one with a link unless an admin sends it (403), and for an id that is taken (409)."""
    content, named = await file.read(), await read_tables(tables)
    new = await new_station.add_station(site, actor, content, named, reason, file=file.filename or "")
    return retirement.entry_view(site, EntryRow(station=new.id, name=new.name, added=True))


@router.post("/stations/{station}/retire", summary="Retire a station")
async def retire_station(actor: Admin, site: CurrentSite, station: StationId, change: StationChange) -> StationEntry:
    """Its scans and writes stop, so its PLC falls back. Its alarms clear and its live routes answer 404. Its
    versions are kept, and its history and audit trail can still be read."""
    return await retirement.retire(site, actor, station, change.reason)


@router.post("/stations/{station}/bring-back", summary="Bring a retired station back")
async def bring_station_back(
    actor: Admin, site: CurrentSite, station: StationId, change: StationChange
) -> StationEntry:
    """It runs the version that was in force, and writes again if that does."""
    return await retirement.bring_back(site, actor, station, change.reason)
