"""The optimiser against exhaustive search, which uses the machine models and none of dispatch's code."""

import random
from dataclasses import replace

import numpy as np
import pytest

from app.engines.centrifugal import compress_to_pressure, predicted_point
from app.engines.dispatch import Fleet, Prices
from app.engines.dispatch.advice import advise, changes
from app.engines.dispatch.duties import Setting
from app.engines.dispatch.fuel_curve import fuel_curve
from app.engines.facility import Driver
from app.errors import InputError
from tests.engines.dispatch.fleets import CONDITIONS, GAS, random_centrifugal, random_recip

SUCTION = GAS.state(CONDITIONS.suction_pressure_pa, CONDITIONS.suction_temperature_k)


def table(unit, speed_rpm):
    return unit.machine.load_table(**CONDITIONS._asdict(), speed_rpm=speed_rpm).steps


def every_way_to_run(unit):
    """Flow and shaft power on a fine grid of all that is allowed."""
    machine = unit.machine
    if hasattr(machine, "load_table"):
        for speed_rpm in np.unique(np.linspace(machine.min_speed_rpm, machine.max_speed_rpm, 240)):
            for step in table(unit, speed_rpm):
                if step.safe and not step.overloaded and step.step not in machine.barred:
                    yield step.mass_flow_kg_s, step.power_w
        return
    # One line under the fan laws: each point of it reaches the head at just one speed.
    line = machine.map.lines[0]
    for flow_m3_s in np.linspace(line.flows_m3_s[0], line.flows_m3_s[-1], 1500):
        head_j_kg, efficiency, _ = machine.map.at(flow_m3_s, line.speed_rpm)
        needed_j_kg = compress_to_pressure(GAS, SUCTION, CONDITIONS.discharge_pressure_pa, efficiency).head_j_kg
        fan = (needed_j_kg / head_j_kg) ** 0.5
        margin = flow_m3_s / line.flows_m3_s[0] * (line.heads_j_kg[0] / head_j_kg) ** 0.5 - 1
        flow_kg_s = fan * flow_m3_s * SUCTION.density_kg_m3
        power_w = flow_kg_s * needed_j_kg / efficiency / 0.98
        in_range = machine.min_speed_rpm <= fan * line.speed_rpm <= machine.max_speed_rpm
        if in_range and margin >= 0.1 and power_w <= unit.driver.rated_power_w:
            yield flow_kg_s, power_w


