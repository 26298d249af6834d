import json
import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.engines.gas import COMPONENTS, Gas, GasStateError
from app.errors import InputError
from tests.support.paths import shared

PIPELINE = Gas({"methane": 93, "ethane": 4.2, "propane": 1.1, "nitrogen": 1.0, "carbon_dioxide": 0.7})
PROPANE = Gas({"propane": 1})


def nist():
    return json.loads(shared("reference/gas/nist-aga8.json").read_text())


def nist_gas(amounts):
    return Gas({name if name in COMPONENTS else f"n_{name}": amount for name, amount in amounts.items()})


def test_every_property_matches_the_nist_check_point():
    point = nist()["check_point"]["gerg2008"]
    gas, values = nist_gas(point["mole_fractions"]), point["values"]
    mass = values["mm"] / 1e3
    assert gas.molar_mass_kg_mol == pytest.approx(mass, rel=1e-10)
    per_kg = [values[key] / mass for key in ("H", "s", "Cp", "Cv")]
    expected = (50e6, 400, values["D"] * values["mm"], values["Z"], *per_kg, values["Kappa"], values["W"])
    assert gas.state(50e6, 400) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("name", ["gulf_coast", "amarillo", "ekofisk", "high_n2", "high_co2"])
def test_z_and_sound_speed_match_the_nist_example_gases(name):
    example = nist()["example_gases"]["gases"][name]
    gas = nist_gas(example["mole_percent"])
    for key, field, tolerance in (("z", "z", 1e-6), ("sound_speed_m_s", "speed_of_sound_m_s", 1e-3)):
        for row in example[key]:
            state = gas.state(row["P_MPa"] * 1e6, row["T_K"])
            assert getattr(state, field) == pytest.approx(row["gerg2008"], abs=tolerance)


def test_air_has_the_density_of_the_standard_atmosphere():
    assert Gas.air().standard_density_kg_m3(101325, 288.15) == pytest.approx(1.225, rel=1e-3)
    assert Gas.air().specific_gravity == pytest.approx(1)


def test_a_vapour_that_would_condense_at_base_conditions_still_has_a_standard_density():
    pentane = Gas({"n_pentane": 1})
    ideal = 101325 * 0.07214878 / (8.314472 * 288.15)
    assert ideal < pentane.standard_density_kg_m3(101325, 288.15) < 1.08 * ideal
    with pytest.raises(GasStateError):
        pentane.standard_density_kg_m3(101325, 15)


def test_heating_value_and_carbon_dioxide_follow_the_composition():
    methane, diluted = Gas({"methane": 1}), Gas({"methane": 1, "carbon_dioxide": 1})
    assert methane.lower_heating_value_j_kg == pytest.approx(50.03e6, rel=1e-3)
    assert methane.combustion_co2_kg_kg == pytest.approx(44.01 / 16.043, rel=1e-3)
    assert diluted.lower_heating_value_j_kg == pytest.approx(50.03e6 * 16.043 / 60.053, rel=1e-3)
    assert diluted.combustion_co2_kg_kg == pytest.approx(2 * 44.01 / 60.053, rel=1e-3)


@pytest.mark.parametrize(
    ("gas", "pressure_pa", "temperature_k", "micropascal_s"),
    [  # CoolProp 8.1.0
        (Gas.air(), 1e5, 300, 18.537),
        (Gas.air(), 1e6, 316, 19.429),
        (PIPELINE, 1e5, 300, 11.095),
        (PIPELINE, 7e6, 288, 12.527),
        (PIPELINE, 20e6, 320, 19.323),
        (Gas({"carbon_dioxide": 1}), 40e6, 400, 56.574),
        (Gas({"hydrogen": 1}), 7e6, 288, 8.767),
        (Gas({"n_butane": 1}), 1e5, 300, 7.452),
    ],
)
def test_viscosity_is_within_two_percent_of_coolprop(gas, pressure_pa, temperature_k, micropascal_s):
    assert gas.viscosity_pa_s(pressure_pa, temperature_k) == pytest.approx(micropascal_s * 1e-6, rel=0.02)


@pytest.mark.parametrize(
    ("amounts", "words"),
    [
        ({"methan": 1}, "Did you mean methane"),
        ({"methane": 1, "ethane": -0.1}, "ethane"),
        ({"methane": math.nan}, "methane"),
        ({}, "no components"),
    ],
)
def test_a_wrong_composition_is_named(amounts, words):
    with pytest.raises(InputError, match=words):
        Gas(amounts)


