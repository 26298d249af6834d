"""A trip as people and programs meet it, on the running demo."""

import io
import os
import signal
from contextlib import suppress
from pathlib import Path

import pdfplumber
import pytest
from playwright.sync_api import expect

from tests.support.running.browser import confirm, overflow_px, serious_findings, wait_for_plots
from tests.support.running.product import Product
from tests.support.running.web import problem
from tests.support.servers.mail import MailServer
from tests.support.waiting import wait_until


def control(product, station, key, value=True):
    product.api().put(f"/demo/{station}/controls/{key}", json={"value": value}).raise_for_status()


def unit_when(product, path, check):
    def read():
        unit = product.api().get(path).raise_for_status().json()
        return check(unit) and unit

    return wait_until(read, f"the state of {path}")


def test_a_trip_is_served_refuses_a_start_and_is_cleared_by_an_operator_once_the_plc_is_reset(prairie, visitors):
    station, path, why = "/stations/prairie", "/stations/prairie/units/C1", {"reason": "<b>Checked</b>"}
    operator = prairie.api("operator")

    def clear(client=operator, **more):
        return client.request("DELETE", f"{path}/trip", json=why | more)

    unit = unit_when(prairie, path, lambda unit: unit["state"] == "running")
    assert (unit["trip"], unit["plc"]["tripped"], unit["plc"]["on_fallback"]) == (None, False, None)
    assert [(each["name"], each["unit"]) for each in unit["signals"]][1] == ("Shaft vibration", "m")
    assert 10e-6 < unit["readings"]["signal_vibration"]["value"] < 30e-6
    assert "no trip" in problem(clear(), 409)["detail"]

    control(prairie, "prairie", "trip.C1")
    trip = unit_when(prairie, path, lambda unit: unit["trip"])["trip"]
    assert (trip["source"], trip["code"], trip["cause"]) == ("plc", 1, "Emergency stop")
    (listed,) = wait_until(lambda: operator.get(f"{station}/trips").json(), "the stored trip")
    assert (listed["id"], listed["unit"], listed["cleared_at"]) == (trip["id"], "C1", None)
    assert operator.get(f"{station}/trips", params={"unit": "C2"}).json() == []
    assert operator.get(f"{station}/trips", params={"until": trip["at"]}).json() == []
    problem(operator.get(f"{station}/trips/none"), 404)
    problem(clear(prairie.api("analyst")), 403)
    assert "Reset it at the unit" in problem(clear(), 409)["detail"]
    start = operator.put(f"{station}/facility/units/C1", json={"run": True} | why)
    assert "has tripped" in problem(start, 409)["detail"]

    page = visitors.open(prairie.url, path, role="operator")
    expect(page.locator("#trip")).to_contain_text("Emergency stop")
    expect(page.locator("#clear-trip")).to_have_attribute("aria-disabled", "true")
    assert overflow_px(page) == 0
    page.goto(f"{path}/signals")
    expect(page.locator("#signal_oil_pressure")).to_contain_text("1.90")

    control(prairie, "prairie", "reset.C1")
    unit_when(prairie, path, lambda unit: unit["plc"]["tripped"] is False and unit["state"] != "running")
    assert "tripped again" in problem(clear(trip="C1-20200101T000000Z"), 409)["detail"]
    assert clear(trip=trip["id"]).raise_for_status().json()["trip"] is None
    assert operator.get(path).json()["trip"] is None
    entries = operator.get("/audit", params={"action": "trip.clear"}).json()["entries"]
    assert [each["outcome"] for each in entries[:2]] == ["done", "refused"]
    page.goto(f"{station}/trips/{trip['id']}")
    expect(page.locator("#cleared")).to_contain_text(why["reason"])


