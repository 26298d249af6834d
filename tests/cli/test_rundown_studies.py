"""Heat, defaults, parallel units and tunings, from the station file to the printed answer."""

import json
import re

import pytest

from app.simulator.plants.prairie import Prairie
from app.station import StationError, load_station
from app.station.centrifugal.study import Case, run_case
from app.station.centrifugal.study.plan import Plan
from app.station.centrifugal.train import train_of
from tests.support.paths import shared
from tests.support.running.command import crosshead

MAP = """speed (rpm),flow (m3/h),head (kJ/kg),efficiency (%)
10000,3600,100,76
10000,5400,90,82
10000,7200,60,76
"""
UNIT = """
[units.{id}]
type = "centrifugal"
inertia = "20 kg*m^2"
suction_volume = "10 m^3"
discharge_volume = "2 m^3"
map = {{ file = "map.csv", suction_pressure = "40 bara", suction_temperature = "15 degC" }}
{keys}
"""
VALVE = "recycle_valve = { cv = 700 }\n"
THROTTLE = ("--scenario", "throttle_change", "--throttle", "10 %", "--ramp", "3 s", "--duration", "8 s")


@pytest.fixture
def station(tmp_path):
    def write(keys=VALVE, more=""):
        (tmp_path / "map.csv").write_text(MAP)
        path = tmp_path / "s.toml"
        path.write_text("gas = { specific_gravity = 0.6 }\n" + UNIT.format(id="A", keys=keys) + more)
        return path

    return write


def rundown(file, *more, flow="5400 m3/h"):
    point = ("--ps", "40 bara", "--ts", "15 degC", "--speed", "9000", "--flow", flow)
    return crosshead("rundown", file, "--unit", "A", *point, *more)


def answer(file, *more, **point):
    outcome = rundown(file, *more, "--json", **point)
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


def decisive(found):
    return {each["key"]: each["outcome"] for each in found["decisive_defaults"]}


def test_a_start_on_hot_recycle_gives_its_temperatures_and_a_warning():
    found = answer(shared("cases/centrifugal/hot-recycle/s.toml"), "--scenario", "start", "--no-check-defaults")
    assert found["surged"] is False
    assert max(found["suction_temperature_k"]) == pytest.approx(725, rel=0.02)
    assert [each["side"] for each in found["overheating"]] == ["suction", "discharge"]
    assert "The suction overheats" in found["warnings"][0]


def test_a_surge_that_hangs_on_the_default_duct_length_says_so():
    short, long = (shared(f"cases/centrifugal/duct-length/{name}.toml") for name in ("s", "long"))
    printed = " ".join(rundown(short, "--duration", "3 s", flow="4500 m3/h").out.split())
    assert "SURGES" in printed
    assert re.search(r"depends on a default.*piping\.length at 100 m \(default: 10 m\)", printed)
    found = answer(long, "--duration", "3 s", flow="4500 m3/h")
    assert found["surged"] is False
    assert "piping.length" not in decisive(found)


def test_a_survival_that_hangs_on_the_default_delay_says_so_until_it_is_given(station):
    near = {"flow": "4800 m3/h"}
    assert decisive(answer(station(), **near))["recycle_valve.delay"] == "surges"
    assert "recycle_valve.delay" not in decisive(answer(station(), "--valve-delay", "100 ms", **near))
    stated = station('recycle_valve = { cv = 700, delay = "100 ms" }')
    assert "recycle_valve.delay" not in decisive(answer(stated, **near))


@pytest.mark.parametrize(("flow_kg_s", "most_runs"), [(110, 1), (90, 4)])
def test_the_check_of_defaults_takes_few_runs_where_no_one_key_decides(monkeypatch, flow_kg_s, most_runs):
    unit, runs, simulate = load_station(Prairie.station_file).units["C1"], [], Plan.simulate
    monkeypatch.setattr(Plan, "simulate", lambda *given, **named: runs.append(1) or simulate(*given, **named))
    case = Case(suction_pressure_pa=46.5e5, suction_temperature_k=288.15, speed_rpm=7800, mass_flow_kg_s=flow_kg_s)
    assert run_case(unit, case).decisive_defaults == []
    assert 1 < len(runs) <= 1 + most_runs


def test_a_firm_verdict_has_no_warning(station):
    found = answer(station(), "--valve-stuck", "--duration", "3 s")
    assert (found["surged"], found["decisive_defaults"]) == (True, [])
    assert answer(station(), "--no-check-defaults")["decisive_defaults"] is None


@pytest.mark.parametrize(
    ("keys", "sides"),
    [
        ('piping = { recycle_cooling = "10 %" }', ["suction"]),
        ('piping = { cooler_outlet = "95 degC" }', ["suction"]),
        ('piping = { cooler_outlet = "35 degC" }', []),
        ('piping = { cooler_outlet = "35 degC" }\noverheats_above = { discharge = "65 degC" }', ["discharge"]),
    ],
)
def test_recycle_behind_a_shut_outlet_overheats_unless_it_is_cooled(station, keys, sides):
    blocked = ("--scenario", "throttle_change", "--throttle", "0 %", "--ramp", "5 s", "--duration", "30 s")
    found = answer(station(VALVE + keys), *blocked, "--no-check-defaults")
    assert [each["side"] for each in found["overheating"]] == sides
    assert bool(found["warnings"]) == bool(sides)


def test_a_start_that_stays_cool_only_by_the_assumed_cooler_says_so(station):
    found = answer(station(), "--scenario", "start", "--ramp", "3 s", "--duration", "20 s")
    assert (found["overheating"], decisive(found)) == ([], {"piping.recycle_cooling": "overheats"})


