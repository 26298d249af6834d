"""Trends of any recorded tags, on a page of their own and as a tab of every unit."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field
from pydantic_core import to_json

from app.errors import InputError
from app.operations.history.events import events_of
from app.operations.history.retention import kept_since_ms
from app.operations.history.series import drawn_step_s, read_drawn
from app.operations.history.tags import RecordedTag, recorded_tags
from app.operations.history.value_arrays import to_ms
from app.operations.live.snapshots import STANDARD_FLOW, unit_subject
from app.station import Station
from app.station.signals import SIGNAL_PREFIX
from app.station.unit import Unit
from app.web.auth.access import Viewer
from app.web.figures import Figure
from app.web.figures.trend import Pen, trend_figure
from app.web.rendering.contributions import NavEntry, UnitTab
from app.web.rendering.formats import duration
from app.web.rendering.page import Page
from app.web.rendering.templates import render
from app.web.routing.history_query import (
    OffsetMinutes,
    Range,
    TagId,
    permitted_station,
    permitted_tags,
    tag_label,
    zone_name,
)
from app.web.streaming.live_pages import still_unit_page

router = APIRouter()
contributions = [NavEntry("Trends", "/trends", order=20), UnitTab("Trend", "/trend", order=80)]

MOST_PENS = 8
_MOST_MARKS = 300
_LONGEST_DAYS = 3700
_FIRST_SHOWN = ("suction_pressure", "discharge_pressure", "power_w", "mass_flow_kg_s", "current_step", "surge_margin")


class FigureQuery(Range):
    tag: list[TagId] = Field(min_length=1, max_length=MOST_PENS)
    offset_min: OffsetMinutes = 0


@router.get("/trends")
async def trends_page(request: Request, _: Viewer) -> Response:
    page = Page.of(request)
    return render(request, "history/trends.html", title="Trends", trend=await _choices(page, page.stations))


@router.get("/trends/retired/{retired}")
async def retired_trends_page(request: Request, _: Viewer, retired: str) -> Response:
    station = await permitted_station(request, retired)
    trend = await _choices(Page.of(request), [station])
    return render(request, "history/trends.html", title=f"Trends of {station.name}", trend=trend)


@router.get("/stations/{station}/units/{unit}/trend")
async def unit_trend_page(request: Request, _: Viewer) -> Response:
    page = Page.of(request)
    source = f"{page.station.id}/{unit_subject(page.unit(Unit).id)}"
    return await still_unit_page(request, "history/unit_trend.html", trend=await _choices(page, page.stations, source))


@router.get("/trends/figure")
async def trend_layer(request: Request, _: Viewer, query: Annotated[FigureQuery, Query()]) -> Response:
    since, until = query.ends()
    if (until - since).days > _LONGEST_DAYS:
        raise InputError("A trend shows ten years at most.")
    tags = await permitted_tags(request, query.tag)
    body = await asyncio.to_thread(lambda: to_json(_figure(Page.of(request), tags, since, until, query.offset_min)))
    return Response(body, media_type="application/json")


async def _choices(page: Page, offered: Iterable[Station], source: str | None = None) -> dict[str, Any]:
    """All that can be drawn, and what is drawn until the reader chooses."""
    stations = {station.id: station for station in offered}
    displays = {station.id: station.display(page.system) for station in stations.values()}
    tags = await asyncio.to_thread(recorded_tags, page.site.database, stations)
    sources: dict[str, dict[str, Any]] = {}
    for tag in sorted(
        tags,
        key=lambda t: (t.station, not t.subject.startswith("units/"), t.subject, tag_label(t, stations[t.station])),
    ):
        title = f"Link {tag.title}" if tag.subject.startswith("links/") else tag.title
        blank = {"station": stations[tag.station].name, "title": title, "tags": []}
        unit = displays[tag.station].unit(tag.kind) if tag.kind else ""
        sources.setdefault("/".join(tag.source), blank)["tags"].append(
            [tag.id, tag_label(tag, stations[tag.station]), unit]
        )
    source = source or next(iter(sources), None)
    own = {tag.name: tag.id for tag in tags if "/".join(tag.source) == source}
    if STANDARD_FLOW in own:
        own["mass_flow_kg_s"] = own[STANDARD_FLOW]
    first = [own[name] for name in _FIRST_SHOWN if name in own] or list(own.values())[:2]
    return {
        "sources": list(sources.items()),
        "source": source,
        "first": first,
        "most": MOST_PENS,
        "units": page.system,
        "now_ms": to_ms(datetime.now(UTC)),
    }


def _figure(
    page: Page, tags: Mapping[RecordedTag, Station], since: datetime, until: datetime, offset_min: int
) -> Figure:
    site, range_ms = page.site, (to_ms(since), to_ms(until))
    subjects: dict[str, set[str]] = defaultdict(set)
    for tag in tags:
        subjects[tag.station].add(tag.subject)
    now_ms = to_ms(datetime.now(UTC))
    step_s = max(drawn_step_s(*range_ms, kept_since_ms(each, now_ms)) for each in tags.values())
    pens = []
    for tag, sheet in read_drawn(site.database, list(tags), *range_ms, step_s).items():
        station = tags[tag]
        where = [station.name] * (len(subjects) > 1) + [tag.title] * (len({each.source for each in tags}) > 1)
        name, is_signal = " · ".join([*where, tag_label(tag, station)]), tag.name.startswith(SIGNAL_PREFIX)
        pens.append(Pen(name, tag.kind, station.display(page.system), sheet, is_signal))
    found = [events_of(site.database, each, own, since, until, _MOST_MARKS) for each, own in subjects.items()]
    notes = [
        f"Time ({zone_name(offset_min)})",
        f"means of {duration(step_s)}, shaded from minimum to maximum" if step_s else "every sample",
    ]
    if incomplete := sorted({f"{kind}s" for each in found for kind in each.incomplete}):
        notes.append(f"zoom in for all {', '.join(incomplete)}")
    events = [event for each in found for event in each.events]
    return trend_figure(pens, events, range_ms, step_s, 60_000 * offset_min, " · ".join(notes))
