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
