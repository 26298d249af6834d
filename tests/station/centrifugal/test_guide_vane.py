from tests.support.station_files import mistakes, parsed

MINE = """
gas = "air"
network.nodes.house = { pressure = "560 kPag" }
units.C1 = { type = "guide_vane", house = "house", min_flow = "7 kg/s", max_flow = "9 kg/s" }
"""


def test_a_guide_vane_unit_has_a_house_and_a_flow_range():
    unit = parsed(text=MINE).units["C1"]
    assert (unit.house, unit.min_flow_kg_s, unit.max_flow_kg_s) == ("house", 7, 9)


def test_its_house_must_be_a_node_of_the_network():
    assert 'Did you mean "house"?' in mistakes(('house = "house"', 'house = "hose"'), text=MINE)["units.C1.house"]


def test_flows_in_the_wrong_order_are_refused():
    assert "above max_flow" in mistakes(("7 kg/s", "10 kg/s"), text=MINE)["units.C1.min_flow"]


def with_curve(*points):
    curve = ", ".join(f'{{ flow = "{flow} kg/s", power = "{power} MW" }}' for flow, power in points)
    return 'max_flow = "9 kg/s"', f'max_flow = "9 kg/s", power_curve = [{curve}]'


def test_a_power_curve_may_be_written_in_any_order():
    assert parsed(with_curve((9, 3), (7, 2)), text=MINE).units["C1"].machine.power_w(8) == 2.5e6


def test_a_power_curve_needs_two_different_flows():
    assert "two points" in mistakes(with_curve((9, 3)), text=MINE)["units.C1.power_curve"]
    assert "same flow" in mistakes(with_curve((9, 3), (9, 2)), text=MINE)["units.C1.power_curve"]
