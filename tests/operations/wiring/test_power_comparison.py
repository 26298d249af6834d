"""The model's power against a power tag, or one read at the panel."""

import re
from datetime import UTC, datetime

import pytest

from app.errors import InputError
from app.operations.centrifugal.loop import CentrifugalLoop
from app.operations.commands.decisions import Decisions
from app.operations.live.snapshots import Reading, Snapshot
from app.operations.scan.loop import Scan
from app.operations.wiring.power_comparison import PanelPower, comparison, conditions_of, read_panel_power_w
from app.station import load_station, parse_station
from tests.support.small_station import write_station


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    return load_station(write_station(tmp_path_factory.mktemp("station")))


def scan(published_w=400e3, **readings):
    readings = {"suction_pressure": 2e6, "discharge_pressure": 4e6, "speed": 300, "current_step": 2} | readings
    return Snapshot(
        station="small",
        subject="units/U1",
        kind="reciprocating",
        title="U1",
        readings={role: Reading(value=value) for role, value in readings.items()},
        values={"power_w": Reading(value=published_w)},
    )


def test_the_live_trim_does_not_hide_a_deviation(station):
    found = comparison(station.units["U1"], scan(432e3, power=450e3), 1.08, None)
    assert (found.model_w, found.deviation) == pytest.approx((400e3, -1 / 9))
    assert not found.agrees
    assert any("step number" in each for each in found.to_check)


@pytest.mark.parametrize(
    ("share", "hint"), [(0.7457, "in kW and taken for hp"), (1.36, "in hp"), (10.2, "factor of 10")]
)
def test_a_slip_of_unit_or_scale_is_named_first(station, share, hint):
    assert hint in comparison(station.units["U1"], scan(power=400e3 * share), 1, None).to_check[0]


@pytest.mark.parametrize("change", [{"current_step": 3}, {"speed": 280}, {"discharge_pressure": 4.2e6}])
def test_a_power_from_the_panel_counts_only_while_the_unit_runs_as_it_did(station, change):
    unit, panel = station.units["U1"], PanelPower(410e3, conditions_of(scan()))
    assert comparison(unit, scan(speed=301), 1, panel).agrees
    later = comparison(unit, scan(**change), 1, panel)
    assert (later.deviation, later.measured.quality) == (None, "stale")


def test_stale_scans_and_a_dead_meter_give_no_deviation(station):
    stale = comparison(station.units["U1"], scan(power=400e3).aged(9, "Scans have stopped."), 1, None)
    assert (stale.model_w, stale.agrees, stale.cause) == (None, False, "Scans have stopped.")
    assert comparison(station.units["U1"], scan(power=0), 1, None).deviation is None


def test_a_typed_power_is_in_the_readers_unit_unless_it_names_one(station):
    assert read_panel_power_w("1000", station.display("us")) == pytest.approx(745_700, rel=1e-5)
    assert read_panel_power_w("1.2 MW", station.display("us")) == pytest.approx(1.2e6)
    for typed in ("0", "-5", "nan", "300 psig"):
        with pytest.raises(InputError):
            read_panel_power_w(typed, station.display())


CENTRIFUGAL = """
gas = { methane = 100 }
links.plc.url = "modbus://127.0.0.1:1"
[units.C1]
type = "centrifugal"
map.file = "map.csv"
[units.C1.tags]
link = "plc"
suction_pressure = { node = "40001", unit = "bara" }
discharge_pressure = { node = "40002", unit = "bara" }
suction_temperature = { node = "40003", unit = "degC" }
discharge_temperature = { node = "40004", unit = "degC" }
flow = { node = "40005", unit = "m3/h" }
speed = { node = "40006", unit = "rpm" }
"""
# CoolProp's methane from 40 bar and 15 °C to 68 bar and 61 °C, at 4,860 m³/h and a mechanical efficiency of 98 %.
SHAFT_POWER_W = 3702.1e3


def centrifugal(head_kj_kg=78, efficiency=83, flow_m3_s=1.35):
    """A real scan, on a map with this head and efficiency at 4,860 m³/h."""
    points = ((3200, 1.1, 0.95), (4860, 1, 1), (6500, 0.7, 0.95))
    rows = "".join(f"9000,{flow},{head_kj_kg * high:.2f},{efficiency * good:.2f}\n" for flow, high, good in points)
    tables = {"map.csv": f"speed (rpm),flow (m3/h),head (kJ/kg),efficiency (%)\n{rows}".encode()}
    unit = parse_station(CENTRIFUGAL, "east.toml", tables=tables).units["C1"]
    read = {"suction_pressure": 40e5, "discharge_pressure": 68e5, "flow": flow_m3_s, "speed": 9000}
    read |= {"suction_temperature": 288.15, "discharge_temperature": 334.15}
    readings = {role: Reading(value=value, kind=unit.tags[role].kind) for role, value in read.items()}
    found = CentrifugalLoop("east", unit).scan(Scan(datetime.now(UTC), 0, readings, Decisions(), None, {}.get))
    names = {"station": "east", "subject": "units/C1", "kind": unit.type, "title": "C1"}
    return unit, Snapshot(**names, readings=readings, values=found.values, conditions=found.conditions)


@pytest.mark.parametrize(
    ("mapped", "doubt"),
    [
        ({}, ""),
        ({"head_kj_kg": 55}, r"The measured head is 4\d % above the map's\."),
        ({"efficiency": 70}, r"The measured efficiency is 1\d points above the map's\."),
    ],
)
def test_a_centrifugals_power_agrees_on_any_map_so_the_map_is_judged_apart(mapped, doubt):
    unit, snapshot = centrifugal(**mapped)
    found = comparison(unit, snapshot, 1, PanelPower(SHAFT_POWER_W, conditions_of(snapshot)))
    assert found.deviation == pytest.approx(0, abs=0.002)
    assert re.fullmatch(doubt, found.map_doubt)
    assert bool(found.to_check_in_map) == bool(doubt)


def test_a_centrifugals_panel_power_lapses_when_only_its_flow_changes():
    panel = PanelPower(SHAFT_POWER_W, conditions_of(centrifugal()[1]))
    assert comparison(*centrifugal(flow_m3_s=1.2), 1, panel).deviation is None
