import json

import openpyxl
import pytest

from app.station import load_station
from tests.support.networks import assert_mass_balance, assert_pipe_law
from tests.support.paths import shared
from tests.support.running.command import crosshead
from tests.support.station_files import edited

NODES = "Node;Pressure (kPag);Demand [kg/s];Min pressure (kPag);Owner\nHouse;560;;;a\nShaft 1;;2,5;500;b\n007;;-;;c\n"
PIPES = "From;To;Length (km);Diameter (mm);K factor\nHouse;Shaft 1;1,2;300;4\nShaft 1;007;0,1;4 in;\n"
NET = """<network xmlns="urn:gas"><nodes>
<source id="in"><pressureMax value="50" unit="barg"/><gasTemperature value="10" unit="Celsius"/>
<normDensity value="0.8"/><molarMass value="18"/></source><sink id="out"><height value="3"/></sink></nodes>
<connections>
<resistor id="r" from="out" to="in"><pressureLoss value="2" unit="bar"/></resistor></connections></network>"""
SCN = """<boundaryValue><scenario><node type="exit" id="out">
<flow value="3600" bound="both" unit="m_cube_per_hour"/></node></scenario></boundaryValue>"""


def solve(tmp_path, *changes):
    (tmp_path / "line.toml").write_text(edited(*changes, text=shared("stations/pipeline.toml").read_text()))
    return crosshead("network", tmp_path / "line.toml", "--json")


def imported(tmp_path, kind, texts, *options):
    for name, text in texts.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    return crosshead("import", kind, *(tmp_path / name for name in texts), "--out", tmp_path / "new.toml", *options)


def test_the_mine_is_printed_in_its_own_units():
    status, out, err = crosshead("network", shared("stations/mine.toml"))
    assert (status, err) == (0, "")
    assert ["house", "5.60", "25.00"] in [line.split() for line in out.splitlines()]


def test_the_pipeline_is_given_in_si_by_id(tmp_path):
    result = json.loads(solve(tmp_path).out)
    assert result["nodes"]["town"]["pressure_pa"] == pytest.approx(1701325)
    assert result["pipes"]["upstream"]["mass_flow_kg_s"] == pytest.approx(80)
    assert result["regulators"]["R1"]["mass_flow_kg_s"] == pytest.approx(10)
    assert result["compressors"]["CS1"]["active_mode"] == "outlet_pressure"
    limited = json.loads(solve(tmp_path, ('"20 MW"', '"2 MW"')).out)["compressors"]["CS1"]
    assert (limited["active_mode"], limited["driver_power_w"]) == ("driver_power", pytest.approx(2e6))


def test_a_cut_off_node_is_null_and_named(tmp_path):
    status, out, err = solve(tmp_path, ('"open"', '"closed"'))
    assert (status, json.loads(out)["nodes"]["town"]["pressure_pa"]) == (0, None)
    assert "gate and town" in err


def test_a_starved_node_and_bad_input_have_their_exit_statuses(tmp_path):
    status, out, err = solve(tmp_path, ('"70 kg/s"', '"700 kg/s"'))
    assert (status, out) == (1, "")
    assert "offtake" in err
    assert crosshead("network", shared("stations/copley.toml")).status == 2
    assert solve(tmp_path, ('pressure = "55 barg"', "")).status == 2


@pytest.mark.parametrize(
    ("net", "scenario", "nodes"),
    [("11", "11", 11), ("24", "24", 24), ("40", "40", 40), ("134-v2", "134-2011-11-01", 134)],
)
def test_a_gaslib_network_solves_within_its_own_minimum_pressures(tmp_path, net, scenario, nodes):
    files = [shared(f"reference/network/gaslib/GasLib-{name}") for name in (f"{net}.net", f"{scenario}.scn")]
    assert crosshead("import", "gaslib", *files, "--out", tmp_path / "a.toml").status == 0
    solution = load_station(tmp_path / "a.toml").network.solve()
    assert (len(solution.nodes), solution.unsupplied) == (nodes, ())
    assert not any(node.below_min_pressure for node in solution.nodes.values())
    assert_mass_balance(solution)
    for name in solution.pipes:
        assert_pipe_law(solution, name)


