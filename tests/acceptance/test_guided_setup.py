"""From an empty data folder and a printout to a live table in a PLC, in a browser, with no file touched by hand.

The PLC's readings are the printout's conditions, so its first load must be the printed power.
"""

import math
import re
from contextlib import contextmanager
from typing import NamedTuple

import pytest
from playwright.sync_api import expect

from app.links.certificates import trust
from tests.station.ariel.printouts import printout
from tests.support.paths import shared
from tests.support.running.browser import browser, confirm, serious_findings, visitors  # noqa: F401
from tests.support.running.product import Product
from tests.support.servers.browsable_plc import PASSWORD, USER, browsable_plc, node
from tests.support.servers.modbus_plc import WRITES, ModbusPlc
from tests.support.waiting import wait_until

HP_W = 745.69987
STEPS = 2


class Printed(NamedTuple):
    ps_psig: float
    pd_psig: float
    ts_degf: float
    speed_rpm: float
    power_hp: float
    within: float


# The invented machine's figures were made up without a model. The real ones are Ariel Performance's.
INVENTED = Printed(100, 750, 70, 1000, 840, 0.05)
KBT4 = Printed(50, 1400, 80, 1400, 986, 0.01)
LONG = pytest.mark.long


def case(name):
    return (
        (printout(), INVENTED)
        if name == "invented"
        else (shared(f"reference/recip/printouts/{name}").read_bytes(), KBT4)
    )


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def go_on(page, step):
    page.locator("#continue").click()
    page.wait_for_url(re.compile(f"/{step}"))


@contextmanager
def first_run(folder, crowd):
    with Product(folder, "serve") as product:
        page = crowd.open(product.url, re.search(r"http\S+#\S+", product.log)[0], role=None)
        page.get_by_label("Name").fill("Ada")
        page.get_by_label("Password", exact=True).fill("correct horse battery")
        page.get_by_label("Password again").fill("correct horse battery")
        page.get_by_role("button", name="Make admin").click()
        yield product, page
        page.close()


def enter_machine(page, pdf):
    """Up to the link's step. Step 1 is the printed case, and step 2 opens a pocket."""
    page.get_by_role("link", name="Add a station").click()
    press(page, "Start a new station")
    page.wait_for_url(re.compile("/site"))
    page.get_by_label("Name", exact=True).fill("North")
    page.get_by_label("Id", exact=True).fill("north")
    page.locator("#step-machines").click()
    page.get_by_label("Printouts").set_input_files({"name": "run.pdf", "mimeType": "application/pdf", "buffer": pdf})
    press(page, "Import the printout")
    expect(page.locator("#printout")).to_be_visible()

    page.locator("#step-load-steps").click()
    page.get_by_label("Name of a new pocket").fill("F2")
    page.get_by_label("On the end").select_option(label="Throw 1 crank end")
    page.get_by_label("Volume", exact=True).fill("90")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Step 1: open pocket F2")).to_be_visible()
    press(page, "Add a step")
    page.get_by_label("Step 2: open pocket F2").check()
    go_on(page, "link")


def add_station(page, look):
    go_on(page, "review")
    page.get_by_label("Reason, for the audit trail").fill("Commissioning")
    press(page, "Add the station")
    expect(page.locator("#comparison-U1")).to_contain_text("Model, on step 1")
    look(page)


def enable_writes(page, look, written):
    go_on(page, "writes")
    expect(page.locator(".to-write tbody code")).to_have_text(written)
    look(page)
    press(page, "Enable writes")
    confirm(page, "The power agrees")
    expect(page.locator("#written-plc")).to_contain_text("Watchdog live")
    look(page)


def table_hp(product):
    steps = product.api("viewer").get("/stations/north/units/U1").json()["steps"]
    return [step["power_w"] / HP_W if step["safe"] else -1 for step in steps]


def accessible(page):
    assert serious_findings(page) == []


@pytest.mark.parametrize("name", ["invented", pytest.param("kbt4-natural-gas.pdf", marks=LONG)])
def test_over_modbus_with_scaled_integers(tmp_path, visitors, name):  # noqa: F811
    pdf, printed = case(name)
    look = accessible if name != "invented" else lambda page: None  # the short walk stays short
    with ModbusPlc() as plc, first_run(tmp_path, visitors) as (product, page):
        counts = round(printed.pd_psig / 2000 * 27648)
        plc.put(0, "5h", printed.ps_psig * 10, counts, printed.ts_degf, printed.speed_rpm, 1)
        enter_machine(page, pdf)

        page.get_by_label("Protocol").select_option("Modbus")
        page.get_by_label("Address").fill(f"127.0.0.1:{plc.port}")
        press(page, "Test connection")
        expect(page.locator("#trial")).to_contain_text("Connected.")
        go_on(page, "tags")

        press(page, "Pick suction pressure")
        expect(page.get_by_role("row", name="40001")).to_contain_text(str(printed.ps_psig * 10))
        look(page)
        press(page, "Use 40001")
        expect(page.get_by_label("Suction pressure: unit")).to_have_value("psig")
        for role in ("suction_pressure", "discharge_pressure", "step_loads"):
            page.locator(f"#row-{role} summary").click()
        for label, typed in {
            "Suction pressure: scale": "0.1",
            "Discharge pressure: tag": "40002",
            "Discharge pressure: unit": "psig",
            "Suction temperature: tag": "40003",
            "Suction temperature: unit": "degF",
            "Speed: tag": "40004",
            "Speed: unit": "rpm",
            "Current step: tag": "40005",
            "Step loads: tag": "40101",
            "Step loads: unit": "hp",
            "Step loads: scale": "0.25",
            "Watchdog: tag": "40100",
        }.items():
            page.get_by_label(label, exact=True).fill(typed)
        expect(page.locator("#finding-discharge_pressure")).to_contain_text("not plausible")
        look(page)
        page.get_by_label("Discharge pressure: raw range").fill("0 to 27648")
        page.get_by_label("Discharge pressure: range").fill("0 to 2000")
        expect(page.locator("#value-discharge_pressure")).to_have_text(f"{counts / 27648 * 2000:.7g} psig")
        expect(page.locator("#value-suction_pressure")).to_have_text(f"{printed.ps_psig} psig")

        add_station(page, look)
        page.get_by_label("Power at the unit's panel").fill(str(printed.power_hp))
        press(page, "Compare")
        expect(page.locator("#comparison-U1")).to_contain_text("They agree")
        assert [each for each in plc.requests if each.function in WRITES] == []

        enable_writes(page, look, [*(str(40101 + step) for step in range(STEPS)), "40100"])
        held = plc.get(100, f"{STEPS}h")
        assert held[0] / 4 == pytest.approx(printed.power_hp, rel=printed.within)
        assert 0 < held[1] < held[0]
        assert list(held) == [-1 if hp == -1 else math.ceil(hp * 4) for hp in table_hp(product)]
        expect(page.locator(".read-back td:last-child")).to_have_text([str(raw) for raw in held])
        count = plc.holding[99]
        wait_until(lambda: plc.holding[99] != count, "the watchdog to advance")
        assert {each.address for each in plc.requests if each.function in WRITES} == {99, 100}


