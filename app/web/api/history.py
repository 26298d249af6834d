"""Recorded values, their events and their export."""

import asyncio
import math
from collections.abc import AsyncIterator, Iterable, Mapping
from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from app.operations.history.events import Events, events_of
from app.operations.history.rollups import GOOD_S, HIGH, LOW, means
from app.operations.history.series import Series, read_page
from app.operations.history.tags import RecordedTag, recorded_tags
from app.operations.history.value_arrays import HistorySheet, Numbers, from_ms, to_ms
from app.station.measures.display import Display
from app.station.tables.delimited import csv_text
from app.web.auth.access import Viewer
from app.web.routing.csv_download import csv_download
from app.web.routing.dependencies import CurrentSite
from app.web.routing.history_query import (
    OffsetMinutes,
    Range,
    TagId,
    permitted_station,
    permitted_tags,
    tag_label,
    zone_name,
)

router = APIRouter(tags=["History"])

_MOST_TAGS = 20
_EXPORTED_AT_ONCE = 4000


class TagView(BaseModel):
    tag: str = Field(description="`STATION/SUBJECT/NAME`.", examples=["ridge/units/U1/power_w"])
    subject: str = Field(examples=["units/U1"])
    name: str = Field(examples=["power_w"])
    title: str = Field(description="The subject's name.", examples=["Unit 1"])
    kind: str | None = Field(description="What it measures; null for a count or a flag.", examples=["power"])


class SeriesView(BaseModel):
    tag: str = Field(examples=["ridge/units/U1/power_w"])
    kind: str | None = Field(examples=["power"])
    at: list[datetime] = Field(description="Each sample's time, or each interval's start.")
    value: list[float | None] = Field(
        description="In SI: the sample, or the mean over good time. Null where it was not good.",
        examples=[[1843210.0, None]],
    )
    minimum: list[float | None] | None = Field(None, description="Of each interval; null for samples.")
    maximum: list[float | None] | None = None
    good_s: list[float] | None = Field(None, description="How much of each interval had a good value.")


class HistoryView(BaseModel):
    step_s: int = Field(examples=[0])
    series: list[SeriesView]
    next_since: datetime | None = Field(description="Send as `since` for the next page; null on the last.")


class TagsQuery(Range):
    tag: list[TagId] = Field(
        min_length=1, max_length=_MOST_TAGS, description="Repeat it for more.", examples=[["ridge/units/U1/power_w"]]
    )
    step_s: int = Field(0, ge=0, le=86_400, multiple_of=60, description="Length of an interval; 0 for every sample.")


class PageQuery(TagsQuery):
    limit: int = Field(1000, ge=1, le=5000, description="The most rows of each tag on a page.")


class ExportQuery(TagsQuery):
    units: Literal["us", "metric"] | None = Field(None, description="Default: each station's own.")
    offset_min: OffsetMinutes = 0


class EventsQuery(Range):
    subject: TagId | None = Field(None, description="Such as `units/U1`. Default: the whole station.")
    limit: int = Field(500, ge=1, le=2000, description="The most step changes, commands and alarms: the newest.")


@router.get("/stations/{station}/history/tags", summary="List the recorded tags")
async def list_tags(request: Request, _: Viewer, site: CurrentSite, station: str) -> list[TagView]:
    """Every reading and computed value of the station that has ever been recorded, also once it is retired."""
    await permitted_station(request, station)
    tags = await asyncio.to_thread(recorded_tags, site.database, [station])
    return [TagView(tag=t.id, subject=t.subject, name=t.name, title=t.title, kind=t.kind) for t in tags]


@router.get("/history", summary="Read the history of tags")
async def read_history(
    request: Request, _: Viewer, site: CurrentSite, query: Annotated[PageQuery, Query()]
) -> HistoryView:
    """Oldest first, for tags of any stations. Times without scans have no rows. A page may be short or empty and still
    have a next one. Intervals start at whole multiples of `step_s` in UTC, and are never cut by the range."""
    since_ms, until_ms = map(to_ms, query.ends())
    tags = await permitted_tags(request, query.tag)

    def read() -> HistoryView:
        series, next_ms = read_page(site.database, list(tags), since_ms, until_ms, query.step_s, query.limit)
        return HistoryView(
            step_s=query.step_s,
            series=[_series_view(tag, sheet, query.step_s) for tag, sheet in series.items()],
            next_since=None if next_ms is None else from_ms(next_ms),
        )

    return await asyncio.to_thread(read)


