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
