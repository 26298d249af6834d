import json
import re
import tomllib

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from app.errors import InputError
from app.station import parse_station
from app.station.network import series, size
from tests.support.paths import ROOT, shared
from tests.support.running.command import crosshead

MANUAL = (ROOT / "docs/station-file/network-in-time.md").read_text()
EXAMPLE = re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1]
DEMAND = re.search(r"^demand = .*", EXAMPLE, re.MULTILINE)[0]


def simulate(tmp_path, *options, change=("", "")):
    assert change[0] in EXAMPLE
    (tmp_path / "line.toml").write_text(EXAMPLE.replace(*change))
    return crosshead("simulate", tmp_path / "line.toml", *options)


def test_the_yamal_day_agrees_with_gastransim():
    hours, bara = np.loadtxt(shared("reference/network/transient/yamal-outlet.csv"), delimiter=",", skiprows=1).T
    run = json.loads(crosshead("simulate", shared("stations/yamal.toml"), "--for", "24h", "--json").out)
    gap_pa = np.abs(np.interp(hours * 3600, run["time_s"], run["nodes"]["outlet"]["pressure_pa"]) - bara * 1e5)
    assert gap_pa.max() < 4000
    assert gap_pa[hours > 4].max() < 500
    assert run["first_violation"] is None


def test_the_manuals_example_prints_what_the_manual_shows(tmp_path):
    out = simulate(tmp_path, "--for", "14 h", "--every", "2 h").out
    events = re.findall(r"^\d.*?  +((?:K|city) .*)$", MANUAL, re.MULTILINE)
    assert len(events) == 8
    assert re.findall(r"^\d.*?  +((?:K|city) .*)$", out, re.MULTILINE) == events
    assert "First violation: city falls below its minimum at 13 h 12 min" in out


def test_json_has_a_value_for_each_time_and_ends_at_the_end(tmp_path):
    run = json.loads(simulate(tmp_path, "--for", "13.5 h", "--every", "4 h", "--json").out)
    assert run["time_s"] == [0, 14400, 28800, 43200, 48600]
    station = run["compressors"]["K"]
    assert station["running"] == [False, True, True, False, False]
    assert station["active_mode"] == ["bypass", "driver_power", "driver_power", "off", "bypass"]
    assert station["driver_power_w"] == approx([0, 4e6, 4e6, 0, 0])
    assert station["mass_flow_kg_s"][::3] == approx([30, 0])
    assert len(run["line_pack_kg"]) == len(run["nodes"]["city"]["pressure_pa"]) == 5
    assert run["first_violation"]["node"] == "city"
    assert 43200 < run["first_violation"]["time_s"] < 48600


def test_a_saved_state_is_resumed_at_its_time_and_replaces_no_other_file(tmp_path):
    state = tmp_path / "state.json"
    first = json.loads(simulate(tmp_path, "--for", "3.5 h", "--save", state, "--json").out)
    rest = json.loads(simulate(tmp_path, "--for", "4 min", "--resume", state, "--save", state, "--json").out)
    assert (rest["time_s"][0], rest["line_pack_kg"][0]) == approx((12600, first["line_pack_kg"][-1]))
    # The ramp that began in the first run goes on.
    assert rest["compressors"]["K"]["driver_power_w"][-1] == approx(
        first["compressors"]["K"]["driver_power_w"][-1] + 8e5
    )
    for flag in ("--save", "--resume"):
        refused = simulate(tmp_path, "--for", "1 s", flag, tmp_path / "line.toml")
        assert (refused.status, "not a saved state" in refused.err) == (2, True)
    assert (tmp_path / "line.toml").read_text() == EXAMPLE


def test_the_table_shows_a_pressure_as_the_gauge_at_its_height_reads_it():
    out = crosshead("simulate", shared("cases/network/hill.toml"), "--for", "1 h").out
    assert ("mbarg" in out, "27.6" in out, "First violation: none" in out) == (True, True, True)


