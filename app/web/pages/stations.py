"""All stations, and one station's overview."""

import time
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from fastapi import APIRouter, Request, Response
from markupsafe import Markup

from app.operations.alarms.documents import SUBJECT as ALARMS
from app.operations.alarms.summary import Alarm
from app.operations.live.recent_values import RecentValues
from app.operations.live.snapshots import Reading, Snapshot
from app.operations.live.view import StationLive
from app.station import Station
from app.station.measures.display import Display
from app.web.auth.access import Viewer
from app.web.pages.alarms.present import alarms_everywhere
from app.web.rendering.contributions import Asset, Card, StationSection, StationTab, contributed
from app.web.rendering.page import Page, subject_url
from app.web.rendering.templates import fragment, kit
from app.web.streaming.live_pages import live_page, parts

router = APIRouter()
contributions = [StationTab("Overview", "", order=0), Asset("css/stations.css")]

MOST_CARDS = 8  # more units than this fit a screen only as a table
_MOST_TRENDS = 40  # beyond this many units, their trends would be most of each update


@router.get("/")
async def all_stations(request: Request, _: Viewer) -> Response:
    return await live_page(request, "stations/all.html", _all_stations)


@router.get("/stations/{station}")
async def station_overview(request: Request, _: Viewer) -> Response:
    return await live_page(request, "stations/overview.html", _overview)


async def _all_stations(page: Page) -> dict[str, Any]:
    few = sum(len(station.units) for station in page.stations) <= _MOST_TRENDS
    attention, entries = await alarms_everywhere(page), []
    for station_id, live in (await page.everywhere()).items():
        station = page.site.station(station_id)
        alarms = [alarm for alarm in attention["alarms"] if alarm.station == station_id]
        entries.append((station, await _summary(page, station, live, alarms, trends=few)))
    return {"entries": entries, **attention}


async def _summary(page: Page, station: Station, live: StationLive, alarms: list[Alarm], *, trends: bool) -> Markup:
    """One station, drawn once a scan however many people watch."""
    display = station.display(page.system)
    last = _last_drawn("stations/summary.html", station.id, "", display, trends)
    second = live.stale_cause and int(time.monotonic())  # stale values show their age
    version = (live.version, second, station.digest, *(alarm.priority for alarm in alarms))
    if version not in last:
        recent = await page.site.live.recent_values(station) if trends else None
        rows = [await _drawn(page, "stations/unit_row.html", station, unit, display, recent) for unit in live.units]
        values = {"ui": kit(display), "station": station, "live": live, "alarms": alarms, "trends": trends}
        last.clear()
        last[version] = fragment("stations/summary.html", values | {"rows": rows, **_totals(live.units)})
    return last[version]


async def _overview(page: Page) -> dict[str, Any]:
    station, display = page.station, page.display
    live, recent = await page.site.live.glance(station), await page.site.live.recent_values(station)
    templates = {card.kind: card.template for card in reversed(contributed(page, Card))}
    listed = live.units if len(live.units) > MOST_CARDS else []
    without_card = {snapshot.subject for snapshot in live.links + listed} | {ALARMS}
    return {
        "live": live,
        "rows": [await _drawn(page, "stations/unit_row.html", station, unit, display) for unit in listed],
        "cards": [
            await _drawn(page, templates.get(snapshot.kind, "stations/card.html"), station, snapshot, display, recent)
            for snapshot in live.subjects.values()
            if snapshot.subject not in without_card
        ],
        "sections": await parts(
            page, [section for section in contributed(page, StationSection) if section.when(station)]
        ),
        **_totals(live.units),
    }


def _totals(units: list[Snapshot]) -> dict[str, Any]:
    return {
        "running": sum(unit.state == "running" for unit in units),
        "unknown": sum(unit.state == "unknown" for unit in units),
        "flow": total(units, "mass_flow_kg_s", "standard_flow"),
        "power": total(units, "power_w", "power"),
        "allowed": total(units, "allowed_power_w", "power"),
    }


def total(units: Iterable[Snapshot], name: str, kind: str) -> Reading | None:
    """The sum over the units that may be running. One unknown part makes it unknown: too small a sum would mislead."""
    result = 0.0
    for unit in units:
        if unit.state in ("stopped", "idling"):
            continue
        reading = unit.values.get(unit.flow_name if kind == "standard_flow" else name)
        if reading is None and unit.state == "running":
            return None  # this kind of machine has no such value
        if reading is None or reading.good is None:
            return Reading(value=None, quality="bad", kind=kind, cause=f"The share of {unit.title} is not known.")
        result += reading.good
    return Reading(value=result, kind=kind)


@lru_cache(maxsize=4096)
def _last_drawn(template: str, station: str, subject: str, display: Display, trends: bool) -> dict[object, Markup]:
    return {}


async def _drawn(
    page: Page,
    template: str,
    station: Station,
    snapshot: Snapshot,
    display: Display,
    recent: RecentValues | None = None,
) -> Markup:
    """One subject, drawn once a scan however many people watch."""
    last = _last_drawn(template, station.id, snapshot.subject, display, recent is not None)
    version = (snapshot.at, snapshot.cause, snapshot.stale and int(snapshot.age_s or 0))
    if version not in last:
        values: Mapping[str, Any] = {
            "ui": kit(display),
            "display": display,
            "station": station,
            "unit": station.units.get(snapshot.subject.removeprefix("units/")),
            "snapshot": snapshot,
            "recent": recent,
            "url": subject_url(station.id, snapshot.subject),
        }
        last.clear()
        last[version] = fragment(template, values)
    html = last[version]
    await page.give_way()
    return html