def exhaustive(units):
    """Every combination's flow and fuel heat, less those that another beats on both, by falling flow."""
    front = np.zeros((1, 2))
    for unit in units:
        own = pareto(np.array([(0, 0), *((q, unit.driver.input_power_w(w)) for q, w in every_way_to_run(unit))]))
        parts = np.array_split(own, 1 + len(own) * len(front) // 400_000)
        front = pareto(np.concatenate([pareto((front[:, None] + part).reshape(-1, 2)) for part in parts]))
    return front


def pareto(points):
    points = points[np.argsort(-points[:, 0], kind="stable")]
    return points[points[:, 1] <= np.minimum.accumulate(points[:, 1])]


@pytest.mark.parametrize("seed", range(8))
def test_the_plan_equals_exhaustive_search_and_uses_only_what_is_allowed(seed):
    rng = random.Random(seed)
    units = [
        random_recip(rng, "R1", barred=rng.sample(range(1, 7), 2)),
        random_centrifugal(rng, "C1") if seed % 2 else random_recip(rng, "R2", fixed=seed == 0),
        random_recip(rng, "R3", fixed=True, barred=[rng.randint(1, 6)]),
    ]
    fleet, front = Fleet(units, GAS, CONDITIONS), exhaustive(units)
    for share in (rng.uniform(0.02, 0.995) for _ in range(6)):
        # A flow that the search's grid holds, so that its answer is not a grid step too dear.
        flow_kg_s, least_w = front[front[:, 0] >= share * front[0, 0]][-1]
        plan = fleet.plan(flow_kg_s, recycle=False)
        assert plan.fuel_kg_s * GAS.lower_heating_value_j_kg == pytest.approx(least_w, rel=1e-3)
        assert plan.mass_flow_kg_s >= flow_kg_s
        assert sum(unit.mass_flow_kg_s for unit in plan.units) == pytest.approx(plan.mass_flow_kg_s)
        for unit, planned in zip(units, plan.units, strict=True):
            if planned.running:
                assert unit.machine.min_speed_rpm <= planned.speed_rpm <= unit.machine.max_speed_rpm
                assert_allowed(unit, planned)


def assert_allowed(unit, planned):
    if planned.step:
        step = table(unit, planned.speed_rpm)[planned.step - 1]
        assert (step.safe, step.overloaded, step.step in unit.machine.barred) == (True, False, False)
        assert (step.power_w, step.mass_flow_kg_s) == (planned.power_w, planned.mass_flow_kg_s)
        return
    point = predicted_point(
        GAS,
        SUCTION,
        mass_flow_kg_s=planned.mass_flow_kg_s + planned.recycle_kg_s,
        speed_rpm=planned.speed_rpm,
        compressor_map=unit.machine.map,
        extend_speed=True,
    )
    assert point.discharge_pressure_pa == pytest.approx(CONDITIONS.discharge_pressure_pa, rel=1e-4)
    assert point.surge_margin >= 0.1
    assert planned.power_w <= unit.driver.rated_power_w * (1 + 1e-5)


def test_the_random_units_do_have_unsafe_and_overloaded_steps():
    units = [random_recip(random.Random(seed), "R") for seed in range(8)]
    steps = [step for unit in units for step in table(unit, unit.machine.max_speed_rpm)]
    assert any(step.overloaded for step in steps)
    assert any(not step.safe for step in steps)


@pytest.fixture(scope="module")
def twins():
    return [random_recip(random.Random(3), unit_id) for unit_id in "AB"]


def running(units, flow_kg_s, prices=None):
    return list(Fleet(units, GAS, CONDITIONS, prices).plan(flow_kg_s).settings)


def test_no_flow_needs_no_unit_and_a_negative_one_is_refused(twins):
    assert running(twins, 0.0) == []
    assert len(running(twins, 1e-9)) == 1
    with pytest.raises(InputError, match="zero or more"):
        running(twins, -1.0)


def test_an_unavailable_unit_stands_and_one_that_must_run_runs(twins):
    first, second = twins
    assert running([replace(first, unavailable="Out."), second], 5.0) == ["B"]
    assert running([first, replace(second, unavailable="Out.")], 5.0) == ["A"]
    assert running([replace(unit, must_run=True) for unit in twins], 5.0) == ["A", "B"]


def test_a_start_is_made_only_if_it_pays_within_the_horizon(twins):
    poor = Driver(type="gas_engine", rated_power_w=1e6, part_load=((1.0, 0.2),))
    good = replace(poor, part_load=((1.0, 0.4),))
    old, new = replace(twins[0], driver=poor, running=True), replace(twins[1], driver=good)
    prices = Prices(fuel_per_j=4e-9, horizon_s=3600.0)
    saving = Fleet([old], GAS, CONDITIONS, prices).plan(5.0).power_w * (1 / 0.2 - 1 / 0.4) * 4e-9 * 3600
    assert running([old, replace(new, start_cost=0.98 * saving)], 5.0, prices) == ["B"]
    assert running([old, replace(new, start_cost=1.02 * saving)], 5.0, prices) == ["A"]


def test_prices_decide_between_an_engine_and_a_motor(twins):
    units = [twins[0], replace(twins[1], driver=Driver(type="motor", rated_power_w=2e6))]
    assert running(units, 5.0, Prices(fuel_per_j=1e-9, electricity_per_j=30e-9)) == ["A"]
    assert running(units, 5.0, Prices(fuel_per_j=20e-9, electricity_per_j=30e-9)) == ["B"]


def test_one_driver_without_a_curve_makes_it_shaft_power_for_all(twins):
    plan = Fleet([twins[0], replace(twins[1], driver=None)], GAS, CONDITIONS).plan(5.0)
    assert (plan.basis, plan.fuel_kg_s, plan.objective) == ("power", None, plan.power_w)


def test_below_its_control_line_a_centrifugal_unit_recycles_and_pays_for_it():
    unit = random_centrifugal(random.Random(1), "C")
    fleet = Fleet([unit], GAS, CONDITIONS)
    little, less = fleet.plan(8.0), fleet.plan(4.0)
    assert (less.mass_flow_kg_s, less.power_w) == pytest.approx((4.0, little.power_w))
    assert less.units[0].recycle_kg_s == pytest.approx(little.units[0].recycle_kg_s + 4.0)
    assert_allowed(unit, less.units[0])


def test_the_fuel_curve_follows_the_plans(twins):
    fleet = Fleet([*twins, random_centrifugal(random.Random(1), "C")], GAS, CONDITIONS)
    curve = fuel_curve(fleet)
    for point in (*curve[5::25], curve[-1]):
        assert point.fuel_kg_s == pytest.approx(fleet.plan(point.mass_flow_kg_s).fuel_kg_s, rel=0.015)


def test_advice_changes_only_for_a_saving_above_the_threshold(twins):
    def engine(efficiency):
        return Driver(type="gas_engine", rated_power_w=1e6, part_load=((1.0, efficiency),))

    fleet = Fleet([replace(twins[0], driver=engine(0.392)), replace(twins[1], driver=engine(0.4))], GAS, CONDITIONS)
    best = fleet.plan(5.0).settings
    now = {"A": best["B"]}  # 2 % dearer
    assert advise(fleet, 5.0, [(now, 0.021)]).settings == now
    assert advise(fleet, 5.0, [(now, 0.019)]).settings == best


def test_changes_start_before_they_stop():
    now = {"A": Setting(1, 300), "B": Setting(2, 300), "D": Setting(4, 300.3)}
    plan = {"B": Setting(3, 300), "C": Setting(None, 9000), "D": Setting(4, 300)}
    assert [change[:2] for change in changes(now, plan)] == [("C", "start"), ("B", "adjust"), ("A", "stop")]
