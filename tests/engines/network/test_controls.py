import dataclasses
import math

import pytest

from app.engines.facility import COMPRESSOR_MODES, REGULATOR_MODES, Driver, Limit, Mode
from app.engines.network import Node, governing_holds
from app.engines.network.controls import ASKED, FacilityControl
from app.errors import NoSolutionError
from tests.support.networks import BAR, GAS, audit, facility, line, state_of

SETPOINTS = {
    "inlet_pressure": (45 * BAR, 45 * BAR),
    "outlet_pressure": (60 * BAR, 30 * BAR),
    "pressure_ratio": (1.3, None),
    "pressure_difference": (15 * BAR, 15 * BAR),
    "flow": (40, 40),
    "volumetric_flow": (1.0, 1.0),
    "velocity": (5, 5),
    "shaft_power": (2e6, None),
    "driver_power": (2e6, None),
    "fuel": (0.1, None),
}
CASES = [(mode, False) for mode in COMPRESSOR_MODES if mode.kind] + [
    (mode, True) for mode in REGULATOR_MODES if mode.kind
]


def result_of(solution):
    audit(solution)
    return {**solution.compressors, **solution.regulators}["F"]


@pytest.mark.parametrize(("mode", "regulator"), CASES)
def test_each_mode_holds_its_setpoint(mode, regulator):
    setpoint = SETPOINTS[mode][regulator]
    network = line(facility(mode, setpoint), regulator=regulator)
    result = result_of(network.solve())
    assert (result.active_mode, result.limit) == (mode, None)
    assert state_of(network, result, regulator).measure(mode) == pytest.approx(setpoint, rel=5e-5)


@pytest.mark.parametrize("regulator", [False, True])
def test_off_passes_nothing_and_bypass_loses_nothing(regulator):
    network = line(facility("off"), regulator=regulator, far=Node(40 * BAR))
    assert result_of(network.solve())[:5] == pytest.approx((0, "off", None, 50 * BAR, 40 * BAR))
    through = result_of(network.changed(modes={"F": "bypass"}).solve())
    assert through[1:3] == ("bypass", None)
    # Two equal pipes share the fall in squared pressure, but for the change in Z.
    assert through.outlet_pressure_pa == pytest.approx(math.sqrt((50**2 + 40**2) / 2) * BAR, rel=2e-3)


@pytest.mark.parametrize(
    ("limit", "bound", "regulator"),
    [
        *(("max_outlet_pressure", 58 * BAR, False), ("max_outlet_pressure", 28 * BAR, True)),
        *(
            (name, bound, regulator)
            for regulator in (False, True)
            for name, bound in (
                ("min_inlet_pressure", 46 * BAR),
                ("max_flow", 30),
                ("max_volumetric_flow", 0.8),
                ("max_velocity", 4),
            )
        ),
        *(("max_pressure_ratio", 1.25, False), ("max_driver_power", 1.5e6, False)),
    ],
)
def test_each_limit_takes_over_and_lets_go(limit, bound, regulator):
    network = line(facility("flow", 50, **{limit: bound}), regulator=regulator)
    held = network.solve()
    result = result_of(held)
    assert (result.limit, result.active_mode) == (limit, Limit(limit).mode)
    assert state_of(network, result, regulator).measure(result.active_mode) == pytest.approx(bound, rel=5e-5)
    released = result_of(network.changed(setpoints_si={"F": 10}).solve(start=held))
    assert released[:3] == (pytest.approx(10), "flow", None)


def test_of_several_limits_the_one_that_passes_least_gas_governs():
    asked = facility("outlet_pressure", 75 * BAR, max_outlet_pressure=70 * BAR, max_flow=20, max_pressure_ratio=1.4)
    assert result_of(line(asked).solve())[:3] == (pytest.approx(20), "flow", "max_flow")


@pytest.mark.parametrize("regulator", [False, True])
@pytest.mark.parametrize("asked", [facility("outlet_pressure", 52 * BAR), facility("bypass")])
def test_gas_never_flows_backwards(asked, regulator):
    result = result_of(line(asked, regulator=regulator, far=Node(60 * BAR)).solve())
    assert result[:5] == pytest.approx((0, "off", "no_backflow", 50 * BAR, 60 * BAR))


