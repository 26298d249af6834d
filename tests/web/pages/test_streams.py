"""Pages and their streams as the server gives them, with no worker and so no live data."""

import dataclasses
import json
from functools import partial

import pytest

from app.errors import UnavailableError
from app.operations.registry.loops import UNIT_LOOPS
from app.operations.scan.loop import Loop, Outcome
from app.station.unit import Unit
from app.web.rendering.contributions import NavEntry, UnitPanel, UnitTab
from tests.support.running.web import Web

UNIT = "/stations/small/units/U1"
STREAM = {"Accept": "text/event-stream"}


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with Web(tmp_path_factory.mktemp("web")) as running:
        yield running


@pytest.fixture(scope="module")
def viewer(web):
    return web.person("vera", "viewer", ["small"])


def updates(response):
    return (json.loads(line[6:]) for line in response.iter_lines() if line.startswith("data: "))


@pytest.mark.parametrize("path", ["/", "/stations/small", UNIT, f"{UNIT}/analyst"])
def test_before_the_first_scan_nothing_claims_to_be_live(viewer, path):
    page = viewer.get(path).text
    assert "Waiting for the first scan" in page
    assert not any(claim in page for claim in ("Watchdog live", "Link up", "No alarms", "Simulated plant"))


def test_a_person_sees_only_their_stations(viewer):
    assert "/stations/other" not in viewer.get("/").text
    assert viewer.get("/stations/other", headers=STREAM).status_code == 403
    assert viewer.get("/stations/small/units/U9", headers=STREAM).status_code == 404


def test_the_demo_panel_and_its_routes_exist_only_in_the_demo(viewer):
    assert viewer.get("/demo").status_code == 404
    assert viewer.put("/ui/v1/demo/small/controls/cut_link", json={"value": True}).status_code == 404


def test_a_stream_repeats_nothing_but_keeps_speaking(viewer):
    with viewer.stream("GET", UNIT, headers=STREAM) as response:
        stream = updates(response)
        assert set(next(stream)["regions"]) == {"status", "main"}
        assert next(stream)["regions"] == {}


def test_a_stream_ends_with_its_session(web):
    client = web.person("sam", "viewer")
    with client.stream("GET", "/", headers=STREAM) as response:
        stream = updates(response)
        next(stream)
        client.post("/sign-out")
        assert len(list(stream)) < 60  # it ends by itself


def test_contributions_join_the_shell_and_a_failing_one_spares_the_page(web, viewer, request):
    async def failing(page):
        raise UnavailableError("The study could not be read.")

    added = [
        NavEntry("Trends", "/trends"),
        NavEntry("Secrets", "/secrets", right="administer"),
        UnitTab("Map", "/map", "reciprocating"),
        UnitTab("Surge", "/surge", "centrifugal"),
        UnitPanel("recip/trends.html", failing),
    ]
    request.addfinalizer(partial(setattr, web.app.state, "contributions", web.app.state.contributions))
    web.app.state.contributions = web.app.state.contributions + added
    page = viewer.get(UNIT).text
    assert all(text in page for text in ('href="/trends"', f'href="{UNIT}/map"', "could not be read", "Load steps"))
    assert not any(text in page for text in ("Secrets", "Surge"))


def test_a_kind_of_machine_with_no_page_gets_a_plain_one(web, viewer, monkeypatch):
    class Screw(Unit):
        type = "screw"

    class ScrewLoop(Loop):
        def scan(self, scan):
            return Outcome()

    monkeypatch.setitem(UNIT_LOOPS, "screw", lambda _, unit: ScrewLoop(f"units/{unit.id}", unit.type, unit.name))
    site = web.app.state.site
    station = site.station("small")
    screw = Screw(id="S1", name="<Screw>", gas=station.gas)
    monkeypatch.setattr(site, "stations", {"small": dataclasses.replace(station, units={"S1": screw})})
    assert "No live values" in viewer.get("/stations/small/units/S1").text
    assert "&lt;Screw&gt;</a>" in viewer.get("/stations/small").text


def test_load_curves_pass_through_the_load_table(web, viewer):
    at = {"suction_pressure_pa": 2.2e6, "discharge_pressure_pa": 3.6e6, "suction_temperature_k": 290, "speed_rpm": 300}
    station = web.app.state.site.station("small")
    traces = {trace["name"]: trace for trace in viewer.get(f"{UNIT}/load-curves", params=at).json()["data"]}
    for step in station.units["U1"].load_table(**at).steps:
        curve = traces[f"Step {step.step}"]
        middle = len(curve["x"]) // 2
        assert curve["x"][middle] == pytest.approx((3.6e6 - 101325) / 6894.757, abs=0.01)
        assert curve["y"][middle] == pytest.approx(step.power_w / 745.7, abs=0.1)
    assert viewer.get(f"{UNIT}/load-curves", params=at | {"speed_rpm": "nan"}).status_code == 422
    assert viewer.get(f"{UNIT}/load-curves", params=at | {"suction_temperature_k": 5}).status_code == 422