@pytest.mark.long
@pytest.mark.parametrize(
    ("station", "unit", "fault", "cause", "limit"),
    [
        ("ridge", "U1", "trip.U1", "Low lube oil pressure", "Rod load"),
        ("junction", "C1", "lose_oil.C1", "Low lube oil pressure", "Surge margin"),
    ],
    ids=["reciprocating", "centrifugal"],
)
def test_a_trip_from_alarm_to_call_out_to_record_to_reset(tmp_path, visitors, station, unit, fault, cause, limit):
    path = f"/stations/{station}/units/{unit}"
    visitors.expect_error("Failed to load resource|net::ERR")
    with Product(tmp_path, "demo", "--station", station) as product, MailServer() as mail:
        product.api("admin").post("/callouts/destinations", json={"name": "Ana", "url": mail.url()}).raise_for_status()
        unit_when(product, path, lambda unit: unit["state"] == "running" and not unit["cause"])
        page = visitors.open(product.url, f"/stations/{station}", role="operator", theme="dark")
        advising = {"mode": "advice", "reason": "A test"}
        product.api().put(f"/stations/{station}/dispatch/mode", json=advising).raise_for_status()
        control(product, station, fault)

        trip = unit_when(product, path, lambda unit: unit["trip"])["trip"]
        expect(page.get_by_role("banner")).to_contain_text(f"Tripped: {cause}")
        expect(page.locator(f"#card-units-{unit.lower()} .chip").first).to_have_text("Tripped")
        assert mail.wait_for(f"Tripped: {cause}")["Subject"].startswith(f"[HIGH] {station.title()}")
        page.goto(f"/stations/{station}/dispatch")
        expect(page.locator(f"#dispatch-{unit}")).to_contain_text("Tripped")

        def advice():
            return product.api().get(f"/stations/{station}/dispatch").json()["advice"]

        def advises_without_it():
            found = advice()
            return found and not any(each["running"] for each in found["best"]["units"] if each["id"] == unit)

        wait_until(advises_without_it, "advice that leaves the unit out")

        page.goto(f"{path}/alarms")
        page.get_by_role("row", name="Tripped:").get_by_role("button", name="Acknowledge").click()
        confirm(page, "")

        def record():
            return product.api().get(f"/stations/{station}/trips/{trip['id']}").json()

        wait_until(lambda: any(at > trip["at"] for at in record()["sample_times"]), "the scans after the trip")
        page.goto(path)
        assert (overflow_px(page), serious_findings(page)) == (0, [])
        page.get_by_role("link", name="Trip record").click()
        expect(page.locator("#cause")).to_have_text(cause)
        wait_for_plots(page)
        expect(page.locator("#trip-trend")).to_contain_text("Discharge pressure")
        expect(page.locator("#trip-events")).to_contain_text("Alarm acknowledged")
        expect(page.locator("#trip-limits")).to_contain_text(limit)
        if unit == "C1":
            texts = [each["text"] for each in record()["events"] if each["subject"] == "units/C1"]
            assert texts[0].startswith("C1: Lube oil pressure is below its low limit")
        assert serious_findings(page) == []
        if unit == "C1":
            return  # the rest does not depend on the kind of machine
        with pdfplumber.open(io.BytesIO(page.pdf())) as printed:
            # The time axis's title is in the middle of the plot, so the trip at its right end is on the paper.
            (title,) = [found for sheet in printed.pages for found in sheet.search("every scan")]
            assert title["x1"] < 0.6 * printed.pages[0].width

        # The demo's PLC starts afresh with Crosshead, so only the scans' process is killed.
        scanned_at = product.api().get(path).json()["at"]
        for pid in product.descendants():
            with suppress(OSError):
                if Path(f"/proc/{pid}/comm").read_text().startswith("crosshead-scans"):
                    os.kill(pid, signal.SIGKILL)
        wait_until(lambda: product.log.count(f"Scanning station {station}") == 2, "the new worker")
        assert unit_when(product, path, lambda now: now["at"] > scanned_at and now["plc"]["tripped"])["trip"] == trip

        page.goto(path)
        expect(page.locator("#clear-trip")).to_have_attribute("aria-disabled", "true")
        control(product, station, f"reset.{unit}")
        expect(page.locator("#trip")).to_contain_text("The PLC has been reset")
        page.get_by_role("button", name="Clear trip").click()
        confirm(page, "Mended")
        expect(page.locator("#trip")).to_have_count(0)
        wait_until(lambda: '"tripped"' not in product.api().get("/alarms").text, "the alarm to clear")
        page.get_by_role("link", name="Trips").click()
        expect(page.locator(f"#trip-{trip['id']}")).to_contain_text("Demo operator: Mended")
        assert sum("Tripped:" in each["Subject"] and "[HIGH]" in each["Subject"] for each in mail.messages) == 1
