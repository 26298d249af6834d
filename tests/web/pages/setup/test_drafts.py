"""Drafts from their start to a version in force, through the pages."""

import re
import tomllib
from itertools import count

import pytest

from app.simulator.plant import STATIONS
from tests.support.running.web import Web
from tests.support.small_station import write_station
from tests.web.pages.setup.forms import Tab, start

NUMBERS = count()
LINK = '\n[links.plc]\nurl = "opc.tcp://127.0.0.1:1"\nsecurity = "none"\nwrite = true\n'


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with Web(tmp_path_factory.mktemp("setup")) as web:
        yield web


@pytest.fixture(scope="module")
def ann(web):
    return web.person("ann", "engineer")


@pytest.fixture(scope="module")
def root(web):
    return web.person("root", "admin")


@pytest.fixture
def station(web, root, tmp_path):
    """The id of a running station that no other test edits."""
    name = f"s{next(NUMBERS)}"
    text = "# Surveyed in May\n" + write_station(tmp_path, id=name, write=False).read_text()
    start(root).go("text").submit({"text": text}).go("review").submit({"reason": "A test"}, "apply-form")
    assert name in web.app.state.site.stations
    return name


def in_force(client, station):
    return client.get(f"/ui/v1/stations/{station}/file").text


def states(tab):
    return {key: state for state, key in re.findall(r'<li class="is-([\w-]+)"><a id="step-([\w-]+)"', tab.text)}


def retype(tab, old, new):
    tab = tab.go("text")
    assert old in tab.file
    return tab.submit({"text": tab.file.replace(old, new)})


def test_a_station_is_added_from_the_forms(web, ann):
    tab = start(ann)
    assert set(states(tab).values()) == {"to-do", "other"}
    tab.submit({"name": "Côte Nord", "display_units": "us"})
    tab.submit({"elevation": "5000", "timezone": "America/Denver", "gas.methane": "95", "gas.ethane": "5,0"})
    assert tomllib.loads(tab.file) == {
        "format": 1,
        "name": "Côte Nord",
        "id": "cote-nord",
        "display_units": "us",
        "timezone": "America/Denver",
        "atmospheric_pressure": "12.23 psia",  # U.S. Standard Atmosphere, 1976, at 5,000 ft
        "gas": {"methane": 95, "ethane": 5.0},
    }
    assert states(tab)["site"] == "done"
    assert "Côte Nord" in Tab(ann, "/setup").text
    review = tab.go("review").submit({"reason": "New station"}, "apply-form")
    assert "Version 1 is in force" in review.text
    assert in_force(ann, "cote-nord") == tab.file
    assert web.sql("SELECT actor, reason FROM audit WHERE action = 'station.add' AND station = 'cote-nord'") == [
        ("ann", "New station")
    ]


def test_each_error_is_beside_its_field_and_what_was_typed_outlives_the_tab(ann):
    typed = {"id": "SMALL", "timezone": "Chicago", "base_pressure": "14 psig", "elevation": "high", "gas.ethane": "<b>"}
    tab = start(ann).submit(typed | {"continue": "site"})
    assert tab.url.endswith("/site")
    again = Tab(ann, tab.draft_url)
    assert "id small already" in again.errors["id"]
    assert '"America/Chicago"' in again.errors["timezone"]
    assert "not an absolute pressure" in again.errors["base_pressure"]
    assert "not a length" in again.errors["elevation"]
    assert "not a number" in again.errors["gas.ethane"]
    shown = again.forms["step"]
    assert (shown["base_pressure"], shown["unit.base_pressure"]) == ("14 psig", "kPaa")
    assert [shown[name] for name in ("id", "timezone", "elevation", "gas.ethane")] == [
        "SMALL",
        "Chicago",
        "high",
        "<b>",
    ]
    assert '<b>"' not in ann.get(again.url).text
    assert states(again)["site"] == "mistakes"


def test_a_mistake_in_another_step_does_not_hold_this_one_up(ann):
    tab = start(ann).go("text").submit({"text": '[units.U1]\ntype = "steam"\n'}).go("site")
    assert "steam" not in tab.text
    answer = ann.post(tab.url, data=tab.forms["step"] | {"name": "A", "gas_form": "air", "continue": "site"})
    assert answer.headers["location"] == f"{tab.draft_url}/machines"
    assert (states(tab.go("site"))["site"], states(tab.go("site"))["machines"]) == ("done", "mistakes")


