import math

import numpy as np
import pytest

from app.engines.gas import Gas
from app.engines.recip.stages.isentrope import IsentropeTable
from tests.engines.recip.machines import PIPELINE_GAS


@pytest.mark.parametrize(
    ("gas", "suction_pa", "suction_k"),
    [(PIPELINE_GAS, 5e5, 320), (PIPELINE_GAS, 4e6, 320), (PIPELINE_GAS, 12e6, 320), (Gas({"ethane": 1}), 2.5e6, 330)],
)
def test_compressions_derived_from_a_neighbour_agree_with_exact_ones(gas, suction_pa, suction_k):
    random = np.random.default_rng(1)
    pressures_pa = suction_pa * random.uniform(0.8, 1.2, (40, 1))
    temperatures_k = suction_k * random.uniform(0.99, 1.01, (40, 1))
    ln_ratios = random.uniform(0.6, 1.0, (40, 1))
    found, unsound = IsentropeTable([gas], np.ones((5, 40, 1))).at(pressures_pa, temperatures_k, ln_ratios)
    assert not unsound
    for p, t, x, flow_work, inverse_k, m, head, _ in np.hstack([pressures_pa, temperatures_k, ln_ratios, *found]):
        start = gas.state(p, t)
        end = gas.state_at_entropy(p * math.exp(x), start.entropy_j_kg_k)
        assert p / flow_work == pytest.approx(start.density_kg_m3, rel=1e-3)
        assert math.exp(x * inverse_k) == pytest.approx(end.density_kg_m3 / start.density_kg_m3, rel=3e-3)
        assert t * math.exp(m * x) == pytest.approx(end.temperature_k, abs=1.0)
        assert flow_work * head * x == pytest.approx(end.enthalpy_j_kg - start.enthalpy_j_kg, rel=3e-3)
