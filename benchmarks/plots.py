"""How soon the demo's plots are drawn, in Chromium at 1920x1080.

    python -m benchmarks.plots [STATION ...]

A time runs from the start of the navigation to the frame after the page's last plot is drawn, on the page's own clock.
One run of the demo finds the pages by following every link. A second run times them, so that nothing is worked out
ahead: each page once, then the slowest page of each kind three more times. Plots of a study that a person must start
are not among them. A trend shows 8 hours of simulated history.
The simulated plant and the browser share the machine with Crosshead.
"""

import html
import os
import re
import sys
import tempfile
import time
from collections import defaultdict
from statistics import median

import httpx
from playwright.sync_api import sync_playwright

from tests import prepare
from tests.support.paths import ROOT
from tests.support.running.product import Product
from tests.support.running.web import pick_role
from tests.support.waiting import wait_until

TARGET_S = 0.5
VISITS = 3
SETTLE_S = 6  # the first look-ahead and the first dispatch advice take a few scans

_LINK = re.compile(r'<a [^>]*href="(/(?!ui/|api/|docs|sign-)[^"?#]*)"')
_PLOT = re.compile(r'<crosshead-plot (id="trend-plot"|[^>]* (src|figure)=)')  # others wait for a person's study
_NOTE_WHEN_DRAWN = """window.drawn = new Promise((done) => new MutationObserver(() => {
  const plots = [...document.querySelectorAll("crosshead-plot")].filter((plot) => !plot.closest("[hidden]"));
  if (plots.length && plots.every((plot) => plot.querySelector(":scope > .message")?.hidden))
    requestAnimationFrame(() => setTimeout(() => done(performance.now() / 1000)));
}).observe(document, {subtree: true, attributeFilter: ["hidden"]}))"""
_WHEN_DRAWN = "Promise.race([drawn, new Promise((done) => setTimeout(done, 10000, Infinity))])"


def demo(folder):
    stations = [word for station in sys.argv[1:] for word in ("--station", station)]
    env = os.environ | {"PYTHONPATH": str(ROOT), "CROSSHEAD_DEMO_HISTORY_HOURS": "8"}
    return Product(folder, "demo", *stations, cold=True, env=env)


def settled_client(product):
    client = httpx.Client(base_url=product.url, headers={"Accept": "text/html"}, timeout=60, trust_env=False)
    assert pick_role(client, "engineer").status_code == 303
    wait_until(lambda: time.sleep(0.5) or client.get("/readyz").is_success, "every station's scans", timeout_s=120)
    time.sleep(SETTLE_S)
    return client


def pages_with_plots(client):
    paths, found = ["/"], []
    for path in paths:
        text = client.get(path).text
        paths += sorted({html.unescape(link) for link in _LINK.findall(text)} - set(paths))
        if _PLOT.search(text):
            found.append(path)
    return found


def kind_of(path):
    return re.sub(r"/units/[^/]+", "/units/UNIT", re.sub(r"^/stations/[^/]+", "/stations/ID", path))


def new_window(chromium, client):
    """With nothing in its cache."""
    context = chromium.new_context(base_url=str(client.base_url), viewport={"width": 1920, "height": 1080})
    context.add_cookies(
        [{"name": name, "value": value, "url": str(client.base_url)} for name, value in client.cookies.items()]
    )
    context.add_init_script(_NOTE_WHEN_DRAWN)
    return context.new_page()


def drawn_after_s(window, path):
    window.goto(path, wait_until="commit")
    return window.evaluate(_WHEN_DRAWN)


def verdict(seconds):
    return "met" if seconds <= TARGET_S else "MISSED"


def measure(chromium, client, paths):
    window = new_window(chromium, client)
    for _ in range(VISITS):  # Chromium keeps a script's compiled code from its third use
        drawn_after_s(window, "/trends")
    first_s = defaultdict(dict)
    for path in paths:
        first_s[kind_of(path)][path] = drawn_after_s(window, path)
    print(f"{len(paths)} pages with plots. Seconds until all of a page's plots are drawn; the target is {TARGET_S}.")
    print(f"{'':34}{'pages':7}{'first opening: median, slowest':38}the slowest again: median of {VISITS}")
    for kind, times_s in first_s.items():
        slowest = max(times_s, key=times_s.get)
        again_s = median(drawn_after_s(window, slowest) for _ in range(VISITS))
        first = f"{median(times_s.values()):.2f}  {times_s[slowest]:.2f}  {verdict(times_s[slowest])}"
        print(f"{kind:34}{len(times_s):<7}{first:38}{again_s:.2f}  {verdict(again_s):8}{slowest}")
    window.context.close()
    cold_s, path = [], next(iter(first_s["/stations/ID/units/UNIT"]))
    for _ in range(VISITS):
        window = new_window(chromium, client)
        cold_s.append(drawn_after_s(window, path))
        window.context.close()
    print(
        f"{path} in a browser with an empty cache, median of {VISITS}: {median(cold_s):.2f}  {verdict(median(cold_s))}"
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        with demo(folder) as product:
            paths = pages_with_plots(settled_client(product))
            files = list(product.data.glob("simulator/*.toml"))
            wait_until(lambda: all(each.with_suffix(".history").exists() for each in files), "history", timeout_s=300)
        with demo(folder) as product, sync_playwright() as playwright:
            chromium = playwright.chromium.launch(executable_path=prepare.chromium_program())
            measure(chromium, settled_client(product), paths)
            chromium.close()


if __name__ == "__main__":
    main()