def test_a_look_at_another_form_of_gas_loses_nothing(ann):
    tab = start(ann).submit({"pasted": "Component\tMol %\nC1\t90\nCO2\t9\nHexanes Plus\t1\nBTU\t1020\nTotal\t100"})
    analysis = {"methane": 90.0, "carbon_dioxide": 9.0, "Hexanes Plus": 1.0}
    assert tomllib.loads(tab.file)["gas"] == analysis
    assert re.search(r"Not taken from what you pasted:</b> BTU\.", tab.text)
    assert re.search(r'id="gas-sum"><b>100<', tab.text)
    tab.submit({"gas_form": "gravity", "gas.specific_gravity": "0.65"})
    assert tomllib.loads(tab.file)["gas"] == {"specific_gravity": 0.65}
    assert tomllib.loads(tab.submit({"gas_form": "air"}).file)["gas"] == "air"
    assert tomllib.loads(tab.submit({"gas_form": "analysis"}).file)["gas"] == analysis
    assert tab.submit({"pasted": "Dear Sir"}).status == 422
    assert (tab.forms["step"]["pasted"], tomllib.loads(tab.file)["gas"]) == ("Dear Sir", analysis)


@pytest.mark.parametrize("name", ["ridge", "mine"])
def test_saving_an_untouched_form_changes_no_byte(ann, name):
    text = (STATIONS / f"{name}.toml").read_text()
    assert start(ann).go("text").submit({"text": text}).go("site").submit().file == text


def test_two_tabs_cannot_overwrite_each_other_unseen(ann, root):
    mine = start(ann).submit({"name": "First", "id": "tabs"})
    theirs = Tab(root, mine.url).submit({"name": "Theirs", "timezone": "UTC", "gas_form": "air"})
    mine.submit({"name": "Mine"})
    assert mine.status == 412
    assert "root changed this draft" in mine.text
    assert (mine.forms["step"]["name"], mine.errors["name"]) == ("Mine", "Changed meanwhile to Theirs.")
    assert tomllib.loads(mine.file)["name"] == "Theirs"
    saved = tomllib.loads(mine.submit().file)
    assert (saved["name"], saved["timezone"], saved["gas"]) == ("Mine", "UTC", "air")
    assert theirs.submit(form="discard-form", to="discard").status == 412


@pytest.mark.long
def test_a_draft_outlives_a_restart(web, ann):
    tab = start(ann).submit({"name": "Kept", "base_temperature": "warm"})
    with Web(web.folder) as again:
        assert Tab(again.person("later", "engineer"), tab.url).forms["step"]["base_temperature"] == "warm"


def test_errors_are_at_their_lines(ann):
    tab = start(ann).go("text").submit({"text": '\nid = "lines"\n\n[gas]\nmethane = 100\nmethan = 1\n'})
    assert re.findall(r'data-line="(\d+)"', tab.text) == ["6"]
    tab.submit({"text": tab.forms["step"]["text"] + "\n[links.plc]\nscan = 1 s\n"})
    assert re.findall(r'data-line="(\d+)"', tab.text) == ["9"]
    assert "A quantity goes in quotes" in tab.text
    assert "Correct the text" in tab.go("site").text
    assert Tab(ann, tab.draft_url).url.endswith("/text")


@pytest.mark.parametrize("value", ["nan", "1979-05-27", '[{ a = [] }, "\\u0000"]', '{ "" = { a = inf }, sg = nan }'])
def test_no_value_breaks_a_page_or_its_form(ann, value):
    keys = ("id", "name", "display_units", "atmospheric_pressure", "gas", "units", "links")
    tab = start(ann).go("text").submit({"text": "".join(f"{key} = {value}\n" for key in keys)})
    assert [tab.status, tab.go("review").status, tab.go("site").submit().status] == [200, 200, 200]
    tab = tab.go("site").submit({"name": "Mended", "gas_form": "air"})
    assert (tomllib.loads(tab.file)["name"], tomllib.loads(tab.file)["gas"]) == ("Mended", "air")


def test_a_text_of_megabytes_is_taken_and_a_larger_one_refused(ann):
    tab, line = start(ann).go("text"), "#" + "x" * 999 + "\n"
    assert len(tab.submit({"text": line * 1500}, files={"none": b""}).file) == 1001 * 1500
    assert tab.submit({"text": line * 4300}, files={"none": b""}).status == 422
    assert "over 4 MB" in tab.text


def test_tables_are_uploaded_replaced_and_removed(ann):
    text = (STATIONS / "prairie.toml").read_text()
    paths = sorted(set(re.findall(r'"([^"]+\.csv)"', text)))
    tab = (
        start(ann).go("text").submit(None, "upload-table", "tables", {"file": ("prairie.toml", text.encode("utf-16"))})
    )
    assert f"The table {paths[0]} is missing" in tab.text
    files = [("file", (path.split("/")[-1], (STATIONS / path).read_bytes())) for path in paths]
    assert "No errors" in tab.submit(None, "upload-table", "tables", files).text
    tab.submit({"path": paths[0]}, "upload-table", "tables", {"file": ("other.csv", b"a,b\n")})
    assert ann.get(f"{tab.draft_url}/tables", params={"path": paths[0]}).content == b"a,b\n"
    assert "No errors" not in tab.text
    assert "is missing" in tab.submit({"remove": paths[0]}, "remove-table", "tables").text
    for path in ("../up.csv", "/etc/x.csv", "C:\\x.csv", ".hidden"):
        assert tab.submit({"path": path}, "upload-table", "tables", {"file": ("a.csv", b"1")}).status == 422


