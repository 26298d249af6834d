"""Live pages: one address gives the whole page, an event stream of its changes, or a single update."""

import asyncio
import json
import time
from collections.abc import AsyncGenerator, Awaitable, Callable, Mapping
from contextlib import ExitStack, suppress
from typing import Any, TypeVarTuple

from fastapi import Request, Response
from fastapi.responses import JSONResponse

from app.errors import NotFoundError
from app.web.auth.access import still_allowed
from app.web.rendering.page import Page, unit_url
from app.web.rendering.templates import page_values, page_version, render
from app.web.streaming.event_stream import EventStream
from app.web.streaming.regions import SentRegions
from app.web.streaming.shared_drawing import SharedDrawing, SharedDrawings, Source, draw, template_values, unit_now
from app.web.streaming.status_bar import status_bar

Ts = TypeVarTuple("Ts")

UPDATE_TYPE = "application/vnd.crosshead.update+json"

_BEAT_S = 1.0  # the browser calls the server lost after 2.5 s of silence
_ACCESS_CHECK_S = 1.0
_SEND_TIMEOUT_S = 10.0
_BYTES_PER_S = 400_000  # a very large page is sent less often, so that its browser keeps up
_BURST_S = 0.5  # this much may be sent at once, so that a page which stays within the rate never waits
_POLL_WATCHES_S = 1.0  # a window that has no stream asks every 0.4 s, and counts as a viewer in between


async def live_page(
    request: Request, template: str, context: Callable[[Page, *Ts], Awaitable[Mapping[str, Any]]], *arguments: *Ts
) -> Response:
    """A page whose `content` block is drawn from `context(page, *arguments)` after each scan, or once a second.

    Viewers share a drawing if all of those are equal, so give a function from a module's top level, not a closure.
    """
    page = Page.of(request)
    page_values(page)  # an unknown station or unit is an error status, not an empty stream
    sources = {"status": status_bar(page), "main": Source(page, template, context, arguments)}
    if _accepts(request, "text/event-stream") or _accepts(request, UPDATE_TYPE):
        return await _stream_or_poll(request, sources)
    address = request.url.path + (f"?{request.url.query}" if request.url.query else "")
    values = await template_values(sources["main"])
    return render(request, template, stream_url=address, status_html=await draw(sources["status"]), **values)


async def live_top_bar(request: Request) -> Response:
    """The updates of a page whose content stands still."""
    return await _stream_or_poll(request, {"status": status_bar(Page.of(request))})


async def still_unit_page(request: Request, template: str, **values: Any) -> Response:
    """A unit's tab whose content stands still, under the unit's live state and the notice of a trip."""
    page = Page.of(request)
    frame_url = unit_url(page.station.id, page.path_params["unit"]) + "/top-bar"
    return render(request, template, frame_url=frame_url, unit_now=await unit_now(page), **values)


async def live_unit_frame(request: Request) -> Response:
    """The updates of a `still_unit_page`."""
    page = Page.of(request)
    page_values(page)  # an unknown station or unit is an error status, not an empty stream
    sources = {f"unit-{part}": Source(page, f"units/{part}.html", _no_values) for part in ("state", "trip")}
    return await _stream_or_poll(request, {"status": status_bar(page), **sources})


async def _no_values(_: Page) -> dict[str, Any]:
    return {}


def _accepts(request: Request, media_type: str) -> bool:
    return media_type in request.headers.get("accept", "")


async def _stream_or_poll(request: Request, sources: Mapping[str, Source]) -> Response:
    if _accepts(request, "text/event-stream"):
        return EventStream(_events(request, sources), _SEND_TIMEOUT_S)
    viewer = _PageViewer(request, sources)
    try:
        return JSONResponse(await viewer.update())
    finally:
        asyncio.get_running_loop().call_later(_POLL_WATCHES_S, viewer.leave)


class _PageViewer:
    """One browser window: the shared drawings that it watches, by region, and what it has been sent of them."""

    def __init__(self, request: Request, sources: Mapping[str, Source]) -> None:
        shared: SharedDrawings = request.app.state.drawings
        self._version = page_version(request)
        self._sent = SentRegions()
        self._watching = ExitStack()
        self.news = asyncio.Event()
        self.drawings: dict[str, SharedDrawing] = {
            region: self._watching.enter_context(shared.watching(source, self.news))
            for region, source in sources.items()
        }

    def leave(self) -> None:
        self._watching.close()
        # The cancelled tasks of a stream hold on to this until garbage is next collected.
        self._sent, self.drawings = SentRegions(), {}

    async def update(self) -> dict[str, Any]:
        """The regions that differ from what this window was last sent, or else why there is no picture."""
        pictures = {region: await drawing.picture() for region, drawing in self.drawings.items()}
        for picture in pictures.values():
            if picture.trouble:
                return {"trouble": picture.trouble}
        regions = self._sent.changes({region: picture.html for region, picture in pictures.items()})
        return {"version": self._version, "regions": regions}


async def _events(request: Request, sources: Mapping[str, Source]) -> AsyncGenerator[bytes, None]:
    viewer = _PageViewer(request, sources)
    try:
        # The window has just loaded its page, and an older picture would take it back in time.
        for drawing in viewer.drawings.values():
            drawing.draw_again()
        beat_at_s = time.monotonic()
        check_at_s = beat_at_s + _ACCESS_CHECK_S
        taken_in_at_s = beat_at_s  # when the browser is reckoned to have taken in all that it was sent
        while True:
            update = await _next_update(viewer, beat_at_s, check_at_s)
            if time.monotonic() >= check_at_s:
                if not await still_allowed(request):
                    return
                check_at_s = time.monotonic() + _ACCESS_CHECK_S
            if update:
                beat_at_s, text = time.monotonic() + _BEAT_S, json.dumps(update, ensure_ascii=False)
                yield f"data: {text}\n\n".encode()
                now_s = time.monotonic()
                taken_in_at_s = min(max(taken_in_at_s, now_s) + len(text) / _BYTES_PER_S, now_s + _BURST_S + _BEAT_S)
                await asyncio.sleep(max(taken_in_at_s - _BURST_S - now_s, 0))
    except NotFoundError:
        return  # the browser connects again, and is then told why
    finally:
        viewer.leave()


async def _next_update(viewer: _PageViewer, beat_at_s: float, give_up_at_s: float) -> dict[str, Any] | None:
    """The next update that has something new, or at the beat one that has not. None if neither comes in time."""
    with suppress(TimeoutError):
        async with asyncio.timeout(give_up_at_s - time.monotonic()):
            while True:
                with suppress(TimeoutError):
                    async with asyncio.timeout(beat_at_s - time.monotonic()):
                        await viewer.news.wait()
                viewer.news.clear()
                update = await viewer.update()
                if update.get("regions", True) or time.monotonic() >= beat_at_s:
                    return update
    viewer.news.set()  # it may have been waiting for a picture
    return None