def test_two_tunings_are_compared(station):
    sluggish = "gain=0.05, integral_gain=0.05, step=0, look_ahead=0 s"
    found = answer(station(), *THROTTLE, "--tuning", "", "--tuning", sluggish, "--no-check-defaults")
    assert (found["surged"], found["compared"][0]["surged"]) == (False, True)
    in_file = station(VALVE + 'anti_surge = { gain = 0.05, integral_gain = 0.05, step = 0, look_ahead = "0 s" }')
    assert answer(in_file, *THROTTLE, "--no-check-defaults")["surged_at_s"] == found["compared"][0]["surged_at_s"]


def test_a_discharge_block_valve_that_slams_surges_the_unit(station):
    keys = 'driver_lag = "300 ms"\nrecycle_valve = { cv = 700, delay = "350 ms" }\n'
    quick = ("--duration", "2 s", "--no-check-defaults")
    assert not answer(station(keys), *quick)["surged"]
    assert answer(station(keys), *quick, "--block-valves", "discharge_delay=0 s, discharge_stroke=100 ms")["surged"]
    assert answer(station(keys + 'block_valves = { discharge_delay = "0 s", discharge_stroke = "100 ms" }'), *quick)[
        "surged"
    ]


def test_a_parallel_unit_and_the_waves_are_printed_and_exported(station, tmp_path):
    keys = VALVE + 'hot_recycle_valve = { cv = 300, from_discharge = "5 m", to_suction = "41 m" }'
    file = station(keys, UNIT.format(id="B", keys=VALVE) + '[headers]\nsuction_pipeline = "8 in"\n')
    out = rundown(file, "--alongside", "B", "--duration", "3 s", "--out", tmp_path / "out.csv", flow="6300 m3/h").out
    assert re.search(r"Unit B +from 9,000 rpm", out)
    assert "Unit B, in parallel, runs beyond choke" in out
    waves_ms = re.search(r"hot recycle valve: (\d+) ms to the discharge, (\d+) ms to the suction", out).groups()
    assert [int(each) for each in waves_ms] == pytest.approx([5 / 0.45, 41 / 0.41], abs=1.5)  # sound in natural gas
    assert "unit B, in parallel" in (tmp_path / "out.csv").read_text("utf-8-sig")


def test_the_files_defaults_are_the_engines(station):
    from app.engines.centrifugal.dynamics import AntiSurgeTuning, BlockValves, ControlValve, Piping

    unit = load_station(station()).units["A"]
    train = train_of(unit)
    assert (train.tuning, train.block_valves) == (AntiSurgeTuning(), BlockValves())
    assert (train.piping, train.recycle_valve) == (Piping(), ControlValve(cv=700))
    point = {"suction_pressure_pa": 40e5, "suction_temperature_k": 288.15, "mass_flow_kg_s": 48, "speed_rpm": 9000}
    assert run_case(unit, Case(**point, duration_s=0.1)).max_suction_temperature_k == pytest.approx(288.15, abs=1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--tuning", "gain=1"], "--tuning belongs to start or"),
        ([*THROTTLE, "--tuning", "gian=1"], "gain"),
        ([*THROTTLE, "--tuning", "gain=-1"], "--tuning gain: It must be greater"),
        (["--block-valves", "discharge_stroke=3 bar"], "--block-valves discharge_stroke"),
        (["--scenario", "speed_change"], "needs --new-speed"),
        (["--scenario", "fire"], "--scenario"),
        (["--alongside", "A"], "cannot also run alongside"),
        (["--alongside", "Z"], 'no unit "Z"'),
        (["--hot-valve-stuck"], "no hot_recycle_valve"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(station, flags, message):
    outcome = rundown(station(), *flags)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('piping = { recycle_cooling = "50 %", cooler_outlet = "40 degC" }', "Remove one"),
        ('block_valves = { suction_stroke = "0 s" }', r"suction_stroke.*from 0\.1 to 600 s"),
        ("anti_surge = { gian = 1 }", "gain"),
        ('hot_recycle_valve = { cv = 1, to_suction = "5 km" }', "2,000 m"),
        ('[headers]\nsuction_pipeline = "80 km"', "inside diameter"),
    ],
)
def test_a_bad_key_is_refused_by_name(station, keys, message):
    with pytest.raises(StationError, match=f"(?s){message}"):
        load_station(station(VALVE + keys))


@pytest.mark.parametrize("has", ["2 sections", "guide vanes", "a suction throttle"])
def test_a_unit_that_the_model_does_not_describe_is_refused(station, has):
    file = station()
    text, table = file.read_text(), re.search(r"map = .*", file.read_text())[0]
    if has == "2 sections":
        text = text.replace(table, f"sections = [{{ {table} }}, {{ {table} }}]")
    elif has == "guide vanes":
        header, *rows = MAP.splitlines()
        closed = ["10000,3000,90,74", "10000,4500,80,80", "10000,6000,50,74"]
        lines = [f"{header},vane angle (deg)", *(f"{row},0" for row in rows), *(f"{row},30" for row in closed)]
        file.with_name("map.csv").write_text("\n".join(lines))
    else:
        text += 'control = "suction_throttle"\n'
    file.write_text(text)
    outcome = rundown(file)
    assert (outcome.status, outcome.out) == (2, "")
    assert f"Unit A has {has}. Shutdown studies model one section" in outcome.err