@given(st.dictionaries(st.sampled_from(COMPONENTS), st.floats(1e-6, 100), min_size=1))
def test_a_gas_is_a_value_that_survives_pickling(amounts):
    gas = Gas(amounts)
    copy = pickle.loads(pickle.dumps(gas))
    assert len({gas, copy, Gas(gas.mole_fractions), Gas(dict(reversed(amounts.items())))}) == 1
    assert copy.state(1e5, 650) == gas.state(1e5, 650)


@pytest.mark.parametrize(
    ("pressure_pa", "temperature_k"),
    [(0, 300), (-1e5, 300), (71e6, 300), (1e5, 59), (1e5, 701), (math.nan, 300), (1e5, math.nan), (math.inf, 300)],
)
def test_a_state_out_of_range_is_refused(pressure_pa, temperature_k):
    with pytest.raises(GasStateError, match="outside the range"):
        PIPELINE.state(pressure_pa, temperature_k)


def test_the_error_keeps_its_numbers_across_processes():
    with pytest.raises(GasStateError) as caught:
        PROPANE.state(2e6, 300)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.cause, error.pressure_pa, error.temperature_k) == ("The gas is liquid", 2e6, 300)
    assert "20 bara (290.08 psia) and 26.85 °C" in str(error)


def test_threads_do_not_see_each_others_states():
    points = [(1e5 * n, 280.0 + n) for n in range(1, 200)] * 5
    alone = [PIPELINE.state(*point) for point in points]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            results = list(pool.map(lambda _: [PIPELINE.state(*point) for point in points], range(4)))
    finally:
        sys.setswitchinterval(interval)
    assert results == [alone] * 4


@given(
    st.sampled_from([PIPELINE, Gas.air(), Gas({"carbon_dioxide": 1}), Gas({"hydrogen": 1})]),
    st.floats(1e3, 70e6),
    st.floats(306, 700),
    st.none() | st.floats(),
)
def test_the_solvers_find_the_state_from_any_guess(gas, pressure_pa, temperature_k, guess_k):
    state = gas.state(pressure_pa, temperature_k)
    by_entropy = gas.state_at_entropy(pressure_pa, state.entropy_j_kg_k, guess_k)
    by_enthalpy = gas.state_at_enthalpy(pressure_pa, state.enthalpy_j_kg, guess_k)
    assert (by_entropy.temperature_k, by_enthalpy.temperature_k) == pytest.approx((temperature_k,) * 2, abs=1e-5)


def test_argon_follows_the_closed_form_isentrope():
    argon = Gas({"argon": 1})
    end = argon.state_at_entropy(300, argon.state(100, 300).entropy_j_kg_k)
    assert end.temperature_k == pytest.approx(300 * 3**0.4, rel=1e-5)


@pytest.mark.parametrize(("guess_k", "most"), [(None, 4), (374.0, 3)])
def test_the_solvers_need_few_states(monkeypatch, guess_k, most):
    wanted, calls, state = PIPELINE.state(8e6, 370), [], Gas.state
    monkeypatch.setattr(Gas, "state", lambda *arguments: calls.append(arguments) or state(*arguments))
    PIPELINE.state_at_entropy(8e6, wanted.entropy_j_kg_k, guess_k)
    PIPELINE.state_at_enthalpy(8e6, wanted.enthalpy_j_kg, guess_k)
    assert len(calls) <= 2 * most


def test_the_solvers_reach_vapour_just_above_its_dew_point_but_not_below():
    vapour = PROPANE.state(1e6, 300.3)
    assert PROPANE.state_at_entropy(1e6, vapour.entropy_j_kg_k, 250).temperature_k == pytest.approx(300.3)
    with pytest.raises(GasStateError, match="liquid"):
        PROPANE.state_at_enthalpy(1e6, vapour.enthalpy_j_kg - 50e3)


@pytest.mark.parametrize("enthalpy_j_kg", [1e8, -1e8, math.nan])
def test_an_enthalpy_out_of_range_is_refused(enthalpy_j_kg):
    with pytest.raises(GasStateError, match="outside the range"):
        Gas({"helium": 1}).state_at_enthalpy(1e6, enthalpy_j_kg)
