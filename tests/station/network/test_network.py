import pytest

from app.engines.network import Node, Pipe
from tests.support.station_files import mistakes, parsed

LINE = """
gas = "air"
atmospheric_pressure = "1 bara"
[network]
nodes = { a = { pressure = "5 barg" }, b = { elevation = "-20 m" }, c = { demand = "2 kg/s" }, d = {} }
pipes.p = { from = "a", to = "b", length = "1 km", diameter = "0.5 m" }
compressors.k = { from = "b", to = "c", mode = "pressure_ratio", setpoint = 1.5, limits.max_driver_power = "2 MW" }
regulators.r = { from = "c", to = "d", mode = "outlet_pressure", setpoint = "2 barg" }
valves.v = { from = "a", to = "d", mode = "closed" }
"""


def test_a_network_is_read_in_si_with_each_setpoint_in_its_modes_unit():
    network = parsed(text=LINE).network
    assert network.nodes["a"] == Node(6e5, None, 0, None)
    assert network.pipes["p"] == Pipe("a", "b", 1000, 0.5, 45e-6, 0)
    assert (network.compressors["k"].setpoint_si, network.regulators["r"].setpoint_si) == (1.5, 3e5)
    assert network.compressors["k"].limits_si == {"max_driver_power": 2e6}
    assert not network.valves["v"].is_open


@pytest.mark.parametrize(
    ("old", "new", "key", "said"),
    [
        ('to = "b"', 'to = "x"', "pipes.p.to", 'no node "x"'),
        ('to = "b"', 'to = "a"', "pipes.p.to", "same node"),
        ('p = { from = "a"', 'p = { form = "a"', "pipes.p.form", 'Did you mean "from"?'),
        ('"0.5 m"', '"0 m"', "pipes.p.diameter", "above zero"),
        ('"1 km"', '"10 m"', "pipes.p.length", "20 m of height"),
        ('"0.5 m"', '"0.5 m", roughness = "45 m"', "pipes.p.roughness", "fill the pipe"),
        ("1.5", "0.5", "compressors.k.setpoint", "1 or more"),
        ("setpoint = 1.5, ", "", "compressors.k.setpoint", "needs a setpoint"),
        ("max_driver_power", "max_power", "compressors.k.limits.max_power", 'Did you mean "max_driver_power"?'),
        ('"2 barg"', '"2 kg/s"', "regulators.r.setpoint", "this is a pressure"),
        ('"outlet_pressure"', '"fuel"', "regulators.r.mode", "not one of the choices"),
        ("d = {}", 'd = {}, "e f" = {}', 'nodes."e f"', "cannot be an id"),
    ],
)
def test_an_impossible_network_is_refused_at_the_key_to_change(old, new, key, said):
    found = mistakes((old, new), text=LINE)
    assert list(found) == [f"network.{key}"]
    assert said in found[f"network.{key}"]


def test_leaks_positions_and_a_stated_fluid_are_read():
    node = ("d = {}", 'd = { leak_diameter = "20 mm", leak_discharge_coefficient = 0.5, x = -3, y = 4.5 }')
    fluid = 'fluid = { molar_mass = "18.5 kg/kmol", viscosity = "11 µPa·s", z_slope = "-0.0022 1/bar" }'
    network = parsed(node, ("[network]", f"[network]\n{fluid}"), text=LINE).network
    assert network.nodes["d"].leak_area_m2 == pytest.approx(1.5708e-4, rel=1e-4)
    assert network.nodes["d"].position == (-3, 4.5)
    stated = network.fluid
    assert (stated.molar_mass_kg_mol, stated.viscosity_pa_s, stated.z) == pytest.approx((0.0185, 11e-6, 1))
    assert stated.z_slope_per_pa * 1e8 == pytest.approx(-2.2)


@pytest.mark.parametrize(
    ("old", "new", "key", "said"),
    [
        ("d = {}", "d = { x = 1 }", "network.nodes.d.y", "both x and y"),
        ("d = {}", 'd = { pressure = "1 barg" }', "network", "contradict each other: regulator r"),
        (
            "setpoint = 1.5",
            'setpoint = 1.5, limits.min_inlet_pressure = "9 barg", limits.max_outlet_pressure = "8 barg"',
            "network.compressors.k.limits.min_inlet_pressure",
            "above max_outlet_pressure",
        ),
        ("regulators.r", "regulators.k", "network.regulators.k", "has this id too"),
        ("[network]", '[network]\nfluid.viscosity = "11 Pa*s"', "network.fluid.viscosity", "Check the unit"),
        ("[network]", "[network]\nfluid.molar_mass = 18", "network.fluid.molar_mass", "g/mol"),
        ('"pressure_ratio", setpoint = 1.5', '"fuel", setpoint = "1 kg/s"', "network", "does not burn"),
    ],
)
def test_what_no_solve_could_mend_is_found_on_loading(old, new, key, said):
    assert said in mistakes((old, new), text=LINE)[key]
