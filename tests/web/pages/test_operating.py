"""What an operator and an analyst do in a shift, in Chromium against the demo."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.running.browser import (
    DESKTOP,
    LAPTOP,
    TABLET,
    confirm,
    overflow_px,
    serious_findings,
    wait_for_plots,
    wait_for_updates,
    wait_until_live,
)
from tests.support.waiting import wait_until

UNIT = "/stations/ridge/units/U1"
PSI_PA = 6894.757


def unit_of(product):
    return product.api().get(UNIT).json()


def control(product, key, value):
    product.api().put(f"/demo/ridge/controls/{key}", json={"value": value}).raise_for_status()


@pytest.fixture(autouse=True)
def _running(ridge):
    def follows():
        unit = unit_of(ridge)
        return (unit["watchdog"]["state"], unit["plc"]["on_fallback"]) == ("live", False)

    wait_until(follows, "the PLC to follow Crosshead")


def test_an_operator_disables_and_enables_a_step_by_keyboard(ridge, visitors):
    page = visitors.open(ridge.url, UNIT, role="operator")
    switch = page.get_by_role("switch", name="Step 2 enabled")
    switch.focus()
    page.keyboard.press("Space")
    expect(page.get_by_role("dialog")).to_contain_text("The PLC will not choose this step")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_be_visible()  # no reason, no command
    page.keyboard.type("<b>Pocket</b> sticks")
    page.keyboard.press("Enter")

    expect(page.locator("#step-2")).to_contain_text("Disabled by Demo operator: <b>Pocket</b> sticks")
    expect(switch).not_to_be_checked()
    expect(switch).to_be_focused()
    assert unit_of(ridge)["steps"][1]["enabled"] is False

    page.keyboard.press("Space")
    confirm(page, "Mended")
    expect(switch).to_be_checked()
    assert unit_of(ridge)["steps"][1]["enabled"] is True


def test_a_viewer_is_told_why_the_controls_are_not_theirs(ridge, visitors):
    page = visitors.open(ridge.url, UNIT, role="viewer")
    switch = page.get_by_role("switch", name="Step 2 enabled")
    expect(switch).to_be_disabled()
    switch.press("Enter")
    expect(page.locator("#toasts")).to_contain_text("needs the role operator")
    expect(page.get_by_role("dialog")).to_be_hidden()


def test_an_analyst_locks_and_extends_and_the_operator_cannot_toggle_but_can_release(ridge, visitors):
    tablet = visitors.open(ridge.url, f"{UNIT}/analyst", role="analyst", size=TABLET)
    tablet.get_by_label("30 min").check()
    wait_for_updates(tablet)

    def locked():  # the PLC may still be settling on its step, and then the lock is rightly refused
        tablet.get_by_role("button", name=re.compile(r"^Lock step \d")).click()
        expect(tablet.get_by_role("dialog")).to_contain_text("30 min")
        tablet.get_by_label("Reason").fill("Analyzer run")
        tablet.keyboard.press("Enter")
        expect(tablet.locator("#command[open]:not([data-state=refused])")).to_have_count(0)
        tablet.keyboard.press("Escape")
        return unit_of(ridge)["lock"]

    visitors.expect_error("409")
    step = wait_until(locked, "the lock")["step"]
    expect(tablet.get_by_role("timer")).to_have_text(re.compile(r"^29:\d\d$"))
    tablet.get_by_role("button", name="+15 min").click()
    confirm(tablet, "More cylinders")
    expect(tablet.get_by_role("timer")).to_have_text(re.compile(r"^4[34]:\d\d$"))
    assert serious_findings(tablet) == []

    desk = visitors.open(ridge.url, UNIT, role="operator")
    expect(desk.locator(f"#step-{step}")).to_contain_text("Locked by Demo analyst")
    desk.get_by_role("switch", name=f"Step {step} enabled").click()
    desk.get_by_label("Reason").fill("Try")
    desk.keyboard.press("Enter")
    expect(desk.get_by_role("dialog")).to_contain_text(f"Refused. Step {step} is locked by Demo analyst")

    desk.keyboard.press("Escape")
    expect(tablet.get_by_role("button", name="Release lock")).to_be_enabled()
    desk.get_by_role("button", name="Release", exact=True).click()
    expect(desk.get_by_role("dialog")).to_contain_text("The lock belongs to Demo analyst (Analyzer run)")
    confirm(desk, "Nomination is up")
    expect(tablet.locator("#last-lock")).to_contain_text("was released. Nomination is up. By Demo operator")
    assert unit_of(ridge)["lock"] is None


@pytest.mark.parametrize(("key", "cause"), [("fail_sensor.U1", "emperature"), ("cut_link", "PLC")])
def test_a_lost_watchdog_shows_its_cause_and_recovers(ridge, visitors, key, cause):
    page = visitors.open(ridge.url, UNIT, role="operator")
    panel = page.context.new_page()
    panel.goto("/demo")
    switch = panel.locator("#control-" + re.sub(r"\W|_", "-", key.lower()))
    switch.click()
    try:
        expect(page.locator("#watchdog")).to_contain_text(re.compile(f"Watchdog lost.*Last advanced.*{cause}", re.S))
        expect(page.locator("#watchdog-state")).to_contain_text("Watchdog lost")
        expect(page.locator("#readings .flag").first).to_be_visible()
        expect(page.locator("#step-1")).to_contain_text("No result")
        assert serious_findings(page) == []
        assert overflow_px(page) == 0
        page.get_by_role("switch", name="Step 2 enabled").click()
        expect(page.get_by_role("dialog")).to_contain_text("This cannot act now")
        expect(page.get_by_role("dialog")).not_to_contain_text("PLC will")
        page.keyboard.press("Escape")
        expect(switch).to_be_checked()
        switch.click()
        expect(page.locator("#watchdog")).to_contain_text("Watchdog live")
        expect(page.locator("#readings .flag")).to_have_count(0)
    finally:
        control(ridge, key, False)


def test_a_pressure_is_typed_in_units_that_follow_the_person_and_is_sent_in_si(ridge, visitors):
    page = visitors.open(ridge.url, "/demo")
    field = page.locator("#control-suction-pressure")

    def sent_pa(text):
        field.fill(text)
        with page.expect_response(re.compile("/controls/suction_pressure")) as answer:
            field.press("Enter")
        assert answer.value.ok
        expect(page.locator("#toasts")).to_contain_text("Done.")
        return answer.value.request.post_data_json["value"]

    psig = round(float(field.input_value()))
    assert sent_pa(str(psig + 1)) - (first_pa := sent_pa(str(psig))) == pytest.approx(PSI_PA)
    assert 90e3 < first_pa - psig * PSI_PA < 102e3  # the station's atmosphere

    page.get_by_role("button", name="settings and sign out").click()
    page.get_by_role("button", name="Metric").click()
    expect(page.locator("#control-suction-pressure-unit")).to_have_text("barg")
    assert float(field.input_value()) == pytest.approx(psig * PSI_PA / 1e5, abs=0.02)
    page.goto(UNIT)
    expect(page.locator("#readings")).to_contain_text("barg")
    page.get_by_role("button", name="settings and sign out").click()
    page.get_by_role("button", name="Sign out", exact=True).click()
    page.get_by_role("button", name="Viewer", exact=True).click()
    wait_until_live(page)
    page.goto(UNIT)
    expect(page.locator("#readings")).to_contain_text("psig")


@pytest.mark.parametrize("path", ["/", "/stations/ridge", UNIT, f"{UNIT}/analyst", "/demo"])
def test_pages_are_accessible_in_both_themes_and_fit_their_screen(ridge, visitors, path):
    page = visitors.open(ridge.url, path)
    expect(page.get_by_text("Simulated plant", exact=True)).to_be_visible()
    sizes = {f"{UNIT}/analyst": (TABLET, TABLET), "/demo": ()}.get(path, (DESKTOP, LAPTOP))
    for width, height in sizes:
        page.set_viewport_size({"width": width, "height": height})
        wait_for_plots(page)
        wait_until(lambda: overflow_px(page) == 0, f"the page to fit {width}x{height}")
    for theme in ("light", "dark"):
        page.emulate_media(color_scheme=theme)
        assert serious_findings(page) == []
