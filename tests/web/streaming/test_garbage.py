"""Pages are drawn all shift long, so what a drawing makes must be freed at once, without the garbage collector."""

import asyncio
import gc
import re
from collections import Counter
from contextlib import closing, contextmanager
from tempfile import TemporaryDirectory

import httpx
import pytest

from app.operations.runtime.site import open_site
from app.simulator import Simulator
from app.station import load_station
from app.store.database import Database
from app.web.app import create_app
from app.web.streaming import live_pages
from app.web.streaming.shared_drawing import draw
from tests.support.running.product import Product
from tests.support.running.warm_start import WARM
from tests.support.running.web import form_token
from tests.support.waiting import wait_until

_LINK = re.compile(r'<a [^>]*href="(/(?!ui/|api/|docs|demo|sign-)[^"?#]*)"')


@contextmanager
def cyclic_garbage():
    """Counts, by type, what only a collection could free."""
    found = Counter()
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        yield found
        gc.collect()
        found.update(type(each).__qualname__ for each in gc.garbage)
    finally:
        gc.set_debug(0)
        gc.garbage.clear()


async def live_sources(app, monkeypatch):
    """What each live page that can be reached by links is drawn from."""
    sources, template_values = [], live_pages.template_values
    monkeypatch.setattr(live_pages, "template_values", lambda source: sources.append(source) or template_values(source))
    async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1") as client:
        form = {"role": "engineer", "csrf_token": form_token(await client.get("/sign-in"))}
        await client.post("/sign-in/demo", data=form)
        paths = ["/"]
        for path in paths:
            links = set(_LINK.findall((await client.get(path)).text)) - set(paths)
            paths += sorted(link for link in links if not re.search(r"/units/[A-Z][2-9]|/fallback|/report", link))
    return [live_pages.status_bar(sources[0].page), *sources]


@pytest.mark.parametrize("only", [("--station", "ridge"), pytest.param((), marks=pytest.mark.long)])
def test_a_drawing_leaves_no_cyclic_garbage(monkeypatch, only):
    async def draw_every_page(database, redis_url, data):
        stations = [load_station(file) for file in sorted(data.glob("simulator/*.toml"))]
        async with open_site(stations, database, redis_url, data, demo=True) as site:
            site.pool.start_method = site.plot_pool.start_method = WARM
            sources = await live_sources(create_app(site, Simulator(data)), monkeypatch)
            assert {"stations/all.html", "recip/unit.html", "schematic/page.html"} < {each.template for each in sources}
            with cyclic_garbage() as garbage:
                for source in sources:
                    await draw(source)
            assert not garbage, "Define macros in a block or a `with`, and take shared ones with `macros_of`."

    # A short path, which keeps the socket of the demo's Redis in its data folder.
    with TemporaryDirectory() as folder, Product(folder, "demo", *only) as product:
        unit = "/stations/ridge/units/U1"
        wait_until(lambda: product.api().get(unit).json()["watchdog"]["state"] == "live", "a live unit")
        with closing(Database.open(product.data, None)) as database:
            asyncio.run(draw_every_page(database, f"unix://{next(product.data.rglob('socket'))}", product.data))
