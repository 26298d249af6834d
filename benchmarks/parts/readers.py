"""What loads a running Crosshead: dashboards that follow their event streams, and a SCADA host that polls."""

import asyncio
import itertools
import re
import time
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import httpx

from app.web.rendering.formats import slug

_POLL_EVERY_S = 0.2
_POWER_CELL = re.compile(rb'</span></span></td>\\n<td class=\\"num\\">([\d,]+)</td>\\n<td class=\\"num\\">\d')
_WATCHDOG_COUNT = re.compile(rb'count <span class=\\"num\\">(\d+)')


def follow_pages(url, cookies, pages, until):
    """For each (path, station, unit), when each new figure of that unit arrived: (time, figure).

    The figure is the watchdog's count on the unit's own page, and its power in kW on a page that lists it.
    """

    async def follow(client, path, station, unit):
        row = f"row-{slug(f'{station} units/{unit}')}\\".encode()
        shown, pieces = [], []
        async with client.stream("GET", path, headers={"Accept": "text/event-stream"}) as stream:
            async for piece in stream.aiter_raw():
                pieces.append(piece)
                if not piece.endswith(b"\n\n"):
                    continue
                at, event, pieces = time.time(), b"".join(pieces), []
                if at > until:
                    return shown
                found = _WATCHDOG_COUNT.search(event) if unit in path else _POWER_CELL.search(event, event.find(row))
                if found and (unit in path or row in event):
                    figure = int(found[1].replace(b",", b""))
                    if not shown or shown[-1][1] != figure:
                        shown.append((at, figure))
        raise AssertionError(f"The stream of {path} ended")

    async def follow_all():
        async with httpx.AsyncClient(base_url=url, cookies=cookies, timeout=60, trust_env=False) as client:
            return await asyncio.gather(*(follow(client, *page) for page in pages))

    return asyncio.run(follow_all())


def poll(url, headers, paths, until):
    """Read these routes in turn, five a second. Gives (time, seconds taken) for each."""
    reads = []
    with closing(HTTPConnection(urlsplit(url).netloc, timeout=60)) as connection:
        for path in itertools.cycle(paths):
            if (started := time.time()) > until:
                break
            connection.request("GET", path, headers=headers)
            answer = connection.getresponse()
            body = answer.read()
            assert answer.status == 200, body
            reads.append((started, time.time() - started))
            time.sleep(_POLL_EVERY_S)
    return reads