@pytest.mark.parametrize(("regulator", "setpoint"), [(True, 60 * BAR), (False, 30 * BAR)])
def test_a_regulator_never_raises_the_pressure_nor_a_compressor_lowers_it(regulator, setpoint):
    network = line(facility("outlet_pressure", setpoint), regulator=regulator, far=Node(demand_kg_s=20))
    assert result_of(network.solve())[:3] == (pytest.approx(20), "bypass", "pressure_order")


@pytest.mark.parametrize(("regulator", "setpoint"), [(True, 16 * BAR), (False, 70 * BAR)])
def test_without_demand_the_outlet_rests_at_its_setpoint(regulator, setpoint):
    solution = line(facility("outlet_pressure", setpoint), regulator=regulator, far=Node()).solve()
    assert solution.nodes["far"].pressure_pa == pytest.approx(setpoint)
    assert result_of(solution).mass_flow_kg_s == 0


@pytest.mark.parametrize("mode", SETPOINTS)
def test_identical_compressors_in_parallel_share_the_flow_equally(mode):
    one = facility(mode, SETPOINTS[mode][0])
    solution = dataclasses.replace(line(one), compressors={"F": one, "G": one}).solve()
    audit(solution)
    first, second = solution.compressors.values()
    assert first.active_mode == second.active_mode == mode
    assert first.mass_flow_kg_s == pytest.approx(second.mass_flow_kg_s, rel=1e-5)


def test_a_standby_regulator_opens_only_when_the_first_is_at_its_limit():
    first, second = facility("outlet_pressure", 30 * BAR, max_flow=15), facility("outlet_pressure", 28 * BAR)
    network = line(first, regulator=True, far=Node(demand_kg_s=10))
    network = dataclasses.replace(network, regulators={"F": first, "G": second._replace(standby=True)})
    for demand, flows, outlet in ((10, [10, 0], 30), (22, [15, 7], 28)):
        solution = network.changed(demands_kg_s={"far": demand}).solve()
        assert [each.mass_flow_kg_s for each in solution.regulators.values()] == pytest.approx(flows)
        assert solution.nodes["outlet"].pressure_pa == pytest.approx(outlet * BAR)


def test_power_is_within_a_percent_of_the_real_gas_enthalpy_rise():
    result = result_of(line(facility("pressure_ratio", 1.6)).solve())
    inlet = GAS.gas.state(result.inlet_pressure_pa, GAS.temperature_k)
    rise = GAS.gas.state_at_entropy(result.outlet_pressure_pa, inlet.entropy_j_kg_k).enthalpy_j_kg - inlet.enthalpy_j_kg
    assert result.shaft_power_w == pytest.approx(result.mass_flow_kg_s * rise / 0.8, rel=0.01)
    assert result.driver_power_w == pytest.approx(result.shaft_power_w / 0.98)


def test_a_driver_limits_the_power_and_gives_the_fuel():
    driver = Driver(type="gas_turbine", rated_power_w=1e6, part_load=((0.5, 0.25), (1, 0.3)))
    result = line(facility("flow", 50)._replace(driver=driver)).solve().compressors["F"]
    assert (result.limit, result.active_mode) == (Limit.AVAILABLE_POWER, Mode.DRIVER_POWER)
    assert result.fuel_kg_s == pytest.approx(1e6 / 0.3 / GAS.gas.lower_heating_value_j_kg)


def test_holds_that_never_settle_give_no_solution(monkeypatch):
    """The flows come to rest, but on a mode that the search for the governing limit has not confirmed."""
    monkeypatch.setattr(FacilityControl, "governing", lambda self, now, *_: now + 1)
    monkeypatch.setattr(governing_holds, "_JUMPS", 1)
    monkeypatch.setattr(governing_holds._Walk, "advance", lambda self, steps: True)
    monkeypatch.setattr(governing_holds._Walk, "held", lambda self: [ASKED])
    with pytest.raises(NoSolutionError, match="keep changing"):
        line(facility("outlet_pressure", 60 * BAR)).solve()
