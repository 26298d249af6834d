"""Dew points and liquid fractions are from CoolProp 8.1.0."""

import random

import pytest

from app.engines.gas import Gas, GasStateError
from app.engines.gas.peng_robinson import PengRobinson
from app.engines.gas.phase import NEGLIGIBLE_LIQUID_MOLE_FRACTION, PhaseMap

RICH = {"methane": 0.7, "ethane": 0.12, "propane": 0.1, "n_butane": 0.05, "n_pentane": 0.03}
LEAN = {"methane": 0.95, "ethane": 0.04, "propane": 0.009, "n_hexane": 0.001}
IMPURE_CO2 = {"carbon_dioxide": 0.9, "nitrogen": 0.1}


def humid_air(water):
    return {"nitrogen": 0.79 * (1 - water), "oxygen": 0.21 * (1 - water), "water": water}


@pytest.mark.parametrize(
    ("fractions", "pressure_pa", "temperature_k", "cause"),
    [
        ({"propane": 1}, 1.2e6, 300, "is liquid"),  # where GERG-2008 has a metastable vapour root
        ({"propane": 1}, 20e6, 300, "is liquid"),
        ({"carbon_dioxide": 1}, 6e6, 288, "is liquid"),
        ({"methane": 1}, 1e5, 100, "is liquid"),
        ({"water": 1}, 1e5, 300, "is liquid"),
        ({"n_decane": 1}, 1e3, 280, "is liquid"),
        ({"methane": 0.999, "n_decane": 0.001}, 15e6, 70, "is liquid"),
        (RICH, 20e6, 230, "is liquid"),
        (RICH, 4e6, 270, "is partly liquid"),
        (humid_air(0.02), 8e5, 300, "is partly liquid"),
    ],
)
def test_liquid_is_refused(fractions, pressure_pa, temperature_k, cause):
    with pytest.raises(GasStateError, match=cause):
        Gas(fractions).state(pressure_pa, temperature_k)


@pytest.mark.parametrize(
    ("fractions", "pressure_pa", "temperature_k", "least_kg_m3"),
    [
        (IMPURE_CO2, 40e6, 313, 750),
        ({"carbon_dioxide": 1}, 40e6, 310, 900),
        (LEAN, 45e6, 290, 250),
        (RICH, 45e6, 310, 350),
        ({"water": 1}, 1e5, 380, 0.5),
    ],
)
def test_dense_gas_and_steam_pass(fractions, pressure_pa, temperature_k, least_kg_m3):
    assert least_kg_m3 < Gas(fractions).state(pressure_pa, temperature_k).density_kg_m3 < 1.25 * least_kg_m3


@pytest.mark.parametrize(
    ("fractions", "pressure_pa", "temperature_k"), [(LEAN, 4e6, 240), ({"methane": 0.999, "water": 0.001}, 6e6, 285)]
)
def test_a_trace_of_liquid_passes(fractions, pressure_pa, temperature_k):
    assert PhaseMap(fractions).split(pressure_pa, temperature_k).liquid_mole_fraction > 0
    assert 0.7 < Gas(fractions).state(pressure_pa, temperature_k).z < 1


@pytest.mark.parametrize(
    ("fractions", "pressure_pa", "dew_k", "within_k"),
    [
        ({"propane": 1}, 1e5, 230.74, 0.4),
        ({"propane": 1}, 3e6, 350.86, 0.4),
        ({"carbon_dioxide": 1}, 1e6, 233.03, 0.4),
        ({"carbon_dioxide": 1}, 7e6, 301.83, 0.4),
        (IMPURE_CO2, 5e6, 280.32, 0.5),
        (RICH, 1e6, 285.59, 2),
        (RICH, 6e6, 324.18, 2),
        (LEAN, 4e6, 246.94, 2.5),
        (humid_air(0.023489), 1e5, 293.15, 0.5),
        (humid_air(0.0016855), 5e6, 313.15, 0.5),
    ],
)
def test_dew_points_agree_with_coolprop(fractions, pressure_pa, dew_k, within_k):
    phases = PhaseMap(fractions)
    assert phases.split(pressure_pa, dew_k + within_k).liquid_mole_fraction == 0
    assert phases.split(pressure_pa, dew_k - within_k).liquid_mole_fraction > 0


def test_the_liquid_fraction_agrees_with_coolprop():
    assert PhaseMap(RICH).split(4e6, 270).liquid_mole_fraction == pytest.approx(0.2001, abs=0.01)


@pytest.mark.parametrize("fractions", [RICH, IMPURE_CO2, {"ethane": 1.0}, humid_air(0.01)])
def test_remembered_cells_give_the_verdict_of_a_flash(fractions):
    phases, draw, verdicts = PhaseMap(fractions), random.Random(1), set()
    for _ in range(150):
        point = 10 ** draw.uniform(6, 7.2), draw.uniform(260, 370)
        is_gas = phases.split(*point).liquid_mole_fraction <= NEGLIGIBLE_LIQUID_MOLE_FRACTION
        assert (phases.objection(*point) is None) == is_gas
        verdicts.add(is_gas)
    assert verdicts == {True, False}


def test_a_state_near_an_earlier_one_needs_no_flash(monkeypatch):
    phases = PhaseMap(RICH)
    assert phases.objection(6e6, 336) is None
    monkeypatch.delattr(PengRobinson, "split")
    assert phases.objection(6.001e6, 337) is None
