import math

import pytest

from tests.support.station_files import GENERAL, LINK, STATION, TAGS, UNIT, mistakes, parsed

PSI = 6894.757293


def tags(*changes, more=""):
    return parsed(*changes, text=STATION + more).units["K1"].tags


def test_tags_convert_with_the_stations_own_atmosphere():
    found = tags()
    assert found["suction_pressure"].to_si(100) == pytest.approx(114 * PSI)
    assert found["discharge_pressure"].from_si(1e6 + 14 * PSI) == pytest.approx(10)
    assert found["suction_temperature"].to_si(32) == pytest.approx(273.15)
    assert found["step_loads"].from_si(745.69987) == pytest.approx(1)
    assert (found["suction_pressure"].kind, found["current_step"].kind) == ("pressure", None)


def test_step_gives_one_register_for_each_step_and_its_absence_an_array():
    assert tags().output_nodes == ("s=K1.Load1", "s=K1.Load2", "s=K1.Load3", "s=K1.Watchdog")
    assert not tags()["step_loads"].is_array
    array = tags(("Load{step}", "Loads"))["step_loads"]
    assert (array.nodes, array.is_array) == (("s=K1.Loads",), True)


def test_a_standard_flow_tag_is_a_mass_flow_in_si():
    station = parsed(text=STATION + "step_flows = { node = 'ns=3;i=10{step}', unit = 'Sm3/h' }")
    flows = station.units["K1"].tags["step_flows"]
    assert flows.to_si(3600) == pytest.approx(station.standard_density_kg_m3)
    assert (flows.kind, flows.output, flows.nodes[2]) == ("standard_flow", True, "ns=3;i=103")


def test_a_transmitters_range_is_in_the_tags_unit_or_its_own():
    ranged = tags(
        ('unit = "psig"', 'unit = "psig", min = 0, max = "50 bara"'), ('unit = "rpm"', 'unit = "rpm", max = 500')
    )
    assert ranged["suction_pressure"].valid_range_si == pytest.approx((14 * PSI, 50e5))
    assert ranged["speed"].valid_range_si == (-math.inf, 500)
    assert ranged["discharge_pressure"].valid_range_si is None


def test_historian_columns_need_no_link():
    text = GENERAL + UNIT + '[units.K1.tags]\npower = { column = "JT 1", unit = "kW" }'
    found = parsed(text=text).units["K1"].tags
    assert (found.link, found["power"].column, found["power"].nodes) == (None, "JT 1", ())


def test_units_may_share_an_input_but_never_an_output():
    second = (UNIT + TAGS).replace("K1", "K2")
    assert parsed(text=STATION + second).units["K2"].tags["suction_pressure"].nodes == ("s=Ps",)
    found = mistakes(text=STATION + second.replace("s=K2.Watchdog", "nsu=urn:plc;s=K1.Watchdog"))
    assert "already written as units.K1.tags.watchdog" in found["units.K2.tags.watchdog.node"]


def test_a_second_link_to_the_same_plc_cannot_write_the_same_node():
    second = (LINK + UNIT + TAGS).replace("units.K1", "units.K2").replace("s.plc", "s.b").replace('"plc"', '"b"')
    assert list(mistakes(text=STATION + second)) == ["units.K2.tags.step_loads.node", "units.K2.tags.watchdog.node"]
    assert len(parsed(text=STATION + second.replace(":4840", ":4841")).units) == 2


def test_a_relative_node_needs_the_links_namespace():
    assert "Add namespace to [links.plc]" in mistakes(('namespace = "urn:plc"', ""))["units.K1.tags.speed.node"]
    assert tags(('namespace = "urn:plc"', ""), ("'s=", "'ns=3;s="))["speed"].nodes == ("ns=3;s=K1.Speed",)


@pytest.mark.parametrize(
    ("old", "new", "key", "said"),
    [
        ('link = "plc"', 'link = "plc1"', "link", 'Did you mean "plc"?'),
        ('link = "plc"', "", "link", "nodes but no link"),
        ("watchdog = { node = 's=K1.Watchdog' }", "", "watchdog", "needed on a link"),
        ("node = 's=Ps'", "column = 'Ps'", "suction_pressure", "needed on a link"),
        ("watchdog =", "wachdog =", "wachdog", 'Did you mean "watchdog"?'),
        ("{ node = 's=K1.Step' }", "'s=K1.Step'", "current_step", "must be a table"),
        ("node = 's=K1.Watchdog'", "column = 'W'", "watchdog", "node to write to"),
        ("K1.Watchdog", "K1.Step", "watchdog.node", "already read as units.K1.tags.current_step"),
        ("K1.Watchdog", "K1.Load2", "watchdog.node", "already written as units.K1.tags.step_loads"),
        ("K1.Watchdog", "K1.W{step}", "watchdog.node", "Remove {step}"),
        ("Load{step}", "Load{Step}", "step_loads.node", "Write {step}"),
        ("'s=Ps'", "'Ps'", "suction_pressure.node", "'s=Ps'"),
        ("'s=Ps'", "'s=“Ps”'", "suction_pressure.node", "curly"),
        ('unit = "psig"', 'unit = "psi"', "suction_pressure.unit", '"psig" or "psia"'),
        (', unit = "psig"', "", "suction_pressure.unit", "missing"),
        ('unit = "hp"', 'unit = "rpm"', "step_loads.unit", "this is a power"),
        ("K1.Step'", "K1.Step', unit = 'rpm'", "current_step.unit", "no unit"),
        ('unit = "psig"', 'unit = "psig", min = 5, max = 5', "suction_pressure.min", "not below max"),
        ('unit = "hp"', 'unit = "hp", max = 5', "step_loads.max", "Only an input"),
    ],
)
def test_a_doubtful_tag_is_refused(old, new, key, said):
    found = mistakes((old, new))
    assert list(found) == [f"units.K1.tags.{key}"]
    assert said in found[f"units.K1.tags.{key}"]
