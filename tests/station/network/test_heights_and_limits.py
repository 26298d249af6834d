"""Gauges at their own heights, maximum pressures, low pressures and energy flows."""

import json
import math

import pytest

from app.engines.gas import Gas
from app.engines.gas.heating_value import higher_heating_value_j_kg
from app.station import StationError, parse_station
from tests.support.running.command import crosshead

SHAFT = """gas = "air"
atmospheric_pressure = "87 kPaa"
[network]
{network}
[network.nodes]
collar = {{ pressure = "500 kPag" }}
level = {{ elevation = "-2500 m", {level} }}
{more}
[network.pipes]
column = {{ from = "collar", to = "level", length = "2500 m", diameter = "300 mm" }}
"""
HILL = """gas = { specific_gravity = 0.6 }
[network.nodes]
governor = { pressure = "23 mbarg" }
hilltop = { elevation = "100 m", min_pressure = "20 mbarg" }
[network.pipes]
main = { from = "governor", to = "hilltop", length = "1 km", diameter = "100 mm" }
"""
BOOSTER = """gas = { specific_gravity = 0.6 }
[network.nodes]
a = { pressure = "50 bara" }
b = { demand = "0.1 kg/s", max_pressure = "80 barg" }
[network.compressors]
K = { from = "a", to = "b", mode = "shaft_power", setpoint = "50 kW", limits.min_pressure_ratio = 1.2 }
"""
# The barometric formula at 15 °C, whose scale height is 8,434 m.
DEEP_AIR_PA = 87e3 * math.exp(2500 / 8434.4)


def shaft(level='min_pressure = "690 kPag"', network="", more=""):
    return SHAFT.format(level=level, network=network, more=more)


def network_of(text):
    return parse_station(text, "case.toml").network


def printed(tmp_path, text, *flags):
    (tmp_path / "case.toml").write_text(text, encoding="utf-8")
    return crosshead("network", tmp_path / "case.toml", *flags)


def test_a_gauge_down_a_shaft_reads_against_the_air_there(tmp_path):
    assert "6.73     6.90  BELOW MINIMUM" in printed(tmp_path, shaft()).out
    level = json.loads(printed(tmp_path, shaft(), "--json").out)["nodes"]["level"]
    assert level["atmospheric_pressure_pa"] == pytest.approx(117e3, abs=100)
    assert level["below_min_pressure"]


def test_an_absolute_pressure_is_the_same_at_every_height():
    assert network_of(shaft('min_pressure = "777 kPaa"')).nodes["level"].min_pressure_pa == 777e3


def test_the_file_may_name_the_height_of_its_atmosphere():
    network = network_of(shaft(network='atmospheric_pressure_elevation = "-2500 m"'))
    assert network.nodes["level"].min_pressure_pa == 777e3
    assert network.nodes["collar"].pressure_pa == pytest.approx(500e3 + 87e3**2 / DEEP_AIR_PA, abs=5)


def test_the_atmosphere_stays_where_it_was_in_a_changed_copy():
    copy = network_of(shaft()).changed(pressures_pa={"collar": None, "level": 8e5})
    assert copy.atmosphere_pa("collar") == 87e3


def test_series_setpoints_limits_and_thresholds_are_read_at_their_own_nodes():
    more = """top = {}
held = { elevation = "-2500 m", pressure = [["0 h", "1 barg"], ["1 h", "2 barg"]] }
[network.compressors.K]
from = "level"
to = "top"
mode = "inlet_pressure"
setpoint = "5 barg"
limits = { min_inlet_pressure = "4 barg", max_outlet_pressure = "9 barg" }
sequence = [{ at = "1 h", mode = "outlet_pressure", setpoint = "8 barg" }]
automatic = { node = "held", start_below = "3 barg", stop_above = "6 barg" }"""
    network = network_of(shaft('max_pressure = "7 barg"', more=more))
    booster, schedule = network.compressors["K"], network.schedule
    deep_pa = [
        *schedule.pressures_pa["held"].values_si,
        schedule.automatic["K"].start_below_pa,
        booster.limits_si["min_inlet_pressure"],
        booster.setpoint_si,
        schedule.automatic["K"].stop_above_pa,
        network.max_pressures_pa["level"],
    ]
    assert deep_pa == pytest.approx([DEEP_AIR_PA + bar * 1e5 for bar in range(1, 8)], abs=5)
    assert (schedule.sequences["K"][0].setpoint_si, booster.limits_si["max_outlet_pressure"]) == (887e3, 987e3)


def test_an_open_shaft_of_air_at_rest_leaks_nothing():
    level = network_of(shaft('leak_diameter = "50 mm"', "fluid.z = 1").replace("500 kPag", "0 kPag")).solve()
    assert level.nodes["level"].leak_kg_s == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (HILL, "27.6     20.0"),
        (HILL.replace("[network.pipes]", 'trunk = { pressure = "40 barg" }\n[network.pipes]'), "27.6 mbarg"),
    ],
)
def test_light_gas_gains_gauge_pressure_uphill_and_is_printed_to_be_read(tmp_path, text, shown):
    status, out, err = printed(tmp_path, text)
    assert (status, err) == (0, "")
    assert shown in out


