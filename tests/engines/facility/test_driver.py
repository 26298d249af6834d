import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.engines.facility import Driver
from app.errors import InputError

CURVE = ((0.5, 0.25), (0.75, 0.29), (1.0, 0.32))
TURBINE = Driver(type="gas_turbine", rated_power_w=8e6, derate_per_k=0.007, max_power_w=8.8e6, part_load=CURVE)


@pytest.mark.parametrize(
    ("ambient_k", "power_w"), [(None, 8e6), (308.15, 6.88e6), (278.15, 8.56e6), (240, 8.8e6), (900, 0)]
)
def test_available_power_falls_with_the_ambient_and_is_capped_in_the_cold(ambient_k, power_w):
    assert TURBINE.available_power_w(ambient_k) == pytest.approx(power_w)


def test_fuel_follows_the_curve_and_an_unloaded_turbine_still_burns():
    assert TURBINE.fuel_kg_s(4e6, 50e6) == pytest.approx(4e6 / 0.25 / 50e6)
    assert TURBINE.fuel_kg_s(8e6, 50e6) == pytest.approx(0.5)
    assert TURBINE.input_power_w(0) == pytest.approx(8e6 * (2 - 2 * (0.75 / 0.29 - 2)))


@given(st.floats(0, 9e6))
def test_power_at_a_fuel_flow_inverts_the_curve(power_w):
    assert TURBINE.power_at_fuel_w(TURBINE.fuel_kg_s(power_w, 47e6), 47e6) == pytest.approx(power_w, abs=1e-3)


def test_a_motor_burns_nothing_and_a_missing_curve_gives_no_figure():
    motor = Driver(type="motor", rated_power_w=1e6, part_load=((1.0, 0.96),))
    assert (motor.fuel_kg_s(5e5, 50e6), motor.available_power_w(320)) == (0, 1e6)
    assert motor.input_power_w(4.8e5) == pytest.approx(5e5)
    assert Driver(type="gas_engine", rated_power_w=1e6).fuel_kg_s(5e5, 50e6) is None


def test_a_curve_that_burns_less_for_more_power_is_refused():
    with pytest.raises(InputError, match="no more energy at 100% load than at 50%"):
        Driver(type="gas_turbine", rated_power_w=1e6, part_load=((0.5, 0.1), (1.0, 0.3)))
