"""The demo's mixed station as an operator sees it, on screens of four sizes."""

import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.support.running.browser import DESKTOP, LAPTOP, TABLET, overflow_px, serious_findings, wait_for_updates
from tests.support.running.layout import PHONE, covered_by_flags, cut_short, in_full_view, resize, scrolling_sideways
from tests.support.waiting import wait_until

STATION = "/stations/junction"
UNIT = f"{STATION}/units/U1"


@pytest.fixture(scope="module", autouse=True)
def _running(junction):
    wait_until(lambda: junction.api().get(UNIT).json()["watchdog"]["state"] == "live", "the watchdog")


def control(product, key, value):
    product.api().put(f"/demo/junction/controls/{key}", json={"value": value}).raise_for_status()


@contextmanager
def fault(product, key):
    control(product, key, True)
    try:
        yield
    finally:
        control(product, key, False)


def test_the_overview_has_one_station_flow_and_charts_every_unit(junction, visitors):
    page = visitors.open(junction.url, STATION)
    for chart in ("#load-trend", "#flow-trend"):
        expect(page.locator(f"{chart} .legendtext")).to_have_text(["U1", "U2", "C1"])
    flows = page.locator(".station-flow .value, #schematic .bottom .figure:last-child .value").all_text_contents()
    assert (len(flows), len(set(flows))) == (3, 1)
    expect(page.locator("#card-dispatch")).to_contain_text(re.compile(r"From the study of \d+ s ago"), timeout=120_000)
    assert overflow_px(page) == 0


def test_the_frame_follows_the_pointer_and_the_keyboard(junction, visitors):
    page = visitors.open(junction.url, UNIT, role="viewer")
    head_end = page.locator('#frame [data-part="Throw 2, head end"]:visible .state')
    pocket = page.locator('#frame [data-part$="pocket C1"]:visible .state')
    expect(page.locator("#frame-now")).to_contain_text(re.compile(r"Step [1-8], now"))
    expect(head_end).to_have_text("loaded")

    page.hover("#step-10")  # both head ends off, and C1 open
    wait_for_updates(page, 1)
    expect(page.locator("#frame header")).to_contain_text("If on step 10")
    assert (head_end.text_content(), pocket.text_content()) == ("off", "open")
    page.locator("#toggle-10").press("Shift+Tab")
    expect(pocket).to_have_text("shut")
    expect(page.locator("#frame header")).to_contain_text("If on step 9")
    page.locator("#toggle-9").blur()
    expect(head_end).to_have_text("loaded")


def test_a_limit_alarm_shows_on_its_value_and_can_be_acknowledged_on_any_screen(junction, visitors):
    limit = {"subject": "units/U1", "value": "suction_pressure", "level": "low", "limit": 9e6, "on_delay_s": 0}
    body = limit | {"priority": "medium", "advice": "Call gas control.", "reason": "A test"}
    junction.api().put(f"{STATION}/alarms/limits", json=body).raise_for_status()
    page = visitors.open(junction.url, UNIT, role="operator")
    expect(page.locator(".tile", has_text="Suction pressure").locator(".in-alarm.tone-medium")).to_be_visible()
    expect(page.locator("#notices")).to_contain_text("Call gas control.")
    page.goto(STATION)
    expect(page.locator("#card-units-u1.tone-medium .in-alarm")).to_contain_text("psig")
    page.goto(f"{STATION}/schematic")
    expect(page.locator('[data-unit="U1"].tone-medium .in-alarm')).to_contain_text("psig")
    assert (overflow_px(page), serious_findings(page)) == (0, [])

    for path in ("/", "/alarms"):
        page.goto(path)
        for size in (DESKTOP, LAPTOP, TABLET, PHONE):
            resize(page, size)
            assert in_full_view(page.get_by_role("button", name="Acknowledge", exact=True).first), (path, size)
            assert scrolling_sideways(page, "html, #present-alarms .scroll") == []
    page.goto("/")
    assert page.locator("#attention").bounding_box()["y"] < page.locator("#stations").bounding_box()["y"]


def test_a_phone_shows_each_step_s_status_and_switch(junction, visitors):
    page = visitors.open(junction.url, UNIT, size=PHONE)
    assert scrolling_sideways(page, "html, #table-load-steps") == []
    expect(page.locator("#toggle-1")).to_be_visible()
    assert page.locator("header.top").bounding_box()["height"] < PHONE[1] / 6


def test_a_failed_meter_withdraws_the_advice_and_dispatch_still_shows_its_units(junction, visitors):
    page = visitors.open(junction.url, f"{STATION}/dispatch", size=LAPTOP, theme="dark")
    expect(page.locator("#station-readings")).to_contain_text(re.compile(r"Capacity left · \d+ s old"), timeout=120_000)
    with fault(junction, "fail_flow_meter"):
        expect(page.locator("#advice")).to_contain_text(re.compile(r"No advice.*Flow:", re.DOTALL))
        expect(page.get_by_role("button", name="Accept")).to_have_count(0)
        accept = junction.api().post(f"{STATION}/dispatch/accept", json={"advice_id": 1, "reason": "A test"})
        assert (accept.status_code, serious_findings(page)) == (409, [])
        expect(page.locator("#dispatch-C1")).to_contain_text(re.compile(r"Running\s+–\s*\d,\d{3}\s*\d\d\.\d"))
        expect(page.locator("#dispatch-U2")).to_contain_text("Stopped")
        assert scrolling_sideways(page) == []


def test_a_lost_link_cuts_no_chip_short_and_its_flags_cover_nothing(junction, visitors):
    page = visitors.open(junction.url, UNIT, size=LAPTOP, theme="dark")
    with fault(junction, "cut_link"):
        expect(page.locator("#link-state")).to_contain_text("Link down")
        expect(page.locator("#worst-alarm")).to_be_visible()
        expect(page.locator("#frame-now")).to_have_text("Step not known")
        for path in (UNIT, STATION, f"{STATION}/schematic"):
            page.goto(path)
            expect(page.locator("main .is-stale").first).to_be_visible()
            for size in (LAPTOP, (1500, 900), DESKTOP):
                resize(page, size)
                assert (cut_short(page, "#status .chip > .clip"), covered_by_flags(page)) == ([], []), (path, size)


def test_a_phone_needs_no_sideways_scrolling_and_still_names_each_figure(junction, visitors):
    page = visitors.open(junction.url, "/", role="admin", size=PHONE)
    tabs = ("dispatch", "month-report", "shift-report", "alarms/settings", "units/C1/signals")
    for path in ("/", "/alarms/journal", "/audit", "/tokens", *(f"{STATION}/{tab}" for tab in tabs)):
        page.goto(path)
        assert scrolling_sideways(page, "html, main .scroll") == [], path
    cell = page.locator("#signal_oil_pressure td").first
    assert cell.evaluate("cell => getComputedStyle(cell, '::before').content") == '"Now"'
    page.goto(f"{UNIT}/trend")
    assert page.locator("#trend-spans").bounding_box()["y"] < page.locator("#trend-tags").bounding_box()["y"]
