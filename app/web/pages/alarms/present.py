"""The present alarms: in the top bar, and listed for all stations, one station or one unit."""

from typing import Any

from fastapi import APIRouter, Request, Response

from app.operations.alarms.documents import SUBJECT
from app.operations.alarms.summary import AlarmSummary, shared_summary
from app.operations.live.snapshots import unit_subject
from app.web.auth.access import Viewer
from app.web.rendering.contributions import AlarmSlot, Asset, NavEntry, StationTab, UnitTab
from app.web.rendering.page import Page
from app.web.streaming.live_pages import live_page

router = APIRouter()


@router.get("/alarms")
async def all_alarms(request: Request, _: Viewer) -> Response:
    return await live_page(request, "alarms/all.html", present_alarms)


@router.get("/stations/{station}/alarms")
@router.get("/stations/{station}/units/{unit}/alarms")
async def alarms_tab(request: Request, _: Viewer) -> Response:
    return await live_page(request, "alarms/tab.html", _alarms_here)


async def present_alarms(page: Page) -> dict[str, Any]:
    scans = [live.subjects[SUBJECT] for live in (await page.live_stations()).values()]
    return _by_handling(await shared_summary(page.site, scans))


async def _alarms_here(page: Page) -> dict[str, Any]:
    live, unit = await page.site.live.station(page.station), page.path_params.get("unit")
    subject = unit_subject(unit) if unit else None
    summary = await shared_summary(page.site, [live.subjects[SUBJECT]])
    return _by_handling(summary.about(subject)) | {"snapshot": live.subjects.get(subject or "")}


def _by_handling(summary: AlarmSummary) -> dict[str, Any]:
    return {
        "faults": summary.faults,
        "alarms": [alarm for alarm in summary.alarms if not alarm.held],
        "waiting": [alarm for alarm in summary.alarms if alarm.waiting],
        "held": [alarm for alarm in summary.alarms if alarm.held],
    }


contributions = [
    NavEntry("Alarms", "/alarms", order=10),
    StationTab("Alarms", "/alarms", order=80),
    UnitTab("Alarms", "/alarms", order=80),
    AlarmSlot("alarms/slot.html", present_alarms),
    Asset("css/alarms.css"),
    Asset("js/alarm-sound.js"),
]
