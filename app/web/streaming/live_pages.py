"""Live pages: one address gives the whole page, or an event stream of its changing parts."""

import asyncio
import json
import logging
import math
import time
from collections import deque
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

from fastapi import Request, Response
from fastapi.responses import JSONResponse
from markupsafe import Markup
from sse_starlette import EventSourceResponse
from sse_starlette.sse import SendTimeoutError
from starlette.types import Receive, Scope, Send

from app.errors import CrossheadError, NotFoundError
from app.operations.commands.decisions import Decisions
from app.operations.live.view import StationLive
from app.operations.runtime.outages import OutageLog
from app.operations.runtime.site import Site
from app.web.auth.access import still_allowed
from app.web.rendering.contributions import AlarmSlot, StationSection, UnitPanel, contributed
from app.web.rendering.page import Context, Page
from app.web.rendering.templates import fragment, page_values, page_version, render
from app.web.streaming.regions import SentRegions

UPDATE_TYPE = "application/vnd.crosshead.update+json"

_TICK_S = 0.1  # all streams look for a new scan at the same instant, and so share one answer from Redis
_BEAT_S = 1.0  # the browser calls the server lost after 2.5 s of silence
_SCAN_DUE_S = 1.4  # a page that follows a 1 s scan is not drawn for the beat just before the next scan comes
_STATUS_KEPT_S = 0.5
_ACCESS_CHECK_S = 1.0
_SEND_TIMEOUT_S = 10.0
# Together the streams draw for at most this share of the time. Beyond it, and for very large pages, they slow down.
_CPU_SHARE = 0.6
_BYTES_PER_S = 400_000

_log = logging.getLogger(__name__)


@dataclass
class _StatusBar:
    html: Markup = field(default_factory=Markup)
    version: object = None
    drawing: asyncio.Lock = field(default_factory=asyncio.Lock)


_status_bars: WeakKeyDictionary[Site, dict[object, _StatusBar]] = WeakKeyDictionary()


async def live_page(request: Request, template: str, context: Context) -> Response:
    """A page whose `content` block is drawn again from `context` after each scan, or else about once a second."""
    return await _respond(_LivePage(Page(request), template, context))


async def live_top_bar(request: Request) -> Response:
    """The updates of a page whose content stands still."""
    return await _respond(_LivePage(Page(request), None, None))


async def parts(page: Page, contributions: Iterable[StationSection | UnitPanel | AlarmSlot]) -> list[Markup]:
    """Each contribution drawn with its own context. One that fails says so in its place and spares the page."""
    drawn = []
    for part in contributions:
        try:
            drawn.append(fragment(part.template, page_values(page) | dict(await part.context(page))))
        except CrossheadError as error:
            drawn.append(page_values(page)["ui"].notice("bad", "Not available.", str(error)))
    return drawn


