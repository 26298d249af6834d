"""All stations, and one station's overview."""

import asyncio
import time
from typing import Any

from fastapi import APIRouter, Request, Response
from markupsafe import Markup

from app.operations.alarms.documents import SUBJECT as ALARMS
from app.operations.alarms.summary import Alarm
from app.operations.live.recent_values import RecentValueBuffer
from app.operations.live.snapshots import Snapshot
from app.operations.live.view import StationLive
from app.operations.plc_code.outlook import Outlook, outlooks
from app.station import Station
from app.station.sections.facility import facility_of
from app.web.auth.access import Viewer
from app.web.figures.recent import recent_figure
from app.web.pages.alarms.present import present_alarms
from app.web.pages.station_totals import station_totals
from app.web.rendering.alarm_marks import live_with_alarms, marked_station
from app.web.rendering.contributions import Asset, Card, StationSection, StationTab, contributed
from app.web.rendering.page import Page, subject_url
from app.web.rendering.templates import draw_contributions, fragment, kit, page_values
from app.web.streaming.drawing_queue import pause_for_requests
from app.web.streaming.live_pages import live_page

router = APIRouter()

MOST_CARDS = 8  # more units than this fit a screen only as a table
_MOST_TRENDS = 40  # beyond this many units, their trends would be most of each update
_MOST_ROWS_AT_ONCE = 40  # more are drawn in a thread, so that commands and REST are answered meanwhile


@router.get("/")
async def all_stations(request: Request, _: Viewer) -> Response:
    return await live_page(request, "stations/all.html", _all_stations)


@router.get("/stations/{station}")
async def station_overview(request: Request, _: Viewer) -> Response:
    return await live_page(request, "stations/overview.html", _overview)


class _Summaries(dict[str, tuple[object, Markup]]):
    """By station, what its summary was drawn from and how it looks. Each station scans at its own moment."""


async def _all_stations(page: Page) -> dict[str, Any]:
    attention, summaries = await present_alarms(page), page.kept(_Summaries)
    scans = [(station, await page.site.live.as_scanned(station)) for station in page.stations]
    trends = sum(len(station.units) for station, _ in scans) <= _MOST_TRENDS
    for station, live in scans:
        alarms = [alarm for alarm in attention["alarms"] if alarm.station == station.id]
        second = live.stale_cause and int(time.monotonic())  # stale values show their age
        version = (live.version, second, station.whole_digest, trends, [(a.id, a.priority, a.active) for a in alarms])
        if station.id not in summaries or summaries[station.id][0] != version:
            await pause_for_requests()
            shown = marked_station(live, alarms)
            table = await _unit_table(page, station, shown, trends=trends)
            summaries[station.id] = (version, _summary(page, station, shown, alarms, table))
    return {"entries": [(station, summaries[station.id][1]) for station, _ in scans], **attention}


def _summary(page: Page, station: Station, live: StationLive, alarms: list[Alarm], unit_table: Markup) -> Markup:
    values = {"ui": kit(station.display(page.system)), "station": station, "live": live, "alarms": alarms}
    return fragment("stations/summary.html", values | {"unit_table": unit_table, **station_totals(station, live)})


async def _overview(page: Page) -> dict[str, Any]:
    station = page.station
    live, recent = await live_with_alarms(page.site, station), await page.site.live.recent_values(station)
    templates = {card.kind: card.template for card in reversed(contributed(page, Card))}
    listed = live.units if len(live.units) > MOST_CARDS else []
    without_card = {snapshot.subject for snapshot in live.links + listed} | {ALARMS}
    alone = outlooks(page.site, station, live.units)
    return {
        "live": live,
        "unit_table": listed and await _unit_table(page, station, live, alone=alone),
        "cards": [
            _card(page, templates.get(snapshot.kind, "stations/card.html"), snapshot, recent, alone)
            for snapshot in live.subjects.values()
            if snapshot.subject not in without_card
        ],
        "sections": await draw_contributions(
            page, [section for section in contributed(page, StationSection) if section.when(station)]
        ),
        **station_totals(station, live),
    }


async def _trends(page: Page) -> dict[str, Any]:
    recent, live = await page.site.live.recent_values(page.station), await page.site.live.as_scanned(page.station)
    loads = {unit.title: recent.series(unit.subject, "load_fraction") for unit in live.units}
    flows = {unit.title: recent.series(unit.subject, unit.flow_name) for unit in live.units}
    return {
        "load": recent_figure(loads, "Load", "percent", page.display, ("Allowed", 1.0)),
        "flow": recent_figure(flows, "Flow", "standard_flow", page.display),
    }


def _has_trends(station: Station) -> bool:
    """A facility and a selector have charts of their own, which show all of their units."""
    facility = facility_of(station)
    charted = "selector" in station.sections or (facility and len(facility.units) == len(station.units))
    return 0 < len(station.units) <= MOST_CARDS and not charted


async def _unit_table(
    page: Page, station: Station, live: StationLive, *, trends: bool = False, alone: dict[str, Outlook] | None = None
) -> Markup:
    display = station.display(page.system)
    values = {"ui": kit(display), "display": display, "station": station, "live": live, "alone": alone}
    if trends:  # copied here, because the event loop adds to recent values while a thread draws
        recent = await page.site.live.recent_values(station)
        values["trends"] = {unit.subject: recent.series(unit.subject, unit.flow_name) for unit in live.units}
    if len(live.units) > _MOST_ROWS_AT_ONCE:
        return await asyncio.to_thread(fragment, "stations/unit_table.html", values)
    return fragment("stations/unit_table.html", values)


def _card(
    page: Page, template: str, snapshot: Snapshot, recent: RecentValueBuffer, alone: dict[str, Outlook]
) -> Markup:
    values = {
        "unit": page.station.units.get(snapshot.subject.removeprefix("units/")),
        "snapshot": snapshot,
        "recent": recent,
        "outlook": alone.get(snapshot.subject),
        "url": subject_url(page.station.id, snapshot.subject),
    }
    return fragment(template, page_values(page) | values)


contributions = [
    Asset("css/stations.css"),
    StationSection("stations/trends.html", _trends, _has_trends, order=90),
    StationTab("Overview", "", order=0),
]
