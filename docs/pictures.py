"""Make the manual's pictures from the running demo: `make pictures`."""

import io
import os
import tempfile
import time
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from docs.watchdog_picture import record, timing_svg
from tests import prepare
from tests.support.paths import ROOT
from tests.support.running.browser import Profiles, Visitors, wait_for_plots, wait_for_updates
from tests.support.running.product import Product
from tests.support.waiting import wait_until

IMAGES = Path(__file__).parent / "images"
STATIONS = ("ridge", "prairie", "valley", "junction")
TRENDS_FILL_S = 75

# File, page, the window's size, and the part of the page; None for all of it.
PICTURES = (
    ("unit.png", "/stations/ridge/units/U1", (1760, 1240), None),
    ("schematic.png", "/stations/junction/schematic", (1600, 960), "#schematic"),
    ("compressor-map.png", "/stations/prairie/units/C1", (1500, 900), ".panel:has(#compressor-map)"),
    ("pv-card.png", "/stations/ridge/units/U1/diagrams", (1300, 860), "#throw-diagrams"),
    ("look-ahead.png", "/stations/valley/look-ahead", (1500, 900), None),
)


def save(name, png):
    """With a palette: a page has few colours, and this makes its file a third of the size."""
    Image.open(io.BytesIO(png)).convert("RGB").quantize(256, kmeans=1).save(IMAGES / name, optimize=True)


def photograph_pages(product, visitors):
    for name, path, size, part in PICTURES:
        page = visitors.open(product.url, path, role="operator", size=size)
        wait_for_updates(page)
        wait_for_plots(page)
        save(name, (page.locator(part) if part else page).screenshot())
        page.close()


def main():
    stations = [word for station in STATIONS for word in ("--station", station)]
    env = os.environ | {"PYTHONPATH": str(ROOT), "CROSSHEAD_DEMO_HISTORY_HOURS": "0"}
    with tempfile.TemporaryDirectory() as folder, Product(folder, "demo", *stations, cold=True, env=env) as product:
        unit = "/stations/ridge/units/U1"
        wait_until(lambda: product.api().get(unit).json()["watchdog"]["state"] == "live", "a live unit", timeout_s=120)
        time.sleep(TRENDS_FILL_S)
        with sync_playwright() as playwright:
            chromium = playwright.chromium.launch(executable_path=prepare.chromium_program())
            photograph_pages(product, Visitors(Profiles(chromium)))
            page = chromium.new_page()
            page.set_content(timing_svg(record(product)))  # last, because its failed sensor raises an alarm
            save("watchdog.png", page.locator("svg").screenshot())
            chromium.close()
    for file in sorted(IMAGES.iterdir()):
        print(f"{file.name:22}{file.stat().st_size / 1000:4.0f} kB")


if __name__ == "__main__":
    main()