def test_a_new_station_with_a_link_needs_an_admin_and_starts_read_only(web, ann, root):
    tab = start(ann).go("text").submit({"text": 'id = "linked"\ngas = "air"\n' + LINK}).go("review")
    assert "apply-form" not in tab.forms
    assert tab.submit({"reason": "Try"}, "discard-form").status == 403
    review = Tab(root, tab.url)
    assert "write = true, which is turned off" in review.text
    assert review.submit({"reason": " "}, "apply-form").status == 422
    review.submit({"reason": "Checked"}, "apply-form")
    assert not web.app.state.site.station("linked").links["plc"].write
    assert "write = false" in tab.file


def test_an_edit_changes_its_own_line_only_and_is_a_version(ann, station):
    before = in_force(ann, station)
    tab = start(ann, station).submit({"name": "Renamed"})
    assert start(ann, station).url == tab.url
    assert in_force(ann, station) == before
    tab.go("review").submit({"reason": "Sold"}, "apply-form")
    assert in_force(ann, station) == before.replace('"Small"', '"Renamed"')
    newest = ann.get(f"/ui/v1/stations/{station}/file/versions").json()[0]
    assert (newest["number"], newest["by"], newest["reason"]) == (2, "ann", "Sold")


def test_a_change_that_is_typed_back_is_no_change(ann, station):
    tab = start(ann, station).submit({"name": "Other"})
    assert states(tab)["review"] == "to-do"
    assert states(tab.submit({"name": "Small"}))["review"] == "done"


def test_what_is_applied_is_what_was_reviewed(ann, root, station):
    review = start(root, station).submit({"name": "Seen"}).go("review")
    retype(Tab(ann, review.url), "620 hp", "900 hp")
    assert review.submit({"reason": "Fine"}, "apply-form").status == 409
    assert "620 hp" in in_force(ann, station)


@pytest.mark.parametrize(("kept", "power"), [("mine", "600 hp"), ("theirs", "610 hp")])
def test_a_version_that_came_into_force_meanwhile_is_not_undone(ann, root, station, kept, power):
    idle_url = start(ann, station).url
    review = retype(Tab(ann, idle_url).submit({"name": "Mine"}), "620 hp", "600 hp").go("review")
    other = retype(retype(start(root, station), "620 hp", "610 hp"), "1000 psig", "950 psig")
    other.go("review").submit({"reason": "Derated"}, "apply-form")
    assert review.submit({"reason": "Late"}, "apply-form").status == 409
    assert "Derated" in review.text
    assert review.submit({"seen": "2"}, "catch-up").status == 422
    review.submit({"seen": "2", "clash.0": kept}, "catch-up").submit({"reason": "Both"}, "apply-form")
    assert all(part in in_force(ann, station) for part in ('"Mine"', "950 psig", power))
    assert other.file == in_force(ann, station)  # a draft without changes follows


def test_drafts_are_for_those_who_reach_their_station(web, ann, station):
    local = web.person("local", "engineer", ["small"])
    for tab in (start(ann).submit({"name": "Unseen"}), start(ann, station).submit({"name": "Unseen"})):
        assert local.get(tab.url).status_code == 404
        assert local.post(tab.url, data=tab.forms["step"]).status_code == 404
    assert "Unseen" not in local.get("/setup").text
    assert [local.post("/setup", data={"station": each}).status_code for each in ("", station, "small")] == [
        403,
        403,
        303,
    ]


def test_a_discarded_draft_goes_with_its_tables_and_is_audited(web, ann):
    tab = start(ann).submit({"name": "Gone"}).go("text")
    url = tab.submit(None, "upload-table", "tables", {"file": ("gone.csv", b"1")}).url
    assert tab.submit(form="discard-form", to="discard").url == "/setup"
    assert ann.get(url).status_code == 404
    assert web.sql("SELECT path FROM setup_table WHERE path = 'gone.csv'") == []
    assert web.sql("SELECT actor FROM audit WHERE summary LIKE 'Discard the draft of Gone%'") == [("ann",)]


def test_an_editor_gets_the_schema_without_signing_in(web):
    assert "stroke" in web.client().get("/station.schema.json").json()["$defs"]["Recip"]["required"]
