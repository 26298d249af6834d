"""docs/tutorial.md, followed in a browser by its labels."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.paths import ROOT
from tests.support.running.browser import browser, confirm, visitors  # noqa: F401
from tests.support.running.product import Product

pytestmark = pytest.mark.long

TUTORIAL = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
MACHINE = {
    "Stroke": "11",
    "Rated speed": "400",
    "Rated power": "870",
    "Rod load rating, compression": "62000",
    "Rod load rating, tension": "58000",
    "Highest discharge pressure": "1200",
    "Highest discharge temperature": "300",
    "Bore": "10.5",
    "Rod diameter": "2.75",
    "Reciprocating mass": "720",
}
EACH_END = {"Clearance": "35", "Suction valve area": "19", "Discharge valve area": "19"}
POCKETS = (("H1", "Throw 1 head end", "720"), ("H2", "Throw 2 head end", "460"), ("C2", "Throw 2 crank end", "230"))
SLOW_MS = 60_000


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def follow(page, name, address):
    page.get_by_role("link", name=name, exact=True).first.click()
    page.wait_for_url(re.compile(address))


def go_on(page, address):
    press(page, "Save and continue")
    page.wait_for_url(re.compile(address))


def from_the_menu(page, name, address):
    page.get_by_text("Demo admin").first.click()
    follow(page, name, address)


def switch(page, label, to):
    page.get_by_label(label).click()
    expect(page.get_by_label(label)).to_be_checked(checked=to)


def operate(page):
    follow(page, "Stations", "/$")
    follow(page, "U1", "/U1$")
    expect(page.locator("#watchdog")).to_contain_text("Watchdog live", timeout=SLOW_MS)
    row = page.locator("#" + page.locator("tr[id^=step-][aria-current]").get_attribute("id"))
    row.get_by_role("switch").click()
    confirm(page, "Unloader leaks")
    expect(row).to_contain_text("Disabled")
    expect(row).not_to_contain_text("Now", timeout=SLOW_MS)
    row.get_by_role("switch").click()
    confirm(page, "Repaired")

    follow(page, "Analyst", "/analyst$")
    page.locator("#lock-step").click()
    confirm(page, "Analyzer run")
    follow(page, "Operation", "/U1$")
    expect(page.locator("#step-14")).to_contain_text("Locked out")
    press(page, "Release")
    confirm(page, "Done")

    follow(page, "Demo panel", "/demo$")
    plc = page.locator(".demo-readings .panel", has_text="U1")
    switch(page, "U1: Fail a sensor", True)
    expect(plc).to_contain_text("Its own fallback", timeout=SLOW_MS)
    switch(page, "U1: Fail a sensor", False)
    expect(plc).to_contain_text("Crosshead's table", timeout=SLOW_MS)


def enter_machine(page):
    follow(page, "Stations", "/$")
    follow(page, "Add a station", "/setup$")
    press(page, "Start a new station")
    page.get_by_label("Name", exact=True).fill("North")
    page.locator("#field-display_units").select_option(label="US field units")
    page.get_by_label("Atmospheric pressure").fill("14.3 psia")
    page.get_by_label("Specific gravity only").check()
    page.get_by_label("Specific gravity", exact=True).fill("0.59")
    go_on(page, "/machines")

    page.locator("#from-form").get_by_label("Machine id").fill("U3")
    press(page, "Open an empty form")
    for label, figure in MACHINE.items():
        assert f" {figure} " in TUTORIAL
        page.get_by_label(label, exact=True).first.fill(figure)
    for label, figure in EACH_END.items():
        for end in (0, 1):
            page.locator("fieldset.end").nth(end).get_by_label(label, exact=True).fill(figure)
    press(page, "Add a cylinder like the last")
    expect(page.get_by_label("Bore", exact=True)).to_have_count(2)
    go_on(page, "/load-steps")

    for name, end, volume in POCKETS:
        page.get_by_label("Name of a new pocket").fill(name)
        page.get_by_label("On the end").select_option(label=end)
        page.get_by_label("Volume", exact=True).fill(volume)
        press(page, "Add the pocket")
        expect(page.get_by_label(f"Step 1: open pocket {name}")).to_be_visible()
    for step in range(2, 13):
        press(page, "Add a step")
        expect(page.get_by_label(f"Step {step}: open pocket H1")).to_be_visible()
    for name, cells in re.findall(r"^\| ([HC]\d|\d HE) \|(.*)\|$", TUTORIAL, re.MULTILINE):
        what = f"deactivate throw {name[0]} head end" if "HE" in name else f"open pocket {name}"
        for step, cell in enumerate(cells.split("|"), 1):
            page.get_by_label(f"Step {step}: {what}").set_checked("x" in cell)
    go_on(page, "/link")


def connect(page, address):
    page.get_by_label("Address").fill(address)
    page.locator("#security").select_option("none")
    press(page, "Test connection")
    page.locator(".row", has_text="urn:crosshead:simulator:ridge").get_by_text("Use as namespace").click()
    expect(page.get_by_label("Namespace")).to_have_value("urn:crosshead:simulator:ridge")
    press(page, "Use as heartbeat")
    expect(page.locator("#trial")).to_contain_text("The heartbeat advances")
    go_on(page, "/tags")

    press(page, "Suggest from names")
    press(page, "Use the clear suggestions")
    expect(page.locator("#value-suction_pressure")).to_have_text(re.compile(r"5\d\d\S* psig"))
    expect(page.locator("[id^=row-gas_]")).to_have_count(0)
    page.locator("#row-sequence").get_by_role("button", name="Use").click()
    go_on(page, "/review")
    page.get_by_label("Reason, for the audit trail").fill("Tutorial")
    press(page, "Add the station")
    expect(page.locator("#comparison-U3")).to_contain_text("They agree", timeout=SLOW_MS)


def change_service(page, station, action):
    from_the_menu(page, "Manage stations", "/manage-stations")
    entry = page.locator(f"#entry-{station}")
    entry.get_by_role("button", name=action).click()
    confirm(page, "Tutorial")
    expect(entry).to_contain_text("Retired" if action == "Retire" else "In service")


def test_from_the_demo_to_a_station_of_ones_own(tmp_path, visitors):  # noqa: F811
    with Product(tmp_path, "demo", "--station", "ridge", "--station", "summit") as product:
        page = visitors.open(product.url, "/demo", role="admin")
        switch(page, "Pipeline: Steady pressures", True)
        switch(page, "U3: Run", True)
        operate(page)
        page.goto("/stations/ridge/tags")
        address = re.search(r"127\.0\.0\.1:\d+", page.locator("main").inner_text())[0]
        enter_machine(page)
        connect(page, address)

        change_service(page, "ridge", "Retire")
        follow(page, "Demo panel", "/demo$")
        expect(page.locator("#demo-summit")).to_be_visible()
        from_the_menu(page, "Set-up", "/setup$")
        follow(page, "North", "/setup/")
        page.locator("#step-writes").click()
        press(page, "Enable writes")
        confirm(page, "Tutorial")
        expect(page.locator("#written-plc")).to_contain_text("Watchdog live", timeout=SLOW_MS)

        change_service(page, "north", "Retire")
        change_service(page, "ridge", "Bring back")
        page.goto("/stations/ridge/units/U3")
        expect(page.locator("#watchdog")).to_contain_text("Watchdog live", timeout=SLOW_MS)
        page.close()
