import json

import pytest

from tests.support.centrifugal import STATION, in_tag_units, readings, table, unit_in, write_station
from tests.support.running.command import crosshead

NO_MAP = (STATION[STATION.index("[units.A.map]") : STATION.index("[units.A.tags]")], "")
DENSITY_KG_M3 = 29.0  # methane at 40 bara and 15 °C, by CoolProp


def point(file, *more, flow="4860 m3/h", speed=9000):
    return crosshead(
        "point", file, "--unit", "A", "--ps", "40 bara", "--ts", "15 degC", "--flow", flow, "--speed", speed, *more
    )


def answer(*arguments, **options):
    outcome = point(*arguments, "--json", **options)
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


@pytest.mark.parametrize(
    "flow", ["4860 m3/h", f"{1.35 * DENSITY_KG_M3} kg/s", f"{4860 * DENSITY_KG_M3 / 0.7175} Nm3/h"]
)
def test_the_map_predicts_from_any_kind_of_flow(tmp_path, flow):
    found = answer(write_station(tmp_path), flow=flow)
    assert found["polytropic_head_j_kg"] == pytest.approx(72900, rel=2e-3)
    assert found["gas_power_w"] == pytest.approx(1.35 * DENSITY_KG_M3 * 72900 / 0.82, rel=2e-3)
    assert found["surge_margin"] == pytest.approx(1.35 / 0.729**0.5 - 1, abs=5e-3)


def test_a_measured_point_shows_its_deviation_and_needs_no_map(tmp_path):
    unit = unit_in(tmp_path)
    tags = in_tag_units(unit, readings(unit, fouling=0.04))
    measured = "--pd", f"{tags['Pd']} bara", "--td", f"{tags['Td']} degC"
    assert answer(tmp_path / "east.toml", *measured)["efficiency_deviation"] == pytest.approx(-0.04, abs=1e-4)
    assert "-4.0 %" in point(tmp_path / "east.toml", *measured).out
    bare = answer(write_station(tmp_path, NO_MAP), *measured)
    assert (bare["polytropic_efficiency"], bare["surge_margin"]) == (pytest.approx(0.78, abs=1e-4), None)
    assert point(tmp_path / "east.toml").status == 2
    assert "no map" in point(tmp_path / "east.toml").err


def test_flow_may_be_an_orifices_differential(tmp_path):
    plate = 'orifice = { bore = "250 mm", pipe_diameter = "500 mm", discharge_coefficient = 0.6 }\nrated_power'
    found = answer(write_station(tmp_path, ("rated_power", plate)), flow="20 kPa")
    incompressible = 0.6 * 0.0490874 * (2 * 20e3 * DENSITY_KG_M3 / (1 - 0.5**4)) ** 0.5
    assert found["mass_flow_kg_s"] == pytest.approx(incompressible, rel=3e-3)


def test_the_fan_laws_serve_only_the_units_own_speeds_and_say_so(tmp_path):
    assert point(write_station(tmp_path), flow="3780 m3/h", speed=7000).status == 1
    file = write_station(tmp_path, ("rated_power", 'min_speed = "6000 rpm"\nrated_power'))
    found = answer(file, flow="3780 m3/h", speed=7000)
    assert (found["polytropic_head_j_kg"], found["off_map"]) == (pytest.approx(44100), "low_speed")
    assert "fan laws" in point(file, flow="3780 m3/h", speed=7000).out


def test_a_map_of_one_speed_is_carried_to_others(tmp_path):
    file = write_station(tmp_path)
    (tmp_path / "map.csv").write_text(
        table("speed,flow (m3/s),head (kJ/kg),eff", [(1e4, 1, 100, 80), (1e4, 2, 80, 80)])
    )
    assert answer(file)["polytropic_head_j_kg"] == pytest.approx(0.81 * 90e3)


@pytest.mark.parametrize(
    ("more", "flow", "status", "words"),
    [
        ((), "2000 m3/h", 1, "left of the surge line"),
        ((), "9000 m3/h", 1, "beyond the choke line"),
        (("--pd", "30 bara", "--td", "60 degC"), "4860 m3/h", 1, "not above suction"),
        (("--pd", "80 bara", "--td", "20 degC"), "4860 m3/h", 1, "above 100 %"),
        (("--pd", "80 bara"), "4860 m3/h", 2, "both --pd and --td"),
        (("--pd", "80 bar", "--td", "80 degC"), "4860 m3/h", 2, "gauge or absolute"),
        ((), "-5 kg/s", 2, "above zero"),
    ],
)
def test_a_point_without_an_answer_says_why(tmp_path, more, flow, status, words):
    outcome = point(write_station(tmp_path), *more, "--json", flow=flow)
    assert (outcome.status, outcome.out) == (status, "")
    assert words in outcome.err