def test_us_units_show_a_low_pressure_in_inches_of_water(tmp_path):
    out = printed(tmp_path, 'display_units = "us"\n' + HILL).out
    assert "inH₂O g" in out
    assert 2.4884 * float(out.split("hilltop")[1].split()[0]) == pytest.approx(27.6, abs=0.06)


def test_a_node_above_its_maximum_is_flagged(tmp_path):
    status, out, err = printed(tmp_path, BOOSTER, "--json")
    assert (status, err.strip()) == (0, "Above maximum pressure: b.")
    assert [node["above_max_pressure"] for node in json.loads(out)["nodes"].values()] == [False, True]


def test_a_minimum_ratio_holds_or_is_flagged():
    weak = BOOSTER.replace("50 kW", "0.1 kW")
    held = network_of(weak).solve()
    assert (held.nodes["b"].pressure_pa, held.warnings) == (pytest.approx(60e5), ())
    capped = network_of(weak.replace("1.2 }", '1.2, limits.max_outlet_pressure = "55 bara" }')).solve()
    assert capped.warnings == ("Compressors that a limit holds below their minimum pressure ratio: K.",)


def demand_kg_s(written, gas="{ methane = 100 }"):
    return network_of(f'gas = {gas}\nnetwork.nodes.a = {{ demand = "{written}" }}').nodes["a"].demand_kg_s


@pytest.mark.parametrize(
    "written",
    [
        *("1000 Dth/d", "1000 MMBtu/day", "1 MDth/d", "10000 therms/d", "41.667 dth/hr", "1000 DTHD"),
        *("1055.06 GJ/d", "1.05506 TJ/d", "293.07 MWh/d", "12211 kWh/h", "0.29307 GWh/d", "12.211 MW"),
        *("0.38510 PJ/a", "106.97 GWh/year"),
    ],
)
def test_a_flow_of_energy_is_read_by_the_higher_heating_value(written):
    # ISO 6976 at 25 °C: methane has 890.6 kJ/mol, which is 55.515 MJ/kg.
    assert demand_kg_s(written) == pytest.approx(1055.056e9 / 86400 / 55.515e6, rel=2e-4)


@pytest.mark.parametrize(("name", "kj_mol"), [("ethane", 1560.7), ("n_butane", 2877.4), ("hydrogen", 285.8)])
def test_higher_heating_values_are_those_of_iso_6976(name, kj_mol):
    gas = Gas({name: 1.0})
    assert higher_heating_value_j_kg(gas) * gas.molar_mass_kg_mol / 1e3 == pytest.approx(kj_mol, rel=2e-4)


@pytest.mark.parametrize("written", ["5 mcm/d", "5 MCMD", "5 mscm/d", "5 Mcm/h"])
def test_a_thousand_or_a_million_is_refused_as_ambiguous(written):
    with pytest.raises(StationError, match=r"nodes\.a\.demand.*is ambiguous.*e6m3/d"):
        demand_kg_s(written)


@pytest.mark.parametrize("written", ["5 MBtu/h", "5 mbtu/hr", "5 MBTUH", "5 MBtu per day"])
def test_an_mbtu_is_refused_as_ambiguous_with_spellings_that_work(written):
    with pytest.raises(StationError, match=r"nodes\.a\.demand.*is ambiguous.*kBtu/h.*MMBtu/h"):
        demand_kg_s(written)
    assert demand_kg_s("5000 kBtu/h") == pytest.approx(demand_kg_s("5 MMBtu/h"))


def test_a_yearly_volume_is_spread_over_365_days():
    assert demand_kg_s("0.365 bcm/y") == pytest.approx(demand_kg_s("1 e6m3/d"))


def test_air_has_no_flow_of_energy():
    with pytest.raises(StationError, match="does not burn"):
        demand_kg_s("1000 Dth/d", '"air"')


def test_a_run_in_time_honours_the_same_gauge_heights_and_maximums(tmp_path):
    rising = '[["0 h", "500 kPag"], ["1 h", "600 kPag"]]'
    (tmp_path / "case.toml").write_text(shaft('max_pressure = "740 kPag"', "fluid.z = 1").replace('"500 kPag"', rising))
    run = json.loads(crosshead("simulate", tmp_path / "case.toml", "--for", "2 h", "--json").out)
    # Air at rest multiplies a gauge pressure by the same factor as it does the atmosphere.
    collar_kpag = 740 * 87e3 / DEEP_AIR_PA
    assert run["first_violation"] == {
        "node": "level",
        "kind": "max_pressure",
        "time_s": pytest.approx(36 * (collar_kpag - 500), rel=0.01),
    }