def test_sequences_and_valve_moves_are_read(tmp_path):
    sequence = 'sequence = [{ at = "1 h", setpoint = "60 bara" }, { at = "2 h", mode = "flow", setpoint = "5 kg/s" }]'
    valve = '[network.valves.V]\nfrom = "entry"\nto = "city"\nsequence = [{ at = "3 h", mode = "closed" }]'
    schedule = parse_station(f"{EXAMPLE}{sequence}\n{valve}", "line.toml").network.schedule
    changes = [(each.time_s, each.mode, each.setpoint_si) for each in schedule.sequences["K"]]
    assert changes == [(3600, "outlet_pressure", 60e5), (7200, "flow", 5)]
    assert [(each.time_s, each.is_open) for each in schedule.valve_moves["V"]] == [(10800, False)]


@pytest.mark.parametrize(
    "table",
    [
        "Time (min),City (kg/s)\n0,30\n90,45.5\n",
        "Time;City [kg/s]\n00:00;30\n01:30;45,5\n",
        "time,city\n0 s,30 kg/s\n1.5 h,163800 kg/h\n",
        "Date,Time,City (kg/s)\n13.03.2026,23:00,30\n14.03.2026,00:30,45.5\n",
        "Time (UTC),City (kg/s)\n2026-03-29T01:00+01:00,30\n2026-03-29T03:30+02:00,45.5\n",
    ],
)
def test_a_series_is_read_from_a_table(tmp_path, table):
    (tmp_path / "day.csv").write_text(table)
    network = parse_station(EXAMPLE.replace(DEMAND, 'demand = { table = "day.csv" }'), tmp_path / "a.toml").network
    assert network.schedule.demands_kg_s["city"].times_s == (0, 5400)
    assert network.schedule.demands_kg_s["city"].values_si == approx((30, 45.5))
    assert network.solve().nodes["city"].demand_kg_s == 30


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("Time (h),City (kg/s)\n2,30\n1,40\n", "line 3, column 'Time (h)': '1' is not later"),
        ("Time (h),City (kg/s)\n0,30\n1,Bad\n", "line 3, column 'City (kg/s)': 'Bad' is not a number"),
        ("Time (h),City (barg)\n0,30\n", '"barg" measures a pressure'),
        ("Time,City (kg/s)\n0,30\n", "has no unit"),
        ("Time (h),Town (kg/s)\n0,30\n", "no column 'city'"),
    ],
)
def test_a_mistake_in_a_table_is_named_with_its_key_and_cell(tmp_path, table, words):
    (tmp_path / "day.csv").write_text(table)
    refused = simulate(tmp_path, "--for", "1 h", change=(DEMAND, 'demand.table = "day.csv"'))
    assert refused.status == 2
    assert "network.nodes.city.demand: day.csv" in refused.err
    assert words in refused.err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"4 h"', '"1 h"', "city.demand: Times must rise, but entry 3 is at 1 h"),
        ('"4 h"', '"2 h"', "a second apart"),
        ('"4 h"', '"-4 h"', "city.demand: Entry 3"),
        ('"70 kg/s"', '"70 barg"', 'city.demand: Entry 3: "barg" measures a pressure'),
        ('"50 barg"', '[["0 h", "50 barg"], ["1 h", "5 kg/s"]]', "entry.pressure: Entry 2"),
        (DEMAND, "demand = []", "city.demand: This is empty"),
        (DEMAND, 'demand = ["0 h", "5 kg/s"]', "city.demand: Entry 1 is not a pair"),
        ('"64 barg"', '"40 barg"', "K.automatic.stop_above: The station would start and stop"),
        ('node = "city"', 'node = "cty"', 'K.automatic.node: There is no node "cty"'),
        ('limits.max_driver_power = "4 MW"', "", "K.start_ramp: A ramp needs"),
        ('trip_at = "10 h"', 'sequence = [{ at = "1 h", mode = "flow" }]', "K.sequence[1].setpoint: The flow mode"),
        ('trip_at = "10 h"', 'sequence = [{ at = "2 h", mode = "off" }, { at = "1 h", mode = "off" }]', "K.sequence: "),
        ('trip_at = "10 h"', 'sequence = [{ at = "2 h", mod = "off" }]', 'Did you mean "mode"'),
        ('trip_at = "10 h"', "limits.min_pressure_ratio = 0.5", "K.limits.min_pressure_ratio: "),
        ('"90 km"', '"90 km", friction_factor = 4', "downstream.friction_factor: "),
    ],
)
def test_a_mistake_in_the_file_is_refused_by_key(tmp_path, old, new, words):
    refused = simulate(tmp_path, "--for", "1 h", change=(old, new))
    assert (refused.status, refused.out) == (2, "")
    assert words in refused.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--for", "0 s"), "--for: A run lasts"),
        (("--for", "9999 d"), "--for: A run lasts"),
        (("--for", "5 bar"), "--for: "),
        (("--for", "1 h", "--every", "0 s"), "--every: Reports must"),
        (("--for", "30 d", "--every", "1 s"), "--every: That makes 2,592,000 reports"),
    ],
)
def test_a_run_beyond_the_limits_is_refused_by_its_flag(tmp_path, options, words):
    refused = simulate(tmp_path, *options)
    assert (refused.status, refused.err[: len(words)]) == (2, words)


