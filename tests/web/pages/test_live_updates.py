"""What a live page promises: it disturbs nobody, and it never looks live when it is not."""

import signal

import pytest
from playwright.sync_api import expect

from tests.support.running.browser import wait_for_plots, wait_for_updates, wait_until_live
from tests.support.waiting import wait_until

UNIT = "/stations/ridge/units/U1"
RANGE = "(plot) => plot.canvas.layout.xaxis.range"
SET_HIDDEN = """(hidden) => {
  Object.defineProperty(document, "hidden", {value: hidden, configurable: true});
  document.dispatchEvent(new Event("visibilitychange"));
}"""


def test_a_plot_tells_its_wait_then_its_cause_and_recovers(ridge, visitors):
    visitors.expect_error("Failed to load resource")
    page, held = visitors.open(ridge.url, "/account"), []
    page.route("**/map/regions*", lambda route: held.append(route))
    page.route("**/plotly-basic.min.js", lambda route: route.abort())
    page.goto(f"{UNIT}/map")
    message = page.locator("#safe-map > .message")
    expect(message).to_have_text("The plotting library could not be loaded. Trying again.")
    page.unroute("**/plotly-basic.min.js")
    expect(message).to_contain_text("Waiting for the server to work out this plot")

    # The server's own refusal, to a step that does not exist.
    def refuse(route):
        route.continue_(url=route.request.url.replace("step=", "step=99"))

    page.route("**/map/regions*", refuse)
    for route in held:
        refuse(route)
    expect(message).to_contain_text("There is no such step")
    page.unroute("**/map/regions*")
    wait_for_plots(page)


def test_the_library_and_the_curves_are_fetched_once_and_beside_the_page(ridge, visitors):
    page = visitors.open(ridge.url, UNIT)
    expect(page.locator("#power-curves")).to_be_visible()
    page.reload()
    wait_for_plots(page)
    fetched = page.evaluate("performance.getEntriesByType('resource').map((each) => [each.name, each.initiatorType])")
    early = [name for name, initiator in fetched if initiator in ("link", "other")]
    for part in ("plotly-basic", "quantity=power", "quantity=flow"):
        (address,) = (name for name in early if part in name)
        assert [name for name, _ in fetched].count(address) == 1


def test_updates_keep_a_half_typed_field_and_its_focus(ridge, visitors):
    page = visitors.open(ridge.url, "/demo")
    typed, focused = page.locator("#control-suction-pressure"), page.locator("#control-discharge-pressure")
    before = float(typed.get_attribute("value"))
    typed.fill("3")
    focused.fill("6")
    # The server's own value for the field changes meanwhile.
    si = (before + 2 - float(typed.get_attribute("data-offset"))) / float(typed.get_attribute("data-scale"))
    ridge.api().put("/demo/ridge/controls/suction_pressure", json={"value": si}).raise_for_status()
    wait_for_updates(page, 4)
    expect(typed).to_have_value("3")
    expect(focused).to_have_value("6")
    expect(focused).to_be_focused()


def test_updates_keep_zoom_and_an_open_dialog(ridge, visitors):
    page = visitors.open(ridge.url, UNIT)
    plot = page.locator("#power-curves")
    expect(plot).to_be_visible()
    wait_for_plots(page)
    whole = plot.evaluate(RANGE)
    box = plot.bounding_box()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 0.3 * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 0.6 * box["height"], steps=4)
    wait_for_updates(page, 2)
    page.mouse.up()
    expect(plot.get_by_role("button", name="Reset zoom")).to_be_visible()
    zoomed = plot.evaluate(RANGE)
    assert whole[0] < zoomed[0] < zoomed[1] < whole[1]

    page.get_by_role("switch", name="Step 3 enabled").click()
    page.keyboard.type("Half a rea")
    curves = plot.get_attribute("src")
    ridge.api().put("/demo/ridge/controls/speed.U1", json={"value": 290}).raise_for_status()
    expect(plot).not_to_have_attribute("src", curves)
    wait_for_updates(page)
    expect(page.get_by_label("Reason")).to_have_value("Half a rea")
    expect(page.get_by_label("Reason")).to_be_focused()
    assert plot.evaluate(RANGE) == pytest.approx(zoomed)

    page.keyboard.press("Escape")
    plot.press("0")
    wait_until(lambda: plot.evaluate(RANGE)[0] < zoomed[0], "the zoom to reset")


def test_a_hidden_tab_gives_up_its_connection(ridge, visitors):
    page = visitors.open(ridge.url, "/")
    with page.expect_event("requestfailed", lambda request: request.resource_type == "eventsource"):
        page.evaluate(SET_HIDDEN, True)
    expect(page.locator("body")).to_have_attribute("data-connection", "paused")
    page.evaluate(SET_HIDDEN, False)
    wait_until_live(page)


def test_more_windows_than_the_browser_has_connections_all_stay_live(ridge, visitors):
    first = visitors.open(ridge.url, "/", size=(600, 400))
    windows = [first]
    for _ in range(6):
        windows.append(first.context.new_page())
        windows[-1].goto("/")
        wait_until_live(windows[-1])
    for window in windows:
        wait_for_updates(window, 1)
    assert first.evaluate("fetch('/healthz').then((answer) => answer.status)") == 200


def test_signing_out_elsewhere_ends_the_stream(ridge, visitors):
    visitors.expect_error("401")
    page = visitors.open(ridge.url, "/")
    other = page.context.new_page()
    other.goto("/account")
    wait_until_live(other)  # a page that stands still has a live top bar too
    expect(other.locator("#link-state")).to_contain_text("Link")
    other.get_by_role("button", name="settings and sign out").click()
    other.locator("#menu").get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("button", name="Operator", exact=True)).to_be_visible()


def test_a_frozen_server_is_reported_within_three_seconds(ridge, visitors):
    """The connection stays open, so only the silence tells. The browser's clock is ours, so load does not matter."""
    page = visitors.open(ridge.url, "/stations/ridge/units/U1/analyst", role=None, timezone_id="UTC")
    page.clock.install()  # for good, so the option above asks for a profile of its own
    page.get_by_role("button", name="Viewer", exact=True).click()
    wait_until_live(page)
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 60)
    wait_for_updates(page, 1)
    page.evaluate("window.updates = 0; document.addEventListener('crosshead:update', () => window.updates++)")
    ridge.process.send_signal(signal.SIGSTOP)
    try:

        def three_silent_seconds():  # an update that was already on its way starts the time again
            before = page.evaluate("window.updates")
            page.clock.run_for(3000)
            state, after = page.evaluate("[document.body.dataset.connection, window.updates]")
            return after == before and state

        assert wait_until(three_silent_seconds) == "lost"
        expect(page.get_by_role("alert")).to_contain_text("Nothing on this page is live")
        drawn = page.locator("main .value").evaluate_all(
            "(all) => all.map((v) => getComputedStyle(v).textDecorationLine)"
        )
        assert set(drawn) == {"line-through"}
        expect(page.locator("#watchdog-state")).to_be_hidden()
    finally:
        ridge.process.send_signal(signal.SIGCONT)
    page.clock.resume()
    wait_until_live(page)


def test_an_open_page_does_not_hold_up_shutdown_and_recovers_after_a_restart(ridge, visitors):
    visitors.expect_error("net::ERR_")
    page = visitors.open(ridge.url, "/")
    assert ridge.stop() == 0
    expect(page.get_by_role("alert")).to_contain_text("No contact with the Crosshead server")
    ridge.start()
    wait_until_live(page)
    expect(page.locator("#watchdog-state")).to_contain_text("live")
