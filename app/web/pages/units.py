"""A unit's own address: the page of its type of machine, or a plain one for a type that has none."""

from typing import Any

from fastapi import APIRouter, Request, Response

from app.operations.live.snapshots import unit_subject
from app.station.unit import Unit
from app.web.auth.access import Viewer
from app.web.rendering.contributions import UnitPage, UnitPanel, UnitTab, contributed
from app.web.rendering.page import Page
from app.web.rendering.templates import draw_contributions
from app.web.streaming.live_pages import live_page

router = APIRouter()
contributions = [UnitTab("Operation", "", order=0)]


@router.get("/stations/{station}/units/{unit}")
async def unit_page(request: Request, _: Viewer) -> Response:
    page = Page.of(request)
    unit_type = page.unit(Unit).type
    plain = UnitPage(unit_type, "units/plain.html", _plain)
    chosen = next((each for each in contributed(page, UnitPage) if each.unit_type == unit_type), plain)
    return await live_page(request, chosen.template, _with_panels, chosen)


async def _with_panels(page: Page, chosen: UnitPage) -> dict[str, Any]:
    unit = page.unit(Unit)
    panels = [each for each in contributed(page, UnitPanel) if each.unit_type in (None, unit.type) and each.when(unit)]
    return {**await chosen.context(page), "panels": await draw_contributions(page, panels)}


async def _plain(page: Page) -> dict[str, Any]:
    live = await page.site.live.station(page.station)
    snapshot = live.subjects.get(unit_subject(page.unit(Unit).id))
    return {"snapshot": snapshot, "recent": await page.site.live.recent_values(page.station)}
