import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from app.engines.centrifugal import NotCompressingError, compress_by_head, compress_to_pressure, compression_between
from app.engines.gas import Gas

CO2 = {"carbon_dioxide": 1}
METHANE = Gas({"methane": 1})


def between(fractions, ps, ts, pd, td):
    gas = Gas(fractions)
    return compression_between(gas, gas.state(ps, ts), gas.state(pd, td))


def test_the_published_cases_are_met():
    """From the tests of petrobras/ccp: its multi-step figure for a PTC 10 case, and Huntington's for CO2."""
    rich = {"methane": 0.86, "ethane": 0.1125, "propane": 0.0075, "nitrogen": 0.004, "carbon_dioxide": 0.016}
    dense = between(rich, 17378.9e3, 310.93, 44815.9e3, 410.93)
    assert (dense.head_j_kg, dense.efficiency) == (pytest.approx(146366.18, rel=5e-4), pytest.approx(0.59299, abs=1e-4))
    sour = between({"carbon_dioxide": 0.76064, "nitrogen": 0.23581, "oxygen": 0.00284}, 1.839e5, 291.5, 5.902e5, 405.7)
    assert (sour.head_j_kg, sour.efficiency) == (pytest.approx(82951.47, rel=1e-4), pytest.approx(0.798524, abs=1e-4))


@pytest.mark.parametrize(
    ("fractions", "ends", "head", "efficiency"),
    [
        (CO2, (75.84e5, 310, 413.7e5, 460.644), 80492, 0.64),
        (CO2, (27.6e5, 310.9, 82.7e5, 428.574), 66832, 0.70),
        (CO2, (140e5, 313, 400e5, 348.855), 32283, 0.70),
        ({"carbon_dioxide": 70, "methane": 30}, (150e5, 313, 500e5, 398.02), 73459, 0.72),
        ({"carbon_dioxide": 85, "methane": 10, "nitrogen": 5}, (90e5, 308, 250e5, 387.611), 45869, 0.78),
        ({"carbon_dioxide": 45, "methane": 45, "ethane": 6, "propane": 4}, (250e5, 313, 550e5, 368.144), 65285, 0.65),
    ],
)
def test_dense_carbon_dioxide_agrees_with_a_path_integrated_on_coolprop(fractions, ends, head, efficiency):
    """The discharge temperatures and heads are from scipy's solve_ivp on CoolProp 8.1's HEOS."""
    found = between(fractions, *ends)
    assert (found.head_j_kg, found.efficiency) == (pytest.approx(head, rel=3e-4), pytest.approx(efficiency, abs=1e-3))


def test_an_ideal_gas_follows_the_closed_form():
    argon = Gas({"argon": 1})
    found = compress_to_pressure(argon, argon.state(100, 300), 300, 0.8)
    assert found.discharge.temperature_k == pytest.approx(300 * 3 ** (0.4 / 0.8), rel=1e-5)
    assert found.head_j_kg == pytest.approx(8.314462 / 0.039948 * 300 / 0.5 * (3**0.5 - 1), rel=1e-4)


@pytest.mark.parametrize(("ps", "ts"), [(77e5, 305.5), (80e5, 308), (60e5, 297)])
def test_beside_the_critical_point_the_path_is_still_the_integral_of_v_dp(ps, ts):
    gas = Gas(CO2)
    suction = gas.state(ps, ts)

    def rise(log_p, enthalpy):
        return math.exp(log_p) / gas.state_at_enthalpy(math.exp(log_p), enthalpy[0], 330).density_kg_m3 / 0.75

    end = solve_ivp(rise, (math.log(ps), math.log(220e5)), [suction.enthalpy_j_kg], rtol=1e-8, first_step=0.01).y[0, -1]
    head = 0.75 * (end - suction.enthalpy_j_kg)
    assert compress_to_pressure(gas, suction, 220e5, 0.75).head_j_kg == pytest.approx(head, rel=1e-4)
    assert compress_by_head(gas, suction, head, 0.75).discharge.pressure_pa == pytest.approx(220e5, rel=1e-4)
    measured = compression_between(gas, suction, gas.state_at_enthalpy(220e5, end))
    assert measured.efficiency == pytest.approx(0.75, abs=1e-4)


@given(
    st.sampled_from([METHANE, Gas(CO2), Gas.air(), Gas({"carbon_dioxide": 6, "methane": 4})]),
    st.floats(1e5, 150e5),
    st.floats(306, 340),
    st.floats(1.01, 4),
    st.floats(0.6, 0.99),
)
def test_prediction_and_measurement_undo_each_other(gas, ps, ts, ratio, efficiency):
    suction = gas.state(ps, ts)
    forward = compress_to_pressure(gas, suction, ratio * ps, efficiency)
    assert compression_between(gas, suction, forward.discharge)[2:] == pytest.approx(forward[2:], rel=2e-4)
    assert compress_by_head(gas, suction, forward.head_j_kg, efficiency).pressure_ratio == pytest.approx(
        ratio, rel=1e-4
    )


def test_no_head_leaves_the_gas_as_it_was():
    suction = METHANE.state(40e5, 290)
    assert compress_by_head(METHANE, suction, 0, 0.8).discharge == suction
    assert compress_to_pressure(METHANE, suction, 40e5, 0.8).head_j_kg == 0


@pytest.mark.parametrize(
    ("pd", "td", "status"),
    [
        (30e5, 350, "suction_above_discharge"),
        (40e5, 350, "suction_above_discharge"),
        (80e5, 320, "impossible_efficiency"),
        (80e5, 280, "impossible_efficiency"),
        (40.01e5, 400, "impossible_efficiency"),
    ],
)
def test_states_that_no_compressor_gives_are_named(pd, td, status):
    with pytest.raises(NotCompressingError) as refusal:
        between({"methane": 1}, 40e5, 290, pd, td)
    assert refusal.value.status == status
