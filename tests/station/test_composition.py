import pytest

from app.engines.gas import Gas
from tests.support.station_files import mistakes, parsed

ANALYSIS = "{ methane = 95, ethane = 4, nitrogen = 1 }"


@pytest.mark.parametrize(
    "written",
    [
        "{ C1 = 90, CO2 = 5, iC4 = 3, n_hexane = 2 }",
        '{ CH4 = 0.9, "Carbon Dioxide" = 0.05, i-butane = 0.03, "C6+" = 0.02 }',
        '{ Methane = "90 %", "CO₂" = "5,0", isobutane = "3 mol%", C6 = 1.5, hexanes_plus = 0.5 }',
        "{ methane = 89.1, co2 = 4.95, ic4 = 2.97, nC6 = 1.98, helium = 0 }",
    ],
)
def test_laboratory_names_and_scales_give_the_same_gas(written):
    fractions = dict(parsed((ANALYSIS, written)).gas.mole_fractions)
    assert fractions == pytest.approx({"methane": 0.9, "carbon_dioxide": 0.05, "isobutane": 0.03, "n_hexane": 0.02})


def test_air_and_gravity_are_gases():
    assert parsed((ANALYSIS, '"Air"')).gas == Gas.air()
    assert parsed((ANALYSIS, "{ specific_gravity = 0.65 }")).gas.specific_gravity == pytest.approx(0.65, abs=2e-3)


@pytest.mark.parametrize(
    ("written", "key", "said"),
    [
        ("{ methane = 90, ethane = 4 }", "gas", "add up to 94"),
        ("{ methane = 0 }", "gas", "add up to 0"),
        ('{ methane = "1 %" }', "gas", "add up to 1"),
        ("{ methane = 101, ethane = -1 }", "gas.ethane", "negative"),
        ("{ methane = nan }", "gas.methane", "finite"),
        ("{ methane = true }", "gas.methane", "number"),
        ("{ methane = 50, C1 = 50 }", "gas.C1", "already given as methane"),
        ("{ methan = 100 }", "gas.methan", 'Did you mean "methane"?'),
        ("{ methane = 99, C02 = 1 }", "gas.C02", 'Did you mean "carbon_dioxide"?'),
        ('{ methane = 100, base_pressure = "1 bara" }', "gas.base_pressure", "above the first"),
        ("{ specific_gravity = 0.6, methane = 100 }", "gas.methane", "cannot stand beside"),
        ("{ specific_gravity = 65 }", "gas.specific_gravity", "gravity"),
        ('"steam"', "gas", '"air"'),
        ("{}", "gas", "mole percent"),
    ],
)
def test_a_doubtful_gas_is_refused(written, key, said):
    found = mistakes((ANALYSIS, written))
    assert list(found) == [key]
    assert said in found[key]
