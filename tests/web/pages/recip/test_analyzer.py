"""The analyst's whole workflow in the demo, on a tablet: lock, results, report, fit, approval, switch and roll back."""

import pytest
from playwright.sync_api import expect

from tests.support.running.browser import TABLET, confirm, serious_findings, wait_for_plots, wait_until_live
from tests.support.waiting import wait_until

UNIT = "/stations/ridge/units/U2"  # it has no power meter, so no trim blurs what a tuning does
SWITCHED = "/stations/ridge/units/U1"


def unit(product, path=UNIT):
    return product.api().get(path).json()


def first_step(product, path=UNIT):
    return wait_until(lambda: (step := unit(product, path)["steps"][0])["mass_flow_kg_s"] and step, "a live table")


def fits_a_tablet_and_is_accessible(page):
    assert page.evaluate("document.querySelector('main').scrollWidth <= document.querySelector('main').clientWidth")
    assert serious_findings(page) == []


def test_a_lock_opens_a_run_that_takes_typed_uploaded_and_simulated_results(ridge, visitors):
    visitors.expect_error("422")
    api = ridge.api()
    lock = {"duration_s": 600, "reason": "<b>Survey</b>"}
    wait_until(lambda: api.post(f"{UNIT}/lock", json=lock).is_success, "a lock", timeout_s=120)
    number = unit(ridge)["lock"]["run"]
    address = f"{UNIT}/runs/{number}"
    run = wait_until(lambda: (run := api.get(address).json())["steady"] is not None and run, "a recording")
    page = visitors.open(ridge.url, f"{UNIT}/analyst", role="analyst", size=TABLET)
    expect(page.locator("#open-run")).to_have_attribute("href", address)
    page.goto(address)
    wait_until_live(page)

    hp = round(run["comparison"]["unit"]["predicted_power_w"] / 745.7)
    page.get_by_label("Brake power of the unit").fill(str(hp))
    page.get_by_role("button", name="Save for the unit").click()
    confirm(page, "")
    assert api.get(address).json()["comparison"]["unit"]["power_w"] == pytest.approx(hp * 745.7, rel=1e-5)

    file = {"name": "a.csv", "mimeType": "text/csv", "buffer": b"end,power (hp)\n1 HE,100\n9 HE,100\n"}
    page.locator("#field-file").set_input_files(file)
    page.get_by_role("button", name="Upload").click()
    page.locator("#command-confirm").click()
    expect(page.get_by_role("dialog")).to_contain_text('a.csv, line 3: The unit has no end "9 HE"')
    page.locator("#command-cancel").click()

    page.get_by_text("Type results by cylinder end").click()
    page.get_by_label("2, crank end: power").fill("120")
    page.get_by_role("button", name="Save for the ends").click()
    confirm(page, "")
    assert [each["end"] for each in api.get(address).json()["results"]["measurements"]] == ["2.crank_end"]

    page.get_by_role("button", name="Read the simulated analyzer").click()
    expect(page.locator("#panel-results")).to_contain_text("Simulated")
    fits_a_tablet_and_is_accessible(page)
    api.delete(f"{UNIT}/lock").raise_for_status()
    wait_until(lambda: api.get(address).json()["state"] == "complete", "the run to end")
    page.get_by_role("link", name="Report").click()
    expect(page.locator("main")).to_contain_text("These figures describe no real machine")
    expect(page.locator("main")).to_contain_text("<b>Survey</b>")
    fits_a_tablet_and_is_accessible(page)


def test_a_survey_becomes_a_tuning_that_is_approved_and_rolled_back(ridge, visitors):
    page = visitors.open(ridge.url, f"{UNIT}/runs", size=TABLET)
    page.get_by_role("button", name="Add simulated runs").click()
    expect(page.locator("#run-9")).to_be_visible()
    page.get_by_role("link", name="Tuning", exact=True).click()
    wait_until_live(page)
    page.get_by_role("button", name="Fit a new tuning").click()
    confirm(page, "")
    page.wait_for_url("**/tunings/1")
    wait_until_live(page)
    wait_for_plots(page)
    fits_a_tablet_and_is_accessible(page)
    flow = ridge.api().get(f"{UNIT}/tunings/1").json()["left_out"]["flow"]
    assert flow["after"] < flow["before"] / 2

    untuned = first_step(ridge)["mass_flow_kg_s"]
    page.get_by_role("button", name="Approve").click()
    confirm(page)
    wait_until(lambda: first_step(ridge)["mass_flow_kg_s"] < 0.985 * untuned, "the tuned table")
    page.get_by_role("link", name="Against no tuning").click()
    page.wait_for_url("**against=0")
    wait_until_live(page)
    page.get_by_role("button", name="Roll back").click()
    confirm(page)
    wait_until(lambda: first_step(ridge)["mass_flow_kg_s"] > 0.99 * untuned, "the untuned table")


def test_an_alternate_model_is_switched_in_with_the_watchdog_live(ridge, visitors):
    wait_until(lambda: unit(ridge, SWITCHED)["watchdog"]["state"] == "live", "a live watchdog")
    page = visitors.open(ridge.url, f"{SWITCHED}/tunings", size=TABLET, theme="dark")
    fits_a_tablet_and_is_accessible(page)
    page.locator("#field-model").select_option("throw_2_out")
    page.get_by_role("button", name="Switch").click()
    confirm(page)
    now = wait_until(lambda: len((now := unit(ridge, SWITCHED))["steps"][0]["throws"]) == 2 and now, "two throws")
    assert now["watchdog"]["state"] == "live"
    page.goto(SWITCHED, wait_until="commit")
    expect(page.locator("#page-head")).to_contain_text("Throw 2 out for repair")
