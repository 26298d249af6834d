"""A reciprocating unit: its card, its load-step page and the analyst's page."""

import asyncio
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response

from app.errors import UnavailableError
from app.operations.recip.view import recip_view
from app.station import Station
from app.station.recip.unit import ReciprocatingUnit
from app.web.auth.access import Viewer
from app.web.figures.recent import recent_figure
from app.web.pages.recip.analyzer import analyzer_context, in_gas, unit_runs
from app.web.pages.recip.load_curves import curve_layers
from app.web.pages.stations import MOST_CARDS
from app.web.rendering.contributions import Asset, Card, StationSection, UnitPage, UnitTab
from app.web.rendering.page import Page, unit_url
from app.web.streaming.live_pages import live_page

router = APIRouter()

_PATIENCE_S = 2.0


@router.get("/stations/{station}/units/{unit}/analyst")
async def analyst_page(request: Request, _: Viewer) -> Response:
    return await live_page(request, "recip/analyst.html", _analyst)


async def unit_context(page: Page) -> dict[str, Any]:
    """What every page of a reciprocating unit shows."""
    station, unit = page.station, page.unit(ReciprocatingUnit)
    view = await recip_view(page.site, station, unit)
    return in_gas(page, view.model.gas) | {
        "snapshot": view,
        "current": view.steps[view.current_step - 1] if view.current_step else None,
        "recent": await page.site.live.recent_values(station),
        "path": unit_url(station.id, unit.id),
    }


async def _load_steps(page: Page) -> dict[str, Any]:
    context = await unit_context(page)
    return context | {"curves": curve_layers(context["snapshot"], context["display"])}


async def _analyst(page: Page) -> dict[str, Any]:
    context = await unit_context(page) | analyzer_context(page)
    lock = context["snapshot"].lock or context["snapshot"].last_lock
    # The lock must stay in sight while the database is down.
    with suppress(TimeoutError, UnavailableError):
        if lock and lock.run:
            async with asyncio.timeout(_PATIENCE_S):
                (context["run"],) = await unit_runs(page).latest(1, lock.run + 1)
    return context


async def _station_trends(page: Page) -> dict[str, Any]:
    recent, live = await page.site.live.recent_values(page.station), await page.site.live.station(page.station)
    units = [unit for unit in live.units if unit.kind == ReciprocatingUnit.type]
    loads = {unit.title: recent.series(unit.subject, "load_fraction") for unit in units}
    flows = {unit.title: recent.series(unit.subject, unit.flow_name) for unit in units}
    return {
        "load": recent_figure(loads, "Load", "percent", page.display, ("Allowed", 1.0)),
        "flow": recent_figure(flows, "Flow", "standard_flow", page.display),
    }


def _has_a_few_recips(station: Station) -> bool:
    return 0 < len(station.units_of(ReciprocatingUnit)) <= MOST_CARDS


contributions = [
    Asset("css/recip.css"),
    Card(ReciprocatingUnit.type, "recip/card.html"),
    StationSection("recip/trends.html", _station_trends, _has_a_few_recips, order=90),
    UnitPage(ReciprocatingUnit.type, "recip/unit.html", _load_steps),
    UnitTab("Analyst", "/analyst", ReciprocatingUnit.type),
]
