"""The station file's JSON Schema. It is public, as an editor cannot sign in and it tells nothing of a station."""

import asyncio

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse

from app.station.json_schema.generator import station_schema
from app.web.auth.access import Public

router = APIRouter()


@router.get("/station.schema.json")
async def station_file_schema(_: Public) -> Response:
    return JSONResponse(await asyncio.to_thread(station_schema), media_type="application/schema+json")