class _LivePage:
    open_streams = 0

    def __init__(self, page: Page, template: str | None, context: Context | None) -> None:
        self.page = page
        self.template = template
        self.context = context
        self._version = page_version(page)
        self._sent = SentRegions()
        self._drawings_s: deque[float] = deque(maxlen=2)  # of two, the shorter has no collection of garbage in it
        self._outage = OutageLog(_log, f"Drawing {template or 'the top bar'}")

    async def status(self, stations: Mapping[str, StationLive]) -> Markup:
        alarm = await parts(self.page, contributed(self.page, AlarmSlot)[:1])
        subjects = [snapshot for live in stations.values() for snapshot in live.subjects.values()]
        links = [snapshot for snapshot in subjects if snapshot.kind == "link"]
        watched = [snapshot for snapshot in subjects if snapshot.watchdog and not snapshot.watchdog.idle]
        values = {
            "alarm": alarm[0] if alarm else "",
            "links": links,
            "links_down": [link for link in links if link.state != "running"],
            "watched": watched,
            "lost": [snapshot for snapshot in watched if snapshot.watchdog and snapshot.watchdog.state == "lost"],
        }
        return fragment("shell/status.html", page_values(self.page) | values)

    async def _shared_status(self, stations: Mapping[str, StationLive]) -> Markup:
        """The top bar is the same on every page of everybody who has these stations and this role."""
        page = self.page
        bar = _status_bars.setdefault(page.site, {}).setdefault((page.actor.role, *stations), _StatusBar())
        async with bar.drawing:
            version = (self._versions(stations), page.site.decisions.outage.cause, time.monotonic() // _STATUS_KEPT_S)
            if bar.version != version:
                bar.html, bar.version = await self.status(stations), version
            return bar.html

    async def update(self, stations: Mapping[str, StationLive], *, content: bool = True) -> dict[str, Any]:
        """The regions that differ from what this browser was last sent."""
        regions = {"status": await self._shared_status(stations)}
        if content and self.template and self.context:
            await self.page.give_way()
            values = page_values(self.page) | dict(await self.context(self.page))
            await self.page.give_way()
            started_s = time.thread_time()
            regions["main"] = fragment(self.template, values | {"updating": True})
            self._drawings_s.append(time.thread_time() - started_s)
        return {"version": self._version, "regions": self._sent.changes(regions)}

    async def events(self) -> AsyncIterator[bytes]:
        _LivePage.open_streams += 1
        try:
            async for text in self._updates():
                yield f"data: {text}\n\n".encode()
        except NotFoundError:
            return  # the station file no longer has it; the browser learns that when it connects again
        finally:
            _LivePage.open_streams -= 1

    async def _updates(self) -> AsyncIterator[str]:
        seen_everywhere = seen_here = None
        draw_at = beat_at = -math.inf
        checked_at = time.monotonic()
        while True:
            await self.page.right_of_way.after_requests()
            now = time.monotonic()
            if now - checked_at >= _ACCESS_CHECK_S:
                if not await still_allowed(self.page.request):
                    return
                checked_at = now
            stations = await self.page.everywhere()
            everywhere = self._versions(stations)
            here = everywhere.get(self.page.request.path_params.get("station", ""), everywhere)
            content = here != seen_here or now >= draw_at
            if content or everywhere != seen_everywhere or now >= beat_at:
                if content:
                    draw_at = now + (_BEAT_S if here == seen_here else _SCAN_DUE_S)
                seen_everywhere, seen_here = everywhere, here
                update = await self._update_or_trouble(stations, content)
                if content or now >= beat_at or update.get("regions", True):
                    beat_at = now + _BEAT_S
                    text = json.dumps(update, ensure_ascii=False)
                    yield text
                    drawing_s = min(self._drawings_s, default=0.0) if content else 0.0
                    rest_s = max(drawing_s * _LivePage.open_streams / _CPU_SHARE, len(text) / _BYTES_PER_S)
                    await asyncio.sleep(min(rest_s, _BEAT_S) - (time.monotonic() - now))
            await asyncio.sleep(_TICK_S - time.monotonic() % _TICK_S)

    def _versions(self, stations: Mapping[str, StationLive]) -> dict[str, tuple[int, int]]:
        """For each station, what differs once there is a new scan or a new command."""
        known = self.page.site.decisions.known
        return {name: (live.version, (known(name) or Decisions()).revision) for name, live in stations.items()}

    async def _update_or_trouble(self, stations: Mapping[str, StationLive], content: bool) -> dict[str, Any]:
        try:
            # After a failure only a whole picture may clear the warning.
            update = await self.update(stations, content=content or bool(self._outage.cause))
        except NotFoundError:
            raise
        except CrossheadError as error:
            self._outage.failed(str(error))
            return {"trouble": str(error)}
        except Exception:
            trouble = "The server could not draw this page; its log has the details."
            self._outage.failed(trouble, unexpected=True)
            return {"trouble": trouble}
        self._outage.recovered()
        return update


class EventStream(EventSourceResponse):
    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # A browser that has stopped reading is dropped; that is no fault of the server's.
        with suppress(SendTimeoutError):
            await super().__call__(scope, receive, send)


async def _respond(live: _LivePage) -> Response:
    request = live.page.request
    page_values(live.page)  # an unknown station or unit is an error status, not an empty stream
    accept = request.headers.get("accept", "")
    if "text/event-stream" in accept:
        return EventStream(live.events(), ping=0, send_timeout=_SEND_TIMEOUT_S)
    stations = await live.page.everywhere()
    if UPDATE_TYPE in accept or live.template is None or live.context is None:
        return JSONResponse(await live.update(stations))
    address = request.url.path + (f"?{request.url.query}" if request.url.query else "")
    values = dict(await live.context(live.page))
    return render(request, live.template, stream_url=address, status_html=await live.status(stations), **values)
