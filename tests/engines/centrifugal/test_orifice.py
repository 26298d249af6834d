import pytest

from app.engines.centrifugal import Orifice
from app.engines.gas import Gas
from app.errors import InputError, NoSolutionError

GAS = Gas({"methane": 1})
UPSTREAM = GAS.state(40e5, 290)


@pytest.mark.parametrize(
    ("taps", "pipe_m", "bore_m", "flow_kg_s"),
    [
        ("flange", 0.3, 0.18, 19.693920),
        ("corner", 0.3, 0.18, 19.707335),
        ("radius", 0.3, 0.18, 19.758159),
        ("flange", 0.06, 0.03, 0.5279590),
    ],
)
def test_the_flow_is_that_of_the_fluids_library(taps, pipe_m, bore_m, flow_kg_s):
    """fluids 1.3.1, ISO 5167 orifice, given the same density, viscosity and isentropic exponent."""
    plate = Orifice(bore_m=bore_m, pipe_diameter_m=pipe_m, taps=taps)
    assert plate.mass_flow_kg_s(GAS, UPSTREAM, 25e3) == pytest.approx(flow_kg_s, rel=1e-5)


def test_a_transmitter_below_its_zero_is_no_flow():
    assert Orifice(bore_m=0.18, pipe_diameter_m=0.3).mass_flow_kg_s(GAS, UPSTREAM, -20) == 0


def test_what_the_standard_does_not_cover_is_refused():
    with pytest.raises(InputError, match="calibrated"):
        Orifice(bore_m=0.29, pipe_diameter_m=0.3)
    with pytest.raises(NoSolutionError, match="quarter"):
        Orifice(bore_m=0.18, pipe_diameter_m=0.3).mass_flow_kg_s(GAS, UPSTREAM, 20e5)