def test_a_line_without_a_steady_state_has_no_solution(tmp_path):
    refused = simulate(tmp_path, "--for", "1 h", change=('"30 kg/s"', '"3000 kg/s"'))
    assert (refused.status, "no steady state to start from" in refused.err) == (1, True)


@pytest.mark.parametrize(
    ("limit", "words"), [("MOST_SERIES_POINTS", "has 5 points"), ("MOST_POINTS_IN_A_FILE", "in all")]
)
def test_series_have_a_largest_size(monkeypatch, limit, words):
    monkeypatch.setattr(series, limit, 4)
    with pytest.raises(InputError, match=words):
        parse_station(EXAMPLE, "line.toml")


@pytest.mark.parametrize(
    ("heading", "entry", "end"),
    [
        ("[network.nodes]\n", 'n{0} = {{ demand = "1 kg/s" }}\n', ""),
        ("[network.nodes]\n", '"n{0}".x = 1\nn{0}.y = 1\n', ""),
        ("[network]\n", "nodes.n{0} = {{}}\n", ""),
        ("", "[network.nodes.n{0}]\nx = 1\n", ""),
        ("[network]\nnodes = { n1.y = 1", ", n{0}.x = 1", " }"),
    ],
)
def test_too_many_nodes_are_counted_before_the_file_is_parsed(monkeypatch, heading, entry, end):
    text = 'gas = "air"\n' + heading + "".join(map(entry.format, range(30))) + end
    monkeypatch.setattr(size, "MOST_NODES", 29)
    monkeypatch.delattr(tomllib, "loads")
    with pytest.raises(InputError, match="network: The network has 30 nodes"):
        parse_station(text, "big.toml")


def test_a_small_line_pack_is_shown_in_kilograms():
    # 7.85 m³ at 1.036 bar and 15 °C hold 5.9 kg of this gas.
    out = crosshead("simulate", shared("cases/network/hill.toml"), "--for", "1 h").out
    assert " kg " in out
    assert round(float(re.search(r"\n0 s +(\S+)", out)[1]), 1) == 5.9


def test_a_station_that_is_switched_off_is_not_said_to_hold_a_setpoint(tmp_path):
    off = 'start_ramp = "20 min"\nsequence = [{ at = "3.5 h", mode = "off" }]'
    out = simulate(tmp_path, "--for", "3.6 h", change=('start_ramp = "20 min"', off)).out
    assert "K blocks, as it is off" in out
    assert re.search(r"K is set to off *$", out, re.MULTILINE)


def test_a_setpoint_event_gives_the_new_value(tmp_path):
    steps = '{ at = "0.1 h", setpoint = "68 barg" }, { at = "0.2 h", mode = "pressure_ratio", setpoint = 1.25 }'
    change = ('start_ramp = "20 min"', f'start_ramp = "20 min"\nsequence = [{steps}]')
    out = simulate(tmp_path, "--for", "0.3 h", change=change).out
    assert "K is set to outlet_pressure 68.00 barg" in out
    assert "K is set to pressure_ratio 1.25" in out
    events = json.loads(simulate(tmp_path, "--for", "0.3 h", "--json", change=change).out)["events"]
    assert [each["setpoint_si"] for each in events if each["kind"] == "setpoint"] == approx([68e5 + 101325, 1.25])
