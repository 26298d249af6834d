"""Tags that are named after another machine."""

import pytest

from app.operations.wiring.other_machines import tags_of_other_machines
from app.station import parse_station
from tests.support.small_station import unit_text

ROLES = ("suction_pressure", "discharge_pressure", "suction_temperature", "speed", "current_step")
UNITS = ("psig", "psig", "degF", "rpm", "")


def doubts(own, others, *nodes):
    text = 'gas = { methane = 1 }\n[links.plc]\nurl = "opc.tcp://127.0.0.1:1"\n'
    text += unit_text(own).partition(f"[units.{own}.tags]")[0] + f'[units.{own}.tags]\nlink = "plc"\n'
    for role, unit, node in zip(ROLES, UNITS, nodes, strict=True):
        text += f'{role} = {{ node = "nsu=urn:K9;s={node}"' + (f', unit = "{unit}" }}\n' if unit else " }\n")
    text += 'step_loads = { node = "ns=2;i=7", unit = "hp" }\nwatchdog = { node = "ns=2;i=8" }\n'
    return tags_of_other_machines(parse_station(text, "a.toml").units[own], [own, *others])


def test_one_tag_of_the_machine_next_door_is_doubted():
    found = doubts("K-101", ["K102"], "K101.Ps", "K102.Pd", "K101.Ts", "K101.N", "K101.Step")
    assert found == {"discharge_pressure": "the tag is named after K102. Check that it is meant for K-101"}


def test_so_are_all_when_two_machines_are_mixed_up():
    assert tuple(doubts("U1", ["U2"], "U02_Ps", "U02_Pd", "U02_Ts", "U02_N", "U02_Step")) == ROLES


def test_so_is_the_odd_one_out_where_the_plc_has_its_own_names():
    found = doubts("North", [], "Unit3.Ps", "Unit3.Pd", "Unit3.Ts", "Unit4.N", "Unit3.Step")
    assert list(found) == ["speed"]
    assert "machine 4, and most others name 3" in found["speed"]


@pytest.mark.parametrize(
    ("own", "others", "nodes"),
    [
        ("K1", ["K10", "K9"], ("Header.Ps", "K1.Pd", "K1.Ts", "K1.N", "K1.Step")),
        ("1", ["2"], ("PT_2", "Stage2.Pd", "Ts", "N", "Step")),
        ("A", ["B"], ("M100", "M104", "M108", "Pump_B", "M116")),
    ],
)
def test_a_header_a_stage_a_namespace_or_a_memory_word_is_no_machine(own, others, nodes):
    assert doubts(own, others, *nodes) == {}
