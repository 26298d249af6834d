"""The alarm journal and the figures of the alarm load."""

import asyncio
from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal, get_args
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response

from app.operations.alarms.documents import EventName
from app.operations.alarms.figures import FLOOD_ABOVE, INTERVAL
from app.operations.alarms.journal import JournalFilter, search_journal
from app.operations.alarms.load import alarm_load
from app.operations.live.snapshots import Priority
from app.web.api.alarms.journal import Before
from app.web.api.alarms.present import ChosenStations
from app.web.rendering.templates import render
from app.web.routing.dependencies import CurrentSite
from app.web.routing.fields import Text

router = APIRouter(prefix="/alarms")

_ON_A_PAGE = 100
_MOST_BARS = 144
_PERIODS = ((1, "Last hour"), (12, "Last 12 hours"), (24, "Last 24 hours"), (168, "Last 7 days"), (720, "Last 30 days"))


@router.get("/journal")
async def journal_page(
    request: Request,
    site: CurrentSite,
    stations: ChosenStations,
    q: Annotated[Text, Query(max_length=100)] = "",
    subject: Text = "",
    priority: Priority | Literal[""] = "",
    event: EventName | Literal[""] = "",
    hours: Annotated[int, Query(ge=0, le=720)] = 0,
    before: Before = None,
) -> Response:
    since = datetime.now(UTC) - timedelta(hours=hours) if hours else None
    ids = [station.id for station in stations]
    wanted = JournalFilter(ids, q, subject or None, None, priority or None, [event] if event else None, since)
    events, older = await asyncio.to_thread(search_journal, site.database, wanted, limit=_ON_A_PAGE, before=before)
    chosen = {"q": q, "station": request.query_params.get("station", ""), "subject": subject}
    chosen |= {"priority": priority, "event": event}
    given = {name: value for name, value in chosen.items() if value}
    return render(
        request,
        "alarms/journal.html",
        events=events,
        chosen=chosen,
        hours=hours,
        periods=_PERIODS,
        event_names=get_args(EventName),
        export_query=urlencode(given | ({"since": since.isoformat()} if since else {})),
        newest_query=before and urlencode(given | {"hours": hours}),
        older_query=older and urlencode(given | {"hours": hours, "before": older}),
    )


@router.get("/figures")
async def figures_page(
    request: Request, site: CurrentSite, stations: ChosenStations, hours: Annotated[int, Query(ge=1, le=720)] = 24
) -> Response:
    until = datetime.now(UTC)
    load = await alarm_load(site, stations, until - timedelta(hours=hours), until)
    # Over a long period a bar is the busiest of several intervals, so that no flood is averaged away.
    size = -(-len(load.counts) // _MOST_BARS)
    bars = [max(load.counts[first : first + size]) for first in range(0, len(load.counts), size)]
    return render(
        request,
        "alarms/figures.html",
        load=load,
        bars=bars,
        bar_s=(size * INTERVAL).total_seconds(),
        flood_above=FLOOD_ABOVE,
        hours=hours,
        periods=_PERIODS,
        chosen_station=request.query_params.get("station", ""),
    )
