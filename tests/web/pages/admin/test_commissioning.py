import re

import pytest
from playwright.sync_api import expect

from app.links.certificates import trust
from app.links.certificates.identity import self_signed
from app.station import parse_station
from tests.station.ariel.printouts import printout
from tests.support.running.browser import confirm, serious_findings
from tests.support.waiting import wait_until

HP_W = 745.69987


def allowed_power_w(page):
    """While the PLC accepts the unit's tables."""
    unit = page.request.get("/ui/v1/stations/ridge/units/U1").json()
    return unit["watchdog"]["state"] == "live" and unit["values"]["allowed_power_w"]["value"]


def upload(page, text):
    page.get_by_label("Changed file").set_input_files({"name": "new.toml", "mimeType": "", "buffer": text.encode()})
    with page.expect_navigation():
        page.get_by_role("button", name="Upload and review").click()


def test_an_upload_is_reviewed_applied_and_rolled_back_while_the_station_runs(ridge, visitors):
    page = visitors.open(ridge.url, "/stations/ridge/file")
    before_w = wait_until(lambda: allowed_power_w(page), "a live table", 90)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download version 1", exact=True).click()
    original = download.value.path().read_text()

    upload(page, original.replace("rated_power", "rated_powr", 1))
    expect(page.locator("#problems")).to_contain_text('Did you mean "rated_power"?')
    expect(page.locator("#apply")).to_have_count(0)

    upload(page, original.replace("write = true", "write = false"))
    expect(page.locator("#needs-admin")).to_contain_text("write changes from true to false")
    expect(page.locator("#apply")).to_have_attribute("aria-disabled", "true")

    upload(page, re.sub(r'rated_power = "[^"]+"', 'rated_power = "9000 hp"', original, count=1))
    expect(page.locator("#diff ins")).to_contain_text('rated_power = "9000 hp"')
    expect(page.locator("#effects")).to_contain_text("Allowed power")
    assert serious_findings(page) == []
    page.locator("#apply").click()
    confirm(page, "A larger engine")
    expect(page.locator("#version-2")).to_contain_text("In force")
    wait_until(lambda: (allowed_power_w(page) or 0) > 6000 * HP_W, "tables from the new file", 90)

    page.get_by_role("link", name="Review roll-back").click()
    expect(page.locator("#diff del")).to_contain_text("9000 hp")
    page.locator("#apply").click()
    confirm(page, "Wrong unit")
    expect(page.locator("#version-3")).to_contain_text("Rolled back to 1")
    wait_until(lambda: allowed_power_w(page) == pytest.approx(before_w, rel=0.25), "tables from the first file", 90)


def test_tags_are_found_and_tested(ridge, visitors):
    page = visitors.open(ridge.url, "/stations/ridge/tags", theme="dark")
    page.get_by_label("Find tags").fill("u1 watchdog")
    page.get_by_role("button", name="Find").click()
    row = page.get_by_role("row").filter(has_text="units.U1.tags.watchdog")
    expect(row.locator(".paste")).to_contain_text("node = '")
    assert serious_findings(page) == []
    page.get_by_role("link", name="Test the mapped tags").click()
    expect(page.locator("#checked .note")).to_have_text(re.compile(r"(\d+) of \1 passed"))


def test_an_admin_trusts_a_refused_certificate(ridge, visitors):
    certificate = trust.parse_certificate(self_signed("Unit 3 PLC", "urn:plc")[0])
    trust.reject(ridge.data / "pki", certificate, "opc.tcp://127.0.0.1:4840", "not trusted")
    page = visitors.open(ridge.url, "/certificates", role="admin")
    assert serious_findings(page) == []
    page.get_by_role("button", name="Trust").click()
    confirm(page, "Compared at the panel")
    expect(page.get_by_role("button", name="Revoke")).to_be_visible()
    assert trust.is_trusted(ridge.data / "pki", certificate)


def test_printouts_are_imported_through_rest_by_engineers(ridge):
    files = [("file", ("1.pdf", printout())), ("file", ("2.pdf", printout(CE_Total="19|19|30")))]
    engineer = ridge.api("engineer")
    answer = engineer.post("/imports/ariel", files=files, data={"unit": "K1"}).raise_for_status().json()
    assert len(parse_station(answer["station_file"], "station.toml").units["K1"].compressor.steps) == 2
    assert answer["services"][0]["stages"][0]["printed"]["power_w"] == pytest.approx(420 * HP_W)
    refusal = engineer.post("/imports/ariel", files={"file": ("1.pdf", printout(Cyl_Bore="10|10|3000"))})
    assert (refusal.status_code, "bore" in refusal.json()["detail"]) == (422, True)
    assert ridge.api("operator").post("/imports/ariel", files=files).status_code == 403
