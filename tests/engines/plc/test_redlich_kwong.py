import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from app.engines.gas import Gas
from app.engines.plc.redlich_kwong import compressibility, largest_root
from app.errors import NoSolutionError


def numpy_roots(a, b):
    roots = np.roots([1, -1, a - b - b * b, -a * b])
    return sorted(roots[abs(roots.imag) < 1e-9].real)


@given(st.floats(0.001, 3), st.floats(0.001, 0.8))
@example(0.0, 0.0)
def test_the_closed_form_agrees_with_a_general_root_finder(a, b):
    assert largest_root(a, b) == pytest.approx(numpy_roots(a, b)[-1], abs=1e-6)


@pytest.mark.parametrize(("a", "b"), [(0.1, 0.01), (0.3, 0.045), (0.34, 0.058), (0.3, 0.04)])
def test_takes_the_gas_root_where_there_are_three(a, b):
    roots = numpy_roots(a, b)
    assert len(roots) == 3
    assert largest_root(a, b) == pytest.approx(roots[-1])


def test_z_is_one_third_at_the_critical_point_where_all_roots_meet():
    assert compressibility(1, 1) == pytest.approx(1 / 3, abs=1e-4)


@pytest.mark.parametrize(("pressure_pa", "temperature_k"), [(1e5, 290), (4e6, 290), (7e6, 330)])
def test_methane_is_within_one_percent_of_gerg_2008(pressure_pa, temperature_k):
    expected = Gas({"methane": 1.0}).state(pressure_pa, temperature_k).z
    assert compressibility(pressure_pa / 4.5992e6, temperature_k / 190.564) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("state", "cause"), [((1, 0.8), "liquid"), ((11, 1.5), "range"), ((0, 1.5), "range"), ((np.nan, 1.5), "range")]
)
def test_a_state_that_it_cannot_judge_is_reported_and_not_floored(state, cause):
    with pytest.raises(NoSolutionError, match=cause):
        compressibility(*state)
