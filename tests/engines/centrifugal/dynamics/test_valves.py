import math

import pytest
from fluids.control_valve import size_control_valve_g
from fluids.fittings import Kv_to_Cv
from hypothesis import given, settings
from hypothesis import strategies as st

from app.engines.centrifugal.dynamics import ControlValve, EmergencyShutdown, Trim, simulate
from app.engines.centrifugal.dynamics.valves import gas_flow_kg_s
from tests.support.trains import START, TRAIN, with_valve

R = 8.314462618


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    inlet_pa=st.floats(1e5, 2e7),
    drop=st.floats(0.01, 0.95),
    molar_mass=st.floats(4, 44),
    gamma=st.floats(1.1, 1.6),
    z=st.floats(0.7, 1.05),
    xt=st.floats(0.2, 0.9),
)
def test_flow_agrees_with_the_fluids_package_choked_or_not(inlet_pa, drop, molar_mass, gamma, z, xt):
    outlet_pa, density = inlet_pa * (1 - drop), inlet_pa * molar_mass / 1e3 / (z * R * 320)
    flow_kg_s = gas_flow_kg_s(600, inlet_pa, outlet_pa, density, gamma, xt)
    normal_m3_s = flow_kg_s / (101325 * molar_mass / 1e3 / (R * 273.15))
    kv = size_control_valve_g(
        T=320, MW=molar_mass, mu=1e-5, gamma=gamma, Z=z, P1=inlet_pa, P2=outlet_pa, Q=normal_m3_s, xT=xt
    )
    assert Kv_to_Cv(kv) == pytest.approx(600, rel=0.003)  # the standard's constants have three digits


@pytest.mark.parametrize("trim", Trim)
def test_every_trim_shuts_tight_and_opens_steadily(trim):
    shares = [trim.capacity(step / 20) for step in range(21)]
    assert (shares[0], shares[-1]) == (0, 1)
    assert shares == sorted(set(shares))


def test_trims_differ_at_half_travel():
    assert Trim.EQUAL_PERCENTAGE.capacity(0.5) < Trim.LINEAR.capacity(0.5) < Trim.QUICK_OPENING.capacity(0.5)


def test_valve_is_63_percent_open_when_equation_5_says():
    train = with_valve(TRAIN, port_m=4 * 0.0254, delay_s=0.1)
    position = {round(s.time_s, 2): s.valve_position for s in simulate(train, START, EmergencyShutdown(), 1).samples}
    assert position[0.1] == pytest.approx(0, abs=1e-6)
    assert position[0.3] == pytest.approx(1 - 1 / math.e, abs=0.002)  # 100 + 100·√4 ms


def test_stroke_time_limits_the_stem():
    train = with_valve(TRAIN, stroke_s=2.0, delay_s=0.0)
    assert simulate(train, START, EmergencyShutdown(), 1).samples[-1].valve_position == pytest.approx(0.5, abs=0.002)


def test_a_valve_without_a_port_is_slower_the_larger_it_is():
    assert ControlValve(cv=3000).lag_s > ControlValve(cv=300).lag_s
