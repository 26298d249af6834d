"""Suggestions by name, on naming schemes as PLC programmers write them. The expected roles are model-labelled."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.links.inspection import Child
from app.operations.wiring.roles import unit_for
from app.operations.wiring.suggestions import candidates, for_each_step
from app.station.links.tag_keys import TagRole
from app.station.recip.unit import ROLES

MORE = ROLES | {"stage_2_suction_temperature": TagRole(("temperature",)), "heartbeat": TagRole()}
NOT_A_ROLE = """SuctPress_SP SuctPressHiAlm LubeOilPress U1_PAHH_Disch JW_Outlet_Temp Fuel_Inlet_Press Alarms.SuctPress
Stg3SuctPress Speed_Limit PT_101 SuctFilterDP Setpoints_Ps WDogEcho"""


def tags(*names):
    return [Child(name, (name,), is_tag=True) for name in names]


def best(found):
    return {role: listed[0].node for role, listed in found.items() if listed}


@pytest.mark.parametrize(
    ("role", "names"),
    [
        (
            "suction_pressure",
            "SuctPress PT_101_SUCT Ps U1_Suction_Pressure_PV SUCTPRESS InletPress K1.Suction.Press.PV",
        ),
        ("suction_pressure", "PIT1001_Suction U1_STG1_SUCT_P P_Suct rSuctionPressure Program:Main.U1_Ps"),
        ("discharge_pressure", "DischPress Pd PT_102_DISCH U1DischargePressure Outlet_PSIG DSCH_PRS P2"),
        ("suction_temperature", "Ts SuctTemp TT_101_SUCT TE101_Inlet Suction_Gas_Temp"),
        ("stage_2_suction_temperature", "Stg2SuctTemp U1_2nd_Stage_Suct_Temp STAGE2_TS Ts2"),
        ("speed", "RPM EngineSpeed ST_101 U1_SPD Motor_RPM"),
        ("current_step", "LoadStep Step CurStep ActiveLoadStep U1_LS StepNo"),
        ("watchdog", "WDog Watchdog PC_WatchDog WD U1_WDT_Cnt"),
        ("heartbeat", "Heartbeat PLC_HB LifeBit HeartBeatCounter"),
        ("power", "BHP MotorKW U1_Power JT_101"),
    ],
)
def test_the_fields_abbreviations_are_understood(role, names):
    for name in names.split():
        found = best(candidates(tags(name), MORE, "U1", [], 4))
        assert found.get(role) == name, (name, found)
        assert found.keys() <= {role, "step_loads"}, (name, found)  # only the PLC can say whether it is an array


@pytest.mark.parametrize("name", NOT_A_ROLE.split())
def test_setpoints_alarms_and_other_systems_are_not_suggested(name):
    assert best(candidates(tags(name), MORE, "U1", [], 4)) == {}


def test_each_unit_gets_its_own_tags_and_never_a_neighbours():
    plc = tags("U1_Ps", "U10_Ps", "Unit2.SuctPress", "U3_RPM", "Header_Disch_Press")
    for unit, own in (("U1", "U1_Ps"), ("U10", "U10_Ps"), ("K2", "Unit2.SuctPress")):
        found = candidates(plc, ROLES, unit, {"U1", "U10", "K2"} - {unit}, 4)
        assert [each.node for each in found["suction_pressure"]] == [own]
        assert best(found) == {"suction_pressure": own, "discharge_pressure": "Header_Disch_Press"}


def test_a_unit_is_offered_a_headers_pressure_but_no_speed_or_watchdog_of_anything_else():
    found = candidates(tags("U1.Pd", "C1.Speed", "T1.Speed", "Station.Watchdog", "Station.Ps"), ROLES, "U1", [], 4)
    assert best(found) == {"discharge_pressure": "U1.Pd", "suction_pressure": "Station.Ps"}
    assert (found["suction_pressure"][0].is_common, found["discharge_pressure"][0].is_common) == (True, False)


def test_a_lone_unit_takes_the_tags_of_a_plcs_only_machine_but_does_not_choose_among_several():
    assert best(candidates(tags("K301_Ps"), ROLES, "U1", [], 1)) == {"suction_pressure": "K301_Ps"}
    assert best(candidates(tags("K301_Ps", "K302_Ps"), ROLES, "U1", [], 1)) == {}


@pytest.mark.parametrize(
    ("form", "first", "pattern"),
    [
        ('s="U1"."Load{}"', 1, 's="U1"."Load{step}"'),
        ("U1.StepHP[{}]", 0, "U1.StepHP[{step-1}]"),
        ("U1_LoadStep{:02}_BHP", 1, "U1_LoadStep{step:02}_BHP"),
    ],
)
def test_numbered_tags_are_one_suggestion_and_only_if_every_step_has_one(form, first, pattern):
    plc = tags(*(form.format(first + at) for at in range(12)))
    assert best(candidates(plc, ROLES, "U1", [], 12)) == {"step_loads": pattern}
    assert pattern not in best(candidates(plc, ROLES, "U1", [], 13)).values()


@pytest.mark.parametrize("node", ["i=1", "ns=3;i=1", "U1.Loads", "s=Stage1", "Load7"])
def test_a_number_that_counts_something_else_is_no_pattern(node):
    assert for_each_step(node) == node


@pytest.mark.parametrize(
    ("stated", "name", "unit", "note"),
    [
        ("kPaa", "Ps_psig", "kPaa", "states this"),
        ("bar", "Ps", "barg", "gauge, not absolute"),
        ("", "Suct_PSIA", "psia", "from the name"),
        ("°C", "Ps", "psig", "does not fit"),
        ("", "Ps", "psig", "a guess"),
    ],
)
def test_a_unit_says_where_it_comes_from(stated, name, unit, note):
    found = unit_for(ROLES["suction_pressure"], stated, name, "us")
    assert found[0] == unit
    assert note in found[1]


@given(st.lists(st.text('SuctPresLoad01[]._ =iUK"é', max_size=24), max_size=8), st.integers(1, 3))
def test_any_names_give_only_tags_that_the_plc_has(names, steps):
    for listed in candidates(tags(*names), ROLES, "U1", ["K1"], steps).values():
        assert {each.first_node for each in listed} <= set(names)


def test_an_oil_or_jacket_water_tag_is_not_the_gass_water():
    found = candidates(tags("U3.Oil", "U3.JacketWater", "U3.Alarm"), {"gas_water": TagRole()}, "U3", (), 1)
    assert found == {"gas_water": []}
