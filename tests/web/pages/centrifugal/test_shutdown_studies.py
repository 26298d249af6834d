import csv
import json
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tests.support.running.browser import LAPTOP, overflow_px, serious_findings, wait_for_plots
from tests.support.running.layout import resize, scrolling_sideways
from tests.support.running.product import Product
from tests.support.running.web import problem
from tests.support.waiting import wait_until

UNIT = "/stations/prairie/units/C1"
SLOW_MS = 180_000  # the pool gives way to everything else on a loaded machine
POINT = {"suction_pressure_pa": 46.5e5, "suction_temperature_k": 288.15, "mass_flow_kg_s": 90, "speed_rpm": 7800}


@pytest.fixture(scope="module")
def prairie(tmp_path_factory):
    with Product(tmp_path_factory.mktemp("prairie"), "demo", "--station", "prairie") as product:
        yield product


def readiness(prairie, unit="C1"):
    return prairie.api().get(f"/stations/prairie/units/{unit}/trip-readiness").json()


def control(prairie, key, value=True):
    prairie.api().put(f"/demo/prairie/controls/{key}", json={"value": value}).raise_for_status()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"mass_flow_kg_s": 20}, "in surge"),
        ({"duration_s": 301}, "duration_s"),
        ({"scenario": "speed_change"}, "needs new_speed_rpm"),
        ({"scenario": "start", "fixed_decay_per_s": 0.2}, "belongs to emergency_shutdown"),
        ({"suction_temperature_k": 100}, "liquid"),
    ],
)
def test_a_bad_case_is_refused_with_its_cause(prairie, change, cause):
    assert cause in problem(prairie.api().post(f"{UNIT}/studies", json=POINT | change), 422)["detail"]


def test_cases_are_overlaid_and_exported(prairie, visitors):
    page = visitors.open(prairie.url, f"{UNIT}/study?{urlencode({'cases': json.dumps([POINT])})}")
    expect(page.locator("#case-1")).to_contain_text("No surge in 10 s")
    page.get_by_label("The recycle valve is stuck").check()
    page.get_by_label("Simulated time").fill("2")
    page.get_by_role("button", name="Add this case").click(timeout=SLOW_MS)
    expect(page.locator("#case-2")).to_contain_text("Surges at")
    page.get_by_label("Scenario").select_option("throttle_change")
    page.get_by_label("Throttle goes to").fill("50")
    page.get_by_label("Speed", exact=True).fill("20000")
    page.get_by_role("button", name="Add this case").click(timeout=SLOW_MS)
    expect(page.locator("#case-3")).to_contain_text("No result. The starting point is off the map")
    wait_for_plots(page)
    expect(page.locator("#trace-speed-rpm .scatterlayer .trace")).to_have_count(2)
    assert serious_findings(page) == []
    resize(page, LAPTOP)
    assert scrolling_sideways(page) == []

    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").click()
    rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert {row["Simulated case"][0] for row in rows} == {"1", "2"}
    assert float(rows[0]["Suction pressure (barg)"]) == pytest.approx(46.5 - 1.01325, abs=1e-3)
    page.get_by_role("link", name="Remove case 1").click()
    expect(page.locator("#case-1")).to_contain_text("valve stuck")


@pytest.mark.long
def test_two_tunings_are_compared_beside_a_parallel_unit(prairie, visitors):
    case = POINT | {"scenario": "throttle_change", "throttle_opening": 0.1, "ramp_s": 2, "duration_s": 5}
    page = visitors.open(prairie.url, f"{UNIT}/study?{urlencode({'cases': json.dumps([case | {'duration_s': 0.1}])})}")
    page.get_by_label("Simulated time").fill("5")
    page.get_by_label("depends on a default").uncheck()
    page.get_by_text("Units in parallel").click()
    page.get_by_label("C2 runs").check()
    page.get_by_text("Anti-surge tuning").click()
    for label in ("Proportional gain", "Integral gain", "Step", "Look-ahead"):
        page.get_by_label(label, exact=True).fill("0")
    page.get_by_role("button", name="Compare with").click(timeout=SLOW_MS)
    expect(page.locator("#case-2")).to_contain_text("gain 0, integral gain 0/s", timeout=SLOW_MS)
    expect(page.locator("#case-2")).to_contain_text("Surges at")
    expect(page.locator("#case-1")).to_contain_text("No surge")
    expect(page.locator("#case-2-beside-1")).to_contain_text("Unit C2 in parallel")
    wait_for_plots(page)
    expect(page.locator("#trace-suction-temperature-k .scatterlayer .trace")).to_have_count(4)
    assert serious_findings(page) == []
    resize(page, LAPTOP)
    assert scrolling_sideways(page) == []


def test_rest_warns_of_heat_and_of_defaults(prairie):
    hot = {"scenario": "start", "ramp_s": 2, "duration_s": 30, "cooler_outlet_k": 500, "check_defaults": False}
    assert "overheats" in prairie.api().post(f"{UNIT}/studies", json=POINT | hot).json()["warnings"][0]
    late = prairie.api().post(f"{UNIT}/studies", json=POINT | {"valve_delay_s": 0.7, "duration_s": 3}).json()
    assert "depends on a default" in late["warnings"][-1]


def test_an_uploaded_coast_down_gives_its_inertia(prairie, visitors, tmp_path):
    heavy = prairie.api().post(f"{UNIT}/studies", json=POINT | {"inertia_kg_m2": 60, "duration_s": 4}).json()
    rows = [f"{time_s + 5},{speed:.0f}" for time_s, speed in zip(heavy["time_s"], heavy["speed_rpm"], strict=True)]
    trace = tmp_path / "trip.csv"
    trace.write_text("\n".join(["time,speed", "4,7800", *rows[::10]]))
    page = visitors.open(prairie.url, f"{UNIT}/study?{urlencode({'cases': json.dumps([POINT])})}")
    page.get_by_label("Recorded trip").set_input_files(trace)
    page.get_by_role("button", name="Fit the inertia").click()
    expect(page.locator("#fit-plot .scatterlayer .trace")).to_have_count(2, timeout=SLOW_MS)
    assert float(page.get_by_label("Train inertia").input_value()) == pytest.approx(60, rel=0.01)


def test_readiness_is_live_and_is_withdrawn_with_its_inputs(prairie, visitors):
    wait_until(lambda: readiness(prairie)["region"], "the region", timeout_s=120)
    page = visitors.open(prairie.url, UNIT, role="operator")
    expect(page.locator("#trip-verdict")).to_have_text("Would survive a trip", timeout=SLOW_MS)
    expect(page.locator("#compressor-map")).to_contain_text("A trip from here surges")
    assert (overflow_px(page), serious_findings(page)) == (0, [])
    assert readiness(prairie, "C3")["state"] == "not_running"

    control(prairie, "fail_sensor.C1", True)
    expect(page.locator("#trip-verdict")).to_have_text("Not known")
    control(prairie, "fail_sensor.C1", False)
    expect(page.locator("#trip-verdict")).to_have_text("Would survive a trip", timeout=SLOW_MS)
    control(prairie, "trip.C1")
    expect(page.locator("#trip-verdict")).to_have_text("Not running")