def test_gaslib_582_imports_and_says_why_the_default_controls_do_not_serve_it(tmp_path):
    files = [shared(f"reference/network/gaslib/GasLib-582.{kind}") for kind in ("net", "scn")]
    assert "nodes 582" in crosshead("import", "gaslib", *files, "--out", tmp_path / "a.toml").out
    status, _, err = crosshead("network", tmp_path / "a.toml")
    assert status == 1
    assert "is starved" in err
    assert "Compressors that are off: compressorStation_1" in err
    assert "% of the demands can be met" in err


def test_gaslibs_units_and_fixed_losses_are_carried_over(tmp_path):
    assert imported(tmp_path, "gaslib", {"a.net": NET, "a.scn": SCN}).status == 0
    network = load_station(tmp_path / "new.toml").network
    assert (network.temperature_k, network.nodes["out"].elevation_m) == (283.15, 3)
    assert network.solve().nodes["out"][:2] == pytest.approx((4901325, 0.8))


@pytest.mark.parametrize(
    ("net", "said"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><network>&b;</network>', "DOCTYPE"),
        ("<a>" * 40 + "</a>" * 40, "more than 16 deep"),
        (NET[:200], "not well-formed"),
        ("", "not well-formed"),
        (SCN, "not <network>"),
        (NET.replace('"barg"', '"psi"'), 'source "in" gives its pressureMax in "psi"'),
        (NET.replace('"0.8"', '"nan"'), "not a usable number"),
        (NET.replace('to="in"', 'to="x"'), 'ends at "x"'),
        (NET.replace('"out"', '"exit"'), 'node "out" is not in the network'),
    ],
)
def test_a_bad_gaslib_file_is_named_and_nothing_is_written(tmp_path, net, said):
    status, _, err = imported(tmp_path, "gaslib", {"a.net": net, "a.scn": SCN})
    assert (status, (tmp_path / "new.toml").exists()) == (2, False)
    assert said in err


def test_lists_are_imported_as_people_save_them_and_nothing_is_overwritten(tmp_path):
    texts = {"nodes.csv": NODES, "pipes.csv": PIPES}
    status, out, _ = imported(tmp_path, "tables", texts, "--gas", "air", "--atmospheric-pressure", "87 kPaa")
    assert status == 0
    assert "'Owner'" in out
    assert imported(tmp_path, "tables", texts, "--gas", "0.6").status == 2
    network = load_station(tmp_path / "new.toml").network
    assert list(network.nodes) == ["House", "Shaft-1", "007"]
    assert network.nodes["Shaft-1"][:4] == (None, 2.5, 0, 587e3)
    assert network.pipes["P1"] == pytest.approx(("House", "Shaft-1", 1200, 0.3, 45e-6, 4))
    assert network.pipes["P2"].diameter_m == pytest.approx(0.1016)


def test_one_workbook_may_hold_both_lists(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "mine.xlsx"
    for row in (["id", "pressure (barg)", "demand (kg/s)"], [1, 6, None], [2, None, 1.5]):
        book.active.append(row)
    sheet = book.create_sheet("Pipes")
    for row in (["id", "from", "to", "length (m)", "diameter (mm)"], ["main", 1, 2, 100, 200]):
        sheet.append(row)
    book.save(path)
    assert crosshead("import", "tables", path, path, "--gas", "air", "--out", tmp_path / "a.toml").err == ""
    assert load_station(tmp_path / "a.toml").network.solve().pipes["main"].mass_flow_kg_s == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("Shaft 1;007", "Shaft 2;007", "line 3, column 'From': 'Shaft 2' is not in nodes.csv"),
        (";300;", ";0;", "line 2, column 'Diameter (mm)': '0' must be above zero"),
        ("Length (km)", "Length", "has no unit"),
        ("Diameter (mm)", "Size", "has no column 'diameter'"),
    ],
)
def test_a_bad_list_is_named_by_line_and_column(tmp_path, old, new, said):
    status, _, err = imported(
        tmp_path, "tables", {"nodes.csv": NODES, "pipes.csv": PIPES.replace(old, new)}, "--gas", "air"
    )
    assert status == 2
    assert said in err