@router.get(
    "/history.csv",
    summary="Export the history of tags",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
async def export_history(
    request: Request, _: Viewer, site: CurrentSite, query: Annotated[ExportQuery, Query()]
) -> StreamingResponse:
    """The whole range in display units, a row for each time. A cell is empty where there was no good value."""
    since, until = query.ends()
    tags = await permitted_tags(request, query.tag)
    displays = {tag: station.display(query.units) for tag, station in tags.items()}
    header = [f"Time ({zone_name(query.offset_min)})"]
    for tag, display in displays.items():
        name = f"{tags[tag].name} / {tag.title} / {tag_label(tag, tags[tag])}"
        unit = f" ({display.unit(tag.kind)})" if tag.kind and display.unit(tag.kind) else ""
        parts = [f" minimum{unit}", f" mean{unit}", f" maximum{unit}", " good (s)"] if query.step_s else [unit]
        header += [name + part for part in parts]

    def page(since_ms: int) -> tuple[str, int | None]:
        series, next_ms = read_page(site.database, list(tags), since_ms, to_ms(until), query.step_s, _EXPORTED_AT_ONCE)
        return csv_text(_rows(series, displays, query)), next_ms

    first = await asyncio.to_thread(page, to_ms(since))  # a failure here is still a proper error

    async def chunks() -> AsyncIterator[str]:
        text, next_ms = first
        yield csv_text([header]) + text
        while next_ms is not None:
            text, next_ms = await asyncio.to_thread(page, next_ms)
            yield text

    return csv_download(f"history-{since:%Y%m%dT%H%MZ}.csv", chunks())


@router.get("/stations/{station}/history/events", summary="List a trend's events")
async def list_events(
    request: Request, _: Viewer, site: CurrentSite, station: str, query: Annotated[EventsQuery, Query()]
) -> Events:
    """Step changes, locks, commands and raised alarms. Step changes are given for a range of up to 48 hours."""
    await permitted_station(request, station)
    since, until = query.ends()
    tags = await asyncio.to_thread(recorded_tags, site.database, [station])
    subjects = {query.subject} if query.subject else {"", *(tag.subject for tag in tags)}
    return await asyncio.to_thread(events_of, site.database, station, subjects, since, until, query.limit)


def _series_view(tag: RecordedTag, sheet: HistorySheet, step_s: int) -> SeriesView:
    column = sheet.column(tag.name)
    at = [from_ms(each) for each in sheet.times_ms.tolist()]
    view = SeriesView(tag=tag.id, kind=tag.kind, at=at, value=_listed(means(column) if step_s else column[0]))
    if step_s:
        view.minimum, view.maximum = _listed(column[LOW]), _listed(column[HIGH])
        view.good_s = [each or 0.0 for each in _listed(column[GOOD_S])]
    return view


def _rows(series: Series, displays: Mapping[RecordedTag, Display], query: ExportQuery) -> Iterable[list[object]]:
    columns: list[dict[int, float | None]] = []
    for tag, sheet in series.items():
        scale, offset = displays[tag].scale_offset(tag.kind) if tag.kind else (1.0, 0.0)
        column = sheet.column(tag.name)
        layers = [column[LOW], means(column), column[HIGH]] if query.step_s else [column[0]]
        cells = [_listed(layer, scale, offset) for layer in layers]
        if query.step_s:
            cells.append(_listed(column[GOOD_S]))
        columns += [dict(zip(sheet.times_ms.tolist(), each, strict=True)) for each in cells]
    for at_ms in sorted({at_ms for column in columns for at_ms in column}):
        local = from_ms(at_ms + 60_000 * query.offset_min).replace(tzinfo=None)
        yield [local.isoformat(" ", "seconds" if query.step_s else "milliseconds"), *(c.get(at_ms) for c in columns)]


def _listed(numbers: Numbers, scale: float = 1.0, offset: float = 0.0) -> list[float | None]:
    """With the seven digits that are stored."""
    return [float(f"{each * scale + offset:.7g}") if math.isfinite(each) else None for each in numbers.tolist()]
