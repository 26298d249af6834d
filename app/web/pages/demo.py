"""The demo panel: cut a link, fail a sensor or move the pressures of the simulated plant."""

from collections.abc import Iterable
from typing import Any

from fastapi import APIRouter, Request, Response

from app.errors import NotFoundError
from app.simulator import Simulator
from app.web.auth.access import Viewer
from app.web.rendering.contributions import Asset, NavEntry
from app.web.rendering.navigation import NavLink
from app.web.rendering.page import Page
from app.web.rendering.templates import kit
from app.web.routing.dependencies import CurrentSimulator
from app.web.streaming.live_pages import live_page

router = APIRouter()
contributions = [NavEntry("Demo panel", "/demo", demo_only=True, order=90), Asset("css/demo.css")]


@router.get("/demo")
async def demo_panel(request: Request, _: Viewer, simulator: CurrentSimulator, station: str | None = None) -> Response:
    return await live_page(request, "demo.html", _panel, simulator, station)


async def _panel(page: Page, simulator: Simulator, station: str | None) -> dict[str, Any]:
    in_service = {each.id for each in page.stations}  # a retired station's plant runs on
    panels = [panel for panel in await simulator.panel() if panel.station in in_service]
    chosen = next((panel for panel in panels if station in (None, panel.station)), None)
    if chosen is None:
        named = f" {station!r}" if station else ""
        raise NotFoundError(f"The demo has no station{named} in service that you may see.")
    shown = page.site.station(chosen.station)
    display = shown.display(page.system)
    return {
        "station": shown,
        "display": display,
        "ui": kit(display, page.role),
        "links": [NavLink(panel.name, f"/demo?station={panel.station}", panel is chosen) for panel in panels],
        "controls": _grouped(chosen.controls),
        "readings": _grouped(chosen.readings),
        "live": await page.site.live.station(shown),
    }


def _grouped(items: Iterable[Any]) -> dict[str, list[Any]]:
    groups: dict[str, list[Any]] = {}
    for item in items:
        groups.setdefault(item.group, []).append(item)
    return groups
