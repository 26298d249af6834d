from playwright.sync_api import expect

from tests.support.running.browser import LAPTOP, confirm, overflow_px, serious_findings, wait_until_live
from tests.support.waiting import wait_until

COUNT_BEEPS = """
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) {
  (window.beeps ??= []).push(this.frequency.value);
  start.call(this, at);
};
"""


def test_an_alarm_goes_from_raise_through_acknowledge_and_shelve_to_clear(ridge, visitors):
    def fail_sensor(value):
        ridge.api().put("/demo/ridge/controls/fail_sensor.U1", json={"value": value}).raise_for_status()

    page = visitors.open(ridge.url, "/stations/ridge/units/U1/alarms", role="operator", size=LAPTOP)
    page.evaluate(COUNT_BEEPS + "null")
    page.get_by_role("button", name="Alarm sound").click()
    fail_sensor(True)
    row = page.locator("#present-alarms tr", has_text="Watchdog lost. Suction temperature")
    expect(row).to_contain_text("Active")
    expect(page.locator("#worst-alarm")).to_contain_text("Watchdog lost")
    wait_until(lambda: 880 in page.evaluate("window.beeps ?? []"), "the sound of a high alarm")
    assert (serious_findings(page), overflow_px(page)) == ([], 0)

    row.get_by_role("button", name="Acknowledge").click()
    confirm(page, "<b>WorkerCount called</b>")
    expect(row).to_contain_text("<b>WorkerCount called</b>")
    expect(page.locator("#worst-alarm", has_text="U1: Watchdog lost")).to_have_count(0)

    row.get_by_role("button", name="Shelve").click()
    page.get_by_label("Shelve for").select_option(label="4 hours")
    confirm(page, "Transmitter on order")
    held = page.locator("#held-alarms")
    expect(held).to_contain_text("Shelved until")
    expect(row).to_have_count(0)
    expect(page.locator("#silent-alarms")).to_contain_text("1 silent")
    assert serious_findings(page) == []

    fail_sensor(False)
    expect(held).to_contain_text("Not active")
    held.get_by_role("button", name="Unshelve").click()
    confirm(page, "")
    expect(held).to_have_count(0)
    expect(row).to_have_count(0)

    page.locator("#present-alarms").get_by_role("link", name="Journal").click()
    page.get_by_label("Words").fill("suction watchdog_lost")
    page.get_by_role("button", name="Search").click()
    events = ["Unshelved", "Cleared while silent", "Shelved", "Acknowledged", "Raised"]
    expect(page.locator("tbody th")).to_have_text(events)
    assert serious_findings(page) == []
    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").click()
    assert "For 240 min: Transmitter on order" in download.value.path().read_text()
    page.get_by_role("link", name="Figures").click()
    expect(page.locator("#panel-most-frequent")).to_contain_text("Watchdog lost")
    assert serious_findings(page) == []


def test_a_limit_typed_in_the_readers_units_raises_its_alarm(ridge, visitors):
    page = visitors.open(ridge.url, "/stations/ridge/alarms/settings", theme="dark")
    page.get_by_role("link", name="Set Suction pressure, Low", exact=True).click()
    editor = page.locator("#limit-editor")
    editor.get_by_label("Limit", exact=True).fill("900")
    editor.get_by_label("On delay").fill("0")
    editor.get_by_label("What the operator should do").fill("Call gas control.")
    editor.get_by_role("button", name="Set limit").click()
    confirm(page)
    expect(editor.get_by_role("button", name="Remove")).to_be_visible()
    wait_until_live(page)
    assert serious_findings(page) == []

    page.goto("/alarms")
    row = page.locator("tr", has_text="Suction pressure is below its low limit of 900.0 psig.")
    expect(row).to_contain_text("Call gas control.")
    assert serious_findings(page) == []
    page.get_by_role("button", name="Acknowledge all shown").click()
    confirm(page, "")
    expect(row).to_contain_text("Acknowledged by")
