"""A reciprocating unit's safe operating map, with the current step's room beside it."""

import zlib
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from app.engines.recip.envelope import LABELS, OperatingMap
from app.errors import CrossheadError, InputError, NotFoundError
from app.operations.envelope.conditions import StudyPoint, live_point, typical_point
from app.operations.envelope.safe_map import (
    Headroom,
    HeadroomInputs,
    SafeMapInputs,
    follow_headroom,
    follow_map,
    window,
)
from app.operations.recip.model import UnitModel
from app.operations.recip.view import RecipView, current_model, recip_view
from app.operations.runtime.pool_results import result
from app.station.recip.unit import ReciprocatingUnit
from app.web.auth.access import Viewer
from app.web.figures.safe_map import live_layer, regions, thumbnail, thumbnail_place
from app.web.pages.recip.unit import unit_context
from app.web.rendering.contributions import UnitTab
from app.web.rendering.page import Page
from app.web.streaming.live_pages import live_page

router = APIRouter()


def chosen_step(page: Page) -> int | None:
    """The step that the address names, if it names one."""
    text, count = page.query.get("step"), len(page.unit(ReciprocatingUnit).compressor.steps)
    if text and text not in map(str, range(1, count + 1)):
        raise NotFoundError(f"There is no such step: the unit's steps run from 1 to {count}.")
    return int(text) if text else None


@router.get("/stations/{station}/units/{unit}/map")
async def safe_map_page(request: Request, _: Viewer) -> Response:
    return await live_page(request, "envelope/map.html", _context)


@router.get("/stations/{station}/units/{unit}/map/regions")
async def safe_map_regions(request: Request, _: Viewer) -> Response:
    page = Page.of(request)
    place = page.site, page.station, page.unit(ReciprocatingUnit)
    job = _map_job(page, await recip_view(*place), await current_model(*place))[1]
    return JSONResponse(regions(await result(job), chosen_step(page) or 1, page.display))


def _map_job(page: Page, view: RecipView, model: UnitModel) -> tuple[SafeMapInputs, Future[OperatingMap]]:
    unit, live = page.unit(ReciprocatingUnit), live_point(view)
    spans, at = window(unit, live), live or typical_point(unit, view)
    if at is None:
        raise InputError(f"{unit.name} is not running, and its file has no rated_speed to draw the map for.")
    return follow_map(page.site.plot_pool, page.station.id, unit.id, SafeMapInputs(model, spans[0], spans[1], *at[2:]))


async def _context(page: Page) -> dict[str, Any]:
    context, unit = await unit_context(page), page.unit(ReciprocatingUnit)
    view: RecipView = context["snapshot"]
    model, live, chosen = await current_model(page.site, page.station, unit), live_point(view), chosen_step(page)
    current = view.current_step if live else None
    context |= {"live": live, "now_step": current, "chosen": chosen, "shown": chosen or current or 1, "limits": LABELS}
    try:
        question, job = _map_job(page, view, model)  # first, because the plot is what the reader waits for
        context["headroom"] = await _headroom(page, model, current, live)
        found = await result(job) if job.done() else None
    except CrossheadError as error:
        with suppress(CrossheadError):
            context["headroom"] = await _headroom(page, model, current, live)
        return context | {"trouble": str(error)}
    trail = (context["recent"].series(view.subject, role) for role in ("suction_pressure", "discharge_pressure"))
    version = zlib.crc32(repr((question.model.key, question[1:])).encode())
    # The plot is on the page while its map is still worked out: its own request ends the moment that is done.
    context["drawn_for"], context["plot"] = (
        question,
        {
            "src": f"{context['path']}/map/regions?step={context['shown']}&v={version:x}",
            "figure": live_layer(live, next(trail), next(trail), page.display),
        },
    )
    if found is None:
        return context | {"not_checked": view.not_checked}
    return context | {
        "not_checked": found.not_checked,
        "thumbnails": [(thumbnail(found, each.safe), thumbnail(found, each.usable)) for each in found.steps],
        "dot": thumbnail_place(found, *live[:2]) if live else None,
    }


async def _headroom(page: Page, model: UnitModel, step: int | None, live: StudyPoint | None) -> Headroom | None:
    if not (live and step):
        return None
    question = HeadroomInputs(model, step, live)
    job = follow_headroom(page.site.plot_pool, page.station.id, page.path_params["unit"], question)[1]
    return await result(job) if job.done() else None


contributions = [UnitTab("Map", "/map", ReciprocatingUnit.type, order=20)]
