"""Search and export the alarm journal, and measure the alarm load."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Annotated

from fastapi import APIRouter, Depends, Query
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, ConfigDict, Field

from app.errors import InputError
from app.operations.alarms.documents import EventName
from app.operations.alarms.journal import JournalFilter, search_journal
from app.operations.alarms.load import AlarmLoad, alarm_load
from app.operations.live.snapshots import Priority
from app.station.tables.delimited import csv_text
from app.store.alarms import AlarmEvent
from app.web.api.alarms.present import ChosenStations
from app.web.routing.csv_download import csv_download
from app.web.routing.dependencies import CurrentSite
from app.web.routing.fields import Moment, Text

router = APIRouter(prefix="/alarms", tags=["Alarms"])

_EXPORTED_AT_ONCE = 2000

Since = Annotated[Moment | None, Query(description="From this time on. It needs its offset, such as `Z`.")]
Until = Annotated[Moment | None, Query(description="Before this time.")]
Before = Annotated[int | None, Query(ge=1, lt=2**31, description="The `next_before` of the page before.")]


class JournalEntry(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: int = Field(examples=[812])
    at: datetime
    station: str = Field(examples=["ridge"])
    subject: str = Field(examples=["units/U1"])
    title: str = Field(examples=["Unit 1"])
    key: str = Field(examples=["watchdog_lost"])
    event: EventName
    priority: Priority
    message: str
    by: str = Field(description="Empty where no person acted.", examples=["night-shift"])
    comment: str
    annunciated: bool = Field(description="False if it was raised or cleared while shelved or out of service.")
    occurrence: str = Field(description="Shared by a raise, its acknowledgement and its clearing.")


class JournalPage(BaseModel):
    entries: list[JournalEntry]
    next_before: int | None = Field(description="Send as `before` for the next page; null on the last.", examples=[812])


async def _filter(
    stations: ChosenStations,
    q: Annotated[Text, Query(max_length=100, description="Words that must all occur in the entry's text.")] = "",
    subject: Annotated[Text | None, Query(description="Such as `units/U1`.")] = None,
    key: Annotated[Text | None, Query(description="Such as `watchdog_lost`.")] = None,
    priority: Priority | None = None,
    event: EventName | None = None,
    since: Since = None,
    until: Until = None,
) -> JournalFilter:
    ids = [station.id for station in stations]
    return JournalFilter(ids, q, subject, key, priority, [event] if event else None, since, until)


Wanted = Annotated[JournalFilter, Depends(_filter)]


@router.get("/journal", summary="Search the alarm journal")
async def search_alarm_journal(
    site: CurrentSite, wanted: Wanted, before: Before = None, limit: Annotated[int, Query(ge=1, le=1000)] = 100
) -> JournalPage:
    """Newest first."""
    events, next_before = await asyncio.to_thread(search_journal, site.database, wanted, limit=limit, before=before)
    return JournalPage(entries=[JournalEntry.model_validate(event) for event in events], next_before=next_before)


@router.get(
    "/journal.csv",
    summary="Export the alarm journal",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
async def export_alarm_journal(site: CurrentSite, wanted: Wanted) -> StreamingResponse:
    """Every entry that the search finds, newest first, with times in UTC. Text that a spreadsheet would take for a
    formula starts with an apostrophe."""

    async def read(before: int | None) -> tuple[list[AlarmEvent], int | None]:
        return await asyncio.to_thread(search_journal, site.database, wanted, limit=_EXPORTED_AT_ONCE, before=before)

    async def chunks(events: Sequence[AlarmEvent], before: int | None) -> AsyncIterator[str]:
        yield csv_text([JournalEntry.model_fields]) + _rows(events)
        while before is not None:
            events, before = await read(before)
            yield await asyncio.to_thread(_rows, events)

    # The first page is read now, so that an outage is an error status and not an empty file.
    return csv_download("alarm-journal.csv", chunks(*await read(None)))


@router.get("/figures", summary="Measure the alarm load")
async def read_alarm_figures(
    site: CurrentSite, stations: ChosenStations, since: Since = None, until: Until = None
) -> AlarmLoad:
    """Rate, floods, chattering and standing alarms. The default is the last 24 hours; the most is 31 days."""
    until = until or datetime.now(UTC)
    try:
        since = since or until - timedelta(days=1)
    except OverflowError:
        raise InputError("The period starts before the year 1.") from None
    return await alarm_load(site, stations, since, until)


def _rows(events: Sequence[AlarmEvent]) -> str:
    entries = (JournalEntry.model_validate(event).model_dump(mode="json") for event in events)
    return csv_text(entry.values() for entry in entries)