@LONG
@pytest.mark.parametrize("name", ["invented", "kbt4-natural-gas.pdf"])
def test_over_opc_ua_with_a_certificate_and_a_password(tmp_path, visitors, name):  # noqa: F811
    pdf, printed = case(name)
    readings = {key: value for key, value in printed._asdict().items() if key != "within"}
    with first_run(tmp_path, visitors) as (product, page):
        enter_machine(page, pdf)
        with browsable_plc(STEPS, **readings) as plc:
            page.get_by_label("Address").fill(f"127.0.0.1:{plc.port}")
            page.get_by_label("User", exact=True).fill(USER)
            page.get_by_label("Password").fill(PASSWORD)
            press(page, "Test connection")
            expect(page.locator("#trial")).to_contain_text(
                trust.thumbprint_of(trust.parse_certificate(plc.identity[0]))
            )
            accessible(page)
            with page.expect_download() as download:
                page.get_by_role("link", name="Download crosshead.der").click()
            assert download.value.path().read_bytes() == (product.data / "pki/own/crosshead.der").read_bytes()
            press(page, "Trust")
            confirm(page, "Same thumbprint in the PLC")
            expect(page.locator("#trial")).to_contain_text("Connected.")
            accessible(page)
            page.locator(".row", has_text=plc.namespace).get_by_role("button").click()
            expect(page.get_by_label("Namespace")).to_have_value(plc.namespace)
            press(page, "Use as heartbeat")
            expect(page.locator("#trial")).to_contain_text("The heartbeat advances")
            go_on(page, "tags")

            expect(page.get_by_label("Speed: tag")).to_have_value("")
            accessible(page)
            press(page, "Use the clear suggestions")
            expect(page.get_by_label("Discharge pressure: unit")).to_have_value("kPag")
            press(page, "Pick suction temperature")  # its name, TT101, does not say where it is
            press(page, "K1")
            expect(page.get_by_role("button", name="Use TT101")).to_be_visible()
            accessible(page)
            page.get_by_label("Find tags").fill("tt1")
            press(page, "Find")
            expect(page.locator("#picker tbody tr")).to_have_count(1)
            press(page, "Use TT101")
            expect(page.locator("#value-suction_temperature")).to_have_text(f"{printed.ts_degf} degF")
            accessible(page)

            add_station(page, accessible)
            expect(page.locator("#comparison-U1")).to_contain_text("They agree")
            plc.set(node("BHP"), printed.power_hp * 0.7457)
            expect(page.locator("#comparison-U1")).to_contain_text("in kW and taken for hp")
            accessible(page)
            plc.set(node("BHP"), printed.power_hp)
            assert plc.write_requests == []

            loads = [node(f"StepHP{step:02}") for step in range(1, STEPS + 1)]
            enable_writes(page, accessible, [*loads, node("WDog")])
            # The first table, before the trim has drawn it towards the power tag.
            assert plc.written(loads[0])[0] == pytest.approx(printed.power_hp, rel=printed.within)
            wait_until(lambda: list(map(plc.value, loads)) == pytest.approx(table_hp(product), rel=1e-5), "the table")
            wait_until(lambda: len(set(plc.written(node("WDog")))) > 2, "the watchdog to advance")
            assert {written for written, _ in plc.writes} == {*loads, node("WDog")}

            press(page, "Turn writes off")
            confirm(page, "End of the test")
            expect(page.locator("#link-plc")).to_contain_text("Read only")
            unit = lambda: product.api("viewer").get("/stations/north/units/U1").json()  # noqa: E731
            wait_until(lambda: unit()["watchdog"]["idle"] and unit()["current_step"], "a read-only scan")
            before, scanned = len(plc.writes), set()
            wait_until(lambda: scanned.add(unit()["at"]) or len(scanned) > 2, "more scans")
            assert len(plc.writes) == before

            admin = product.api("admin")
            told = [admin.get(path).text for path in ("/stations/north/file", "/audit")]
            assert "password_id" in told[0]
            assert "Enable writes on link plc" in told[1]
            assert "p@ss" not in "".join([*told, product.log])
