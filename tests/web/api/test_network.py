"""Networks that have no selector and no link."""

import pytest

from app.operations.network import view
from app.station import load_station
from tests.support.paths import shared
from tests.support.running.command import crosshead
from tests.support.running.web import Web, problem


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    stations = [load_station(shared(f"stations/{name}.toml")) for name in ("pipeline", "mine")]
    with Web(tmp_path_factory.mktemp("networks")) as web:
        site = web.app.state.site
        site.stations = {**site.stations, **{station.id: station for station in stations}}
        web.viewer, web.reader = web.api("viewer"), web.person("ann", "viewer")
        yield web


def what_if(web, station="pipeline", **changes):
    return web.viewer.post(f"/api/v1/stations/{station}/network/what-if", json=changes)


def test_the_figures_are_called_computed(web):
    state = web.viewer.get("/api/v1/stations/pipeline/network").json()
    assert (state["basis"], state["compressors"]["CS1"]["active_mode"]) == ("computed", "outlet_pressure")
    assert state["nodes"]["town"]["pressure_pa"] == pytest.approx(1701325)
    page = web.reader.get("/stations/pipeline/network").text
    assert "Computed, not live" in page
    assert "Outlet pressure" in page


def test_closing_a_valve_on_the_copy_cuts_off_the_town_there_only(web):
    result = what_if(web, valves_open={"V1": False}).json()
    assert result["after"]["nodes"]["town"]["pressure_pa"] is None
    assert result["after"]["pipes"]["upstream"]["mass_flow_kg_s"] == pytest.approx(70)
    assert web.viewer.get("/api/v1/stations/pipeline/network").json() == result["before"]


def test_a_pipe_can_be_shut_where_there_is_no_valve(web):
    after = what_if(web, "mine", closed_pipes=["west"], demands_kg_s={"plant": 2}).json()["after"]
    assert after["nodes"]["house"]["supply_kg_s"] == pytest.approx(13)


def test_a_demand_that_cannot_be_carried_names_the_starved_node(web):
    assert what_if(web, "mine", demands_kg_s={"shaft2": 200}).json()["after"]["starved"] == "shaft2"
    assert "Starved" in web.reader.get("/stations/mine/what-if?demand.shaft2=200").text


def test_wrong_changes_are_named(web):
    assert "V9" in problem(what_if(web, valves_open={"V9": False}), 404)["detail"]
    assert "CS1" in problem(what_if(web, modes={"CS1": "flow"}), 422)["detail"]
    assert "no network" in problem(what_if(web, "small"), 404)["detail"]
    assert "no compressor selector" in problem(web.viewer.get("/api/v1/stations/mine/selector"), 404)["detail"]


@pytest.mark.parametrize(
    "query", ["demand.town=lots", "demand.nowhere=1", "pressure.source=-5", "mode.CS1=fast", "leak=5", "setpoint.X=1"]
)
def test_the_page_keeps_its_form_and_says_what_is_wrong(web, query):
    answer = web.reader.get(f"/stations/pipeline/what-if?{query}")
    assert answer.status_code == 200
    assert "The changes were not tried." in answer.text


def test_the_page_takes_the_readers_units_or_those_typed(web):
    for setpoint in ("60", "6101.325 kPaa"):
        assert "60.00 barg" in web.reader.get(f"/stations/pipeline/what-if?setpoint.CS1={setpoint}").text


def test_a_large_import_is_solved_in_the_pool_and_drawn_whole(web, monkeypatch):
    monkeypatch.setattr(view, "MOST_NODES_IN_A_THREAD", 20)
    files = (shared(f"reference/network/gaslib/GasLib-40.{kind}") for kind in ("net", "scn"))
    assert crosshead("import", "gaslib", *files, "--out", web.folder / "forty.toml").status == 0
    station, site = load_station(web.folder / "forty.toml"), web.app.state.site
    site.stations = {**site.stations, station.id: station}
    page = web.reader.get(f"/stations/{station.id}/network", timeout=300).text
    assert (page.count('id="node-'), page.count('class="compressors')) == (40, 6)
    assert "no solution" not in page
