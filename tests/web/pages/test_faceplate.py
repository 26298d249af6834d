"""The faceplate and its routes against the demo's centrifugal station, closed-loop through OPC UA."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.support.running.browser import LAPTOP, confirm, overflow_px, serious_findings, wait_until_live
from tests.support.running.reviews import assert_guarded, old_and_new
from tests.support.waiting import wait_until

FACILITY = "/stations/prairie/facility"


@pytest.fixture
def api(prairie):
    api = prairie.api()
    wait_until(lambda: api.get(FACILITY).json()["active_mode"], "control", 90)
    return api


def control(product, key, value):
    product.api().put(f"/demo/prairie/controls/{key}", json={"value": value}).raise_for_status()


def test_whichever_limit_governs_is_in_view_on_a_laptop(prairie, api, visitors):
    page = visitors.open(prairie.url, FACILITY, size=LAPTOP)
    expect(page.locator(".facility-limits tbody tr").nth(5)).to_be_attached()
    out_of_view = page.eval_on_selector_all(
        ".facility-limits tbody tr",
        """(rows) => rows.filter((row) => {
          rows.forEach((each) => each.toggleAttribute("aria-current", each === row));
          const { left, bottom } = row.getBoundingClientRect();
          return !row.contains(document.elementFromPoint(left + 20, bottom - 4));
        }).map((row) => row.id)""",
    )
    assert out_of_view == []


def given(api, method, path, **body):
    """The answer to a command. On a loaded machine a scan may be late, and the command refused for that moment."""

    def answered():
        answer = api.request(method, FACILITY + path, json={"reason": "A test", **body})
        return answer.status_code != 409 and [answer]

    return wait_until(answered, "the PLC to follow")[0]


def drawn(page, name):
    traces = json.loads(page.locator("#units-on-map").get_attribute("figure"))["data"]
    return next((trace["x"][0] for trace in traces if trace["name"] == name), None)


def test_an_operator_previews_a_mode_confirms_it_and_watches_the_ramp_move_the_point(prairie, api, visitors):
    page = visitors.open(prairie.url, FACILITY, role="operator")
    page.get_by_label("Mode", exact=True).and_(page.locator("select")).select_option("flow")
    page.get_by_label("Target", exact=True).fill("990000")
    page.get_by_role("button", name="Preview").click()
    expect(page.locator("#preview")).to_contain_text("Flow will reach 990,000 Sm³/h.")
    before, goal = wait_until(lambda: drawn(page, "C1")), wait_until(lambda: drawn(page, "C1, preview"))
    assert goal > 1.08 * before
    assert api.get(FACILITY).json()["asked"]["mode"] == "outlet_pressure"
    assert (serious_findings(page), overflow_px(page)) == ([], 0)

    page.get_by_role("button", name="Apply now").click()
    confirm(page, "Evening nomination")
    expect(page.locator("#asked-mode")).to_have_text("Flow")
    expect(page.locator("#target")).to_contain_text("990,000")
    first = wait_until(lambda: (view := api.get(FACILITY).json())["active_mode"] == "flow" and view, "the new mode")
    assert first["ramped_setpoint_si"] < first["asked"]["setpoint_si"]
    wait_until(lambda: api.get(FACILITY).json()["ramped_setpoint_si"] > first["ramped_setpoint_si"], "the ramp to move")
    wait_until(lambda: (drawn(page, "C1") or 0) > 1.008 * before, "the point to move", 120)
    assert "Set the mode to flow 990,000 Sm³/h" in prairie.api("admin").get("/audit").text
    page.set_viewport_size({"width": LAPTOP[0], "height": LAPTOP[1]})
    assert page.evaluate("document.documentElement.scrollWidth") == LAPTOP[0]


def test_a_setpoint_outside_the_limits_is_refused_with_the_range(prairie, api, visitors):
    answer = given(api, "PUT", "/mode", mode="outlet_pressure", setpoint_si=75e5)
    assert answer.status_code == 422
    assert answer.json()["detail"].endswith("The allowed range is from 39.00 barg to 68.00 barg.")
    page = visitors.open(prairie.url, f"{FACILITY}?mode=outlet_pressure&setpoint_si=nan", role="viewer", theme="dark")
    expect(page.locator("#preview")).to_contain_text("The allowed range is from 39.00 barg to 68.00 barg.")
    expect(page.locator("#apply")).to_have_count(0)
    page.goto("/stations/prairie")
    wait_until_live(page)
    expect(page.locator("#card-facility")).to_contain_text("Ramped setpoint")
    expect(page.locator("#facility-trends crosshead-plot")).to_have_count(2)


def test_a_corrected_target_is_previewed_in_the_mode_that_was_refused(prairie, api, visitors):
    page = visitors.open(prairie.url, FACILITY, role="operator")
    page.locator("#propose-mode").select_option("inlet_pressure")
    for typed, words in (("4.5", "Inlet pressure of 4.50 barg is not allowed"), ("45", "Preview. Inlet pressure")):
        page.locator("#propose-setpoint").fill(typed)
        page.get_by_role("button", name="Preview").click()
        expect(page.locator("#preview")).to_contain_text(words)
        expect(page.locator("#propose-mode")).to_have_value("inlet_pressure")
        expect(page.locator("#propose-setpoint")).to_have_value(f"{float(typed):.2f}")


def test_a_mode_warns_of_a_large_or_unreachable_target_and_is_guarded(api):
    mine, theirs = {"mode": "flow", "setpoint_si": 250.0}, {"mode": "flow", "setpoint_si": 200.0}
    review = assert_guarded(api, "PUT", f"{FACILITY}/mode", mine, theirs)
    large, beyond = review["warnings"]
    assert ("by 25 %" in large, "Flow cannot reach" in beyond) == (True, True)
    assert all(text.startswith("Flow ") for text in old_and_new(review)["Mode and target"])


def test_an_unreachable_setpoint_names_the_limit_that_stops_it(api):
    preview = given(api, "PUT", "/mode", mode="flow", setpoint_si=250.0).json()["preview"]
    assert preview["stopped_by"] == "available_power"
    assert "the available power limit stops it" in preview["message"]


def test_a_unit_starts_when_asked_together_with_a_flow(api):
    assert given(api, "PUT", "/mode", mode="flow", setpoint_si=225.0, units={"C3": True}).json()["preview"]["units"][
        "C3"
    ]
    wait_until(lambda: (api.get("/stations/prairie/units/C3").json()["readings"]["speed"]["value"] or 0) > 500, "C3")
    assert given(api, "PUT", "/units/C3", run=False).json()["units"][2]["asked"]["run"] is False
    assert given(api, "PUT", "/units/C9", run=True).status_code == 404


def test_a_sequence_is_checked_stored_and_cancelled(api):
    def step(minutes, **more):
        return {"at": (datetime.now(UTC) + timedelta(minutes=minutes)).isoformat(), "mode": "off", **more}

    assert "Step 1 is in the past" in given(api, "PUT", "/sequence", steps=[step(-1)]).text
    assert "Step 2: Flow needs a setpoint" in given(api, "PUT", "/sequence", steps=[step(9), step(8, mode="flow")]).text
    given(api, "PUT", "/sequence", steps=[step(20)])
    view = given(api, "POST", "/sequence", **step(10, mode="pressure_ratio", setpoint_si=1.4)).json()
    assert [each["mode"] for each in view["sequence"]] == ["pressure_ratio", "off"]
    assert given(api, "PUT", "/sequence", steps=[]).json()["sequence"] == []


def test_a_bad_sensor_stops_the_watchdog_and_commands_are_refused(prairie, api):
    command = {"mode": "off", "reason": "A test"}
    assert prairie.api("viewer").put(f"{FACILITY}/mode", json=command).status_code == 403
    control(prairie, "fail_sensor.C1", True)
    wait_until(lambda: "C1 has no operating point" in api.get(FACILITY).json()["watchdog"]["cause"], "the cause")
    assert api.get(FACILITY).json()["ramped_setpoint_si"] is None
    assert api.put(f"{FACILITY}/mode", json=command).status_code == 409
    control(prairie, "fail_sensor.C1", False)
