"""The page on which a historian's export is uploaded and run through a centrifugal unit's model."""

import asyncio
from datetime import UTC
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from app.errors import InputError
from app.operations.centrifugal.evaluations import MOST_ROWS, PlottedRow, evaluation_result, list_evaluations
from app.station.centrifugal.historian_export import history_tags
from app.station.centrifugal.unit import CentrifugalUnit
from app.web.auth.access import Viewer
from app.web.figures import Figure, axis, figure, shown
from app.web.figures.deviation import dots, long_deviation
from app.web.pages.centrifugal.compressor_map import drawn_map
from app.web.rendering.contributions import UnitTab
from app.web.rendering.page import Page, unit_url
from app.web.streaming.live_pages import live_page

router = APIRouter()
contributions = [UnitTab("Evaluate", "/evaluate", CentrifugalUnit.type, order=70)]


@router.get("/stations/{station}/units/{unit}/evaluate")
async def evaluate_page(request: Request, _: Viewer) -> Response:
    return await live_page(request, "centrifugal/evaluate.html", _evaluations)


async def _evaluations(page: Page) -> dict[str, Any]:
    station, unit = page.station, page.unit(CentrifugalUnit)
    try:
        tags, lack = history_tags(unit), ""
    except InputError as error:
        tags, lack = {}, str(error)
    found = await asyncio.to_thread(list_evaluations, page.site.database, station.id, unit.id)
    asked = page.query.get("show")
    return {
        "tags": tags,
        "lack": lack,
        "evaluations": found,
        "chosen": next((each for each in found if each.id == asked), found[0] if found else None),
        "path": unit_url(station.id, unit.id),
        "most_rows": MOST_ROWS,
    }


@router.get("/stations/{station}/units/{unit}/evaluate/{evaluation}/deviation")
async def evaluated_deviation(request: Request, _: Viewer, evaluation: str) -> Response:
    page = Page.of(request)
    rows = [row for row in await _rows(page, evaluation) if row.efficiency_deviation is not None]
    # A few rows without a time are left out; a file with none is drawn in the order of its lines.
    timed = [row for row in rows if row.at_s is not None and 0 < row.at_s < 1e10]
    points = sorted((row.at_s or 0 if timed else row.line, row.efficiency_deviation or 0.0) for row in timed or rows)
    return JSONResponse(long_deviation(points, page.display, UTC if timed else None))


@router.get("/stations/{station}/units/{unit}/evaluate/{evaluation}/map")
async def evaluated_map(request: Request, _: Viewer, evaluation: str) -> Response:
    page = Page.of(request)
    rows, display = await _rows(page, evaluation), page.display
    drawn: Figure = figure(
        [], xaxis=axis("Actual inlet flow", display, "volume_flow"), yaxis=axis("Polytropic head", display, "head")
    )
    if page.unit(CentrifugalUnit).map:
        drawn = await drawn_map(page)
    x = shown(display, "volume_flow", (row.volume_flow_m3_s for row in rows))
    y = shown(display, "head", (row.head_j_kg for row in rows))
    return JSONResponse({**drawn, "data": [*drawn["data"], dots("Row", x, y)]})


async def _rows(page: Page, evaluation: str) -> list[PlottedRow]:
    where = page.site.database, page.station.id, page.unit(CentrifugalUnit).id
    return [PlottedRow(*row) for row in (await asyncio.to_thread(evaluation_result, *where, evaluation)).points]
