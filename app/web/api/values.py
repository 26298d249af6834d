"""Live values in bulk: read in one call, or followed as an event stream."""

import asyncio
import json
import time
from collections.abc import AsyncGenerator
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from app.errors import NotFoundError, UnavailableError
from app.operations.commands.actors import Actor, Right
from app.operations.live.snapshots import Snapshot, unit_subject
from app.operations.live.values import LiveValue, live_values
from app.operations.runtime.site import Site
from app.web.auth.access import Viewer, still_allowed
from app.web.routing.dependencies import CurrentSite
from app.web.streaming.event_stream import EventStream

router = APIRouter(tags=["Live values"])

_TICK_S = 0.15  # all streams look at the same instant, and so share one answer from Redis
_CHECK_S = 1.0
_HEARTBEAT_S = 5.0
_SEND_TIMEOUT_S = 10.0
_LONGEST_STREAM_S = 86_400
_BRIEF_STREAM_S = 1.0

Names = Annotated[list[Annotated[str, StringConstraints(max_length=200)]], Field(max_length=200)]


class Selection(BaseModel):
    model_config = ConfigDict(extra="forbid")  # a misspelt filter would select everything

    station: Names = Field([], description="Stations' ids. Default: all that the token reaches.")
    unit: Names = Field([], description="Units' ids. Default: all units, links and station-wide functions.")
    subject: Names = Field([], description="In addition to `unit`: `links/plc`, `facility` and the like.")


class ValuesQuery(Selection):
    name: Names = Field([], description="Names of values, such as `power_w`. Default: all.")
    after: str = Field("", max_length=1000, description="The `next_after` of the page before.")
    limit: int = Field(1000, ge=1, le=5000, description="Values on a page.")


class EventsQuery(Selection):
    duration_s: float | None = Field(None, ge=0, le=_LONGEST_STREAM_S, description="End the stream after this long.")


class ValuesPage(BaseModel):
    values: list[LiveValue]
    next_after: str | None = Field(description="Send as `after` for the next page; null on the last.", examples=[None])


@router.get("/values", summary="Read many live values in one call")
async def read_values(actor: Viewer, site: CurrentSite, query: Annotated[ValuesQuery, Query()]) -> ValuesPage:
    """In the order of their ids. Repeat a parameter to name several. A subject that lacks a name is left out; before
    its first scan it has only its states."""
    snapshots = await _checked(site, actor, query)
    found = (value for each in snapshots for value in live_values(each, query.name or None))
    values = sorted((value for value in found if value.id > query.after), key=lambda value: value.id)
    page = values[: query.limit]
    return ValuesPage(values=page, next_after=page[-1].id if len(values) > len(page) else None)


@router.get(
    "/events",
    summary="Follow live values as an event stream",
    response_class=Response,
    responses={200: {"description": "Server-sent events.", "content": {"text/event-stream": {}}}},
)
async def follow_events(
    actor: Viewer, site: CurrentSite, request: Request, query: Annotated[EventsQuery, Query()]
) -> Response:
    """`snapshot` gives a subject's readings, values, watchdog and conditions: at the start, after each scan, and when
    it goes stale. `revision` says that a station's toggles, locks, setpoints or alarms may have changed. `heartbeat`
    comes every 5 s. `end` gives the reason when the stream ends, as it does within a second or two of the token's
    being revoked. Without `duration_s` it lasts a day for a client that sends `Accept: text/event-stream`, and
    1 s for any other."""
    await _checked(site, actor, query)
    listens = "text/event-stream" in request.headers.get("accept", "")
    duration_s = (_LONGEST_STREAM_S if listens else _BRIEF_STREAM_S) if query.duration_s is None else query.duration_s
    return EventStream(_events(request, site, actor, query, duration_s), _SEND_TIMEOUT_S)


async def _events(
    request: Request, site: Site, actor: Actor, wanted: Selection, duration_s: float
) -> AsyncGenerator[bytes, None]:
    sent: dict[tuple[str, str], object] = {}
    revisions: dict[str, int] = {}
    started_s = beat_s = time.monotonic()
    checked_s = started_s - _CHECK_S
    while True:
        now_s = time.monotonic()
        if now_s - checked_s >= _CHECK_S:
            checked_s = now_s
            if not await still_allowed(request):
                yield _event("end", {"reason": "access"})
                return
            with suppress(UnavailableError):
                await site.decisions.current("")  # a web process without a worker reads them only when asked
        for snapshot in await _snapshots(site, actor, wanted):
            station, version = snapshot.station, (snapshot.at, snapshot.stale, snapshot.cause)
            if (known := site.decisions.known(station)) and revisions.get(station) != known.revision:
                revisions[station] = known.revision
                yield _event("revision", {"station": station, "revision": known.revision})
            if sent.get((station, snapshot.subject)) != version:
                sent[station, snapshot.subject] = version
                yield f"event: snapshot\ndata: {snapshot.model_dump_json(ensure_ascii=True)}\n\n".encode()
        if now_s - beat_s >= _HEARTBEAT_S:
            beat_s = now_s
            yield _event("heartbeat", {})
        if now_s - started_s >= duration_s:
            yield _event("end", {"reason": "duration"})
            return
        await asyncio.sleep(_TICK_S - time.monotonic() % _TICK_S)


def _event(name: str, data: dict[str, Any]) -> bytes:
    return f"event: {name}\ndata: {json.dumps(data)}\n\n".encode()


def _subjects(wanted: Selection) -> set[str]:
    return {*map(unit_subject, wanted.unit), *wanted.subject}


async def _snapshots(site: Site, actor: Actor, wanted: Selection) -> list[Snapshot]:
    subjects = _subjects(wanted)
    return [
        snapshot
        for station in site.stations.values()
        if actor.reaches(station.id) and (not wanted.station or station.id in wanted.station)
        for snapshot in (await site.live.station(station)).subjects.values()
        if not subjects or snapshot.subject in subjects
    ]


async def _checked(site: Site, actor: Actor, wanted: Selection) -> list[Snapshot]:
    """The selected snapshots. A misspelt station or unit is an error, not an empty answer."""
    for station in wanted.station:
        actor.require(Right.VIEW, station)
        site.station(station)
    snapshots = await _snapshots(site, actor, wanted)
    if missing := _subjects(wanted) - {snapshot.subject for snapshot in snapshots}:
        raise NotFoundError(f"None of these stations has {min(missing)!r}.")
    return snapshots
