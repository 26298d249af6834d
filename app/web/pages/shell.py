"""The top bar's own stream, and what it shows until a feature contributes something better."""

from typing import Any

from fastapi import APIRouter, Request, Response

from app.operations.snapshots import PRIORITIES
from app.web.access import Viewer
from app.web.contributions import AlarmSlot, NavEntry
from app.web.live import live_top_bar
from app.web.page import Page

router = APIRouter()


@router.get("/top-bar")
async def top_bar(request: Request, _: Viewer) -> Response:
    return await live_top_bar(request)


async def _worst_condition(page: Page) -> dict[str, Any]:
    stations = (await page.everywhere()).values()
    conditions = [pair for live in stations for pair in live.conditions]
    return {
        "conditions": sorted(conditions, key=lambda pair: PRIORITIES.index(pair[1].priority)),
        "stale_cause": next(filter(None, (live.stale_cause for live in stations)), ""),
    }


contributions = [
    NavEntry("Stations", "/", order=0),
    NavEntry("Your account", "/account", place="menu", order=0),
    NavEntry("REST API", "/docs", place="menu", order=90),
    AlarmSlot("shell/worst_condition.html", _worst_condition, order=100),
]
