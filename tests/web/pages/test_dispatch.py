"""The dispatch page and its routes against the demo's mixed station, closed-loop through OPC UA."""

import pytest
from playwright.sync_api import expect

from tests.support.running.browser import confirm, overflow_px, serious_findings, wait_for_plots
from tests.support.running.reviews import assert_guarded, dry_run, old_and_new
from tests.support.waiting import wait_until

DISPATCH = "/stations/junction/dispatch"


def read(product):
    return product.api().get(DISPATCH).json()


def give(api, method, path, **body):
    return api.request(method, DISPATCH + path, json={"reason": "A test", **body})


def test_commands_are_refused_with_their_cause(junction):
    wait_until(lambda: read(junction)["advice"], "advice", 180)
    operator = junction.api("operator")
    for method, path, body, status, words in (
        ("PUT", "/mode", {"mode": "automatic"}, 403, "engineer"),
        ("PUT", "/mode", {"mode": "flow_control"}, 409, "setpoint"),
        ("PUT", "/mode", {"mode": "accepted"}, 422, "mode"),
        ("POST", "/accept", {"advice_id": 1}, 409, "advice"),
        ("PUT", "/flow", {"mass_flow_kg_s": -1}, 422, "mass_flow_kg_s"),
        ("PUT", "/units/U9", {"available": False}, 404, "C1, U1, U2"),
    ):
        answer = give(operator, method, path, **body)
        assert (answer.status_code, words in answer.text) == (status, True), answer.text
    assert read(junction)["mode"] == "advice"


def test_a_flow_with_a_digit_too_many_is_questioned_and_nobody_is_overwritten_unseen(junction, visitors):
    visitors.expect_error("412")
    wait_until(lambda: read(junction)["advice"], "advice", 180)
    page = visitors.open(junction.url, DISPATCH, role="operator")
    field, dialog, api = page.locator("#setpoint input"), page.get_by_role("dialog"), junction.api()
    field.fill("520")
    field.press("Enter")
    confirm(page)
    usual_kg_s = read(junction)["setpoint_kg_s"]

    held = []
    page.route("**/flow?dry_run=true", lambda route: held.append(route), times=1)
    field.fill("5200")
    field.press("Enter")
    page.keyboard.type("Evening nomination")
    page.keyboard.press("Enter")  # before the warning can show
    wait_until(lambda: page.evaluate("1") and held, "the dry run")[0].continue_()
    expect(dialog.locator("tbody td")).to_have_text(["520.00 MMSCFD", "5,200.00 MMSCFD"])
    expect(dialog).to_contain_text("10 times as much")
    expect(dialog).to_contain_text("5,200.00 MMSCFD is beyond the station's capacity of")
    expect(dialog.get_by_role("button", name="Set anyway")).to_be_enabled()
    assert serious_findings(page) == []
    assert read(junction)["setpoint_kg_s"] == usual_kg_s

    assert give(api, "PUT", "/flow", mass_flow_kg_s=1.1 * usual_kg_s).json()["warnings"] == []
    dialog.get_by_role("button", name="Set anyway").click()
    expect(dialog).to_contain_text("Changed meanwhile.")
    expect(dialog).to_contain_text("by engineer-token")
    expect(dialog.locator("tbody td")).to_have_text(["572.00 MMSCFD", "5,200.00 MMSCFD"])
    assert read(junction)["setpoint_kg_s"] == 1.1 * usual_kg_s
    confirm(page)
    assert read(junction)["setpoint_kg_s"] == pytest.approx(10 * usual_kg_s)

    answer = give(api, "PUT", "/flow", mass_flow_kg_s=10.1 * usual_kg_s)
    assert (answer.status_code, "capacity" in answer.json()["warnings"][0]) == (200, True)
    give(api, "PUT", "/flow", mass_flow_kg_s=None).raise_for_status()


def test_taking_out_the_unit_that_carries_the_flow_warns_and_a_change_of_service_is_guarded(junction):
    api = junction.api()
    advice = wait_until(lambda: read(junction)["advice"], "advice", 180)
    assert sum(unit["capacity_kg_s"] for unit in advice["best"]["units"]) == pytest.approx(advice["capacity_kg_s"])
    assert "Without C1" in dry_run(api, "PUT", f"{DISPATCH}/units/C1", available=False)["warnings"][0]
    review = assert_guarded(api, "PUT", f"{DISPATCH}/units/U1", {"available": True}, {"available": True})
    assert list(old_and_new(review).values()) == [("In service", "In service")]


def test_an_operator_accepts_the_advice_and_the_plc_carries_it_out(junction, visitors):
    wait_until(lambda: (read(junction)["advice"] or {}).get("meter_factor"), "settled advice", 180)
    page = visitors.open(junction.url, DISPATCH, role="operator")
    expect(page.locator("#changes")).to_contain_text("Start U2")
    expect(page.locator("#savings")).to_contain_text("Money saved a day")
    expect(page.locator("#assumptions")).to_contain_text("3.50 USD/MMBtu")
    expect(page.locator("#mode-automatic")).to_have_attribute("aria-disabled", "true")
    wait_for_plots(page)
    assert (serious_findings(page), overflow_px(page)) == ([], 0)
    assert all(unit["demand"] is None for unit in read(junction)["units"])

    page.get_by_role("button", name="Accept").click()
    confirm(page, "Saves fuel")
    expect(page.locator("#dispatch-mode")).to_have_text("Accepted plan")
    api = junction.api()
    wait_until(lambda: api.get("/stations/junction/units/U2").json()["state"] == "running", "U2 to start", 120)
    assert "Start U2" in api.get("/audit").text
