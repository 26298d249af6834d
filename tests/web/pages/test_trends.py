"""The demo's simulated past and its live scans, through a trend, an export and the shift report."""

import csv
import os
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.support.running.browser import browser, overflow_px, serious_findings, visitors, wait_for_plots  # noqa: F401
from tests.support.running.product import Product
from tests.support.waiting import wait_until

PLOT = "document.querySelector('crosshead-plot').canvas"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    env = os.environ | {"CROSSHEAD_DEMO_HISTORY_HOURS": "9"}
    with Product(tmp_path_factory.mktemp("trends"), "demo", "--station", "ridge", env=env) as product:
        wait_until((product.data / "simulator" / "ridge.history").exists, "the simulated past", timeout_s=400)
        yield product


def test_a_trend_is_zoomed_and_exported_and_the_shift_reported(demo, visitors):  # noqa: F811
    page = visitors.open(demo.url, "/stations/ridge/units/U1/trend", role="operator", timezone_id="America/Phoenix")
    wait_for_plots(page)
    expect(page.locator(".xtitle")).to_contain_text("Time (UTC-07:00) · means of 1 min")
    assert page.evaluate(f"{PLOT}.data.find((trace) => trace.name === 'Steps').x.length") > 1
    assert not serious_findings(page)
    assert overflow_px(page) == 0

    page.get_by_role("checkbox", name="Suction temperature").check()
    expect(page.locator(".legendtext", has_text="Suction temperature")).to_be_visible()
    lane = page.locator(".nsewdrag").first.bounding_box()
    page.mouse.move(lane["x"] + 0.10 * lane["width"], lane["y"] + 20)
    page.mouse.down()
    page.mouse.move(lane["x"] + 0.14 * lane["width"], lane["y"] + 22, steps=3)
    page.mouse.up()
    expect(page.locator(".xtitle")).to_contain_text("every sample")
    expect(page.get_by_label("Follow live")).not_to_be_checked()

    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").click()
    header, *rows = csv.reader(download.value.path().read_text(encoding="utf-8-sig").splitlines())
    assert header[1].endswith("Suction pressure (psig)")
    assert 9 <= len(rows) <= 10  # 4 % of eight hours, at one simulated scan in two minutes
    assert all(500 < float(row[1]) < 600 for row in rows)
    age = datetime.now(UTC) - datetime.fromisoformat(rows[0][0] + "-07:00")
    assert timedelta(hours=7) < age < timedelta(hours=7.5)

    page.get_by_label("Follow live").check()
    expect(page.locator(".xtitle")).to_contain_text("means of 1 min")
    started = datetime.fromtimestamp(int((demo.data / "simulator" / "first-start").read_text()) / 1000, UTC)
    live = {"tag": "ridge/units/U1/power_w", "since": started.isoformat()}
    wait_until(lambda: any(page.request.get("/ui/v1/history", params=live).json()["series"][0]["value"]), "live scans")

    page.goto(f"/stations/ridge/shift-report?at={started - timedelta(hours=1):%Y-%m-%dT%H:%M}Z")
    expect(page.get_by_role("region", name="Time in each step")).to_contain_text("Step")
    expect(page.locator(".report")).to_contain_text("Simulated data")
    assert not serious_findings(page)
