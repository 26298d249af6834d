import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.engines.facility import COMPRESSOR_MODES, REGULATOR_MODES, FacilityState, Limit, Mode, ValveMode, violated
from app.engines.facility.limits import setpoint_range
from app.engines.facility.override_control import Bid, Override, select
from app.engines.facility.settings import ControllerTuning


def state(**changes):
    given = {"inlet_pressure_pa": 40e5, "outlet_pressure_pa": 60e5, "mass_flow_kg_s": 90.0, "inlet_density_kg_m3": 30.0}
    return FacilityState(**given | changes)


def test_a_compressor_has_twelve_modes_a_regulator_eight_and_a_valve_two():
    assert len(COMPRESSOR_MODES) == 12
    assert set(COMPRESSOR_MODES) - set(REGULATOR_MODES) == {"pressure_ratio", "shaft_power", "driver_power", "fuel"}
    assert {mode.value: mode.mode for mode in ValveMode} == {"open": "bypass", "closed": "off"}


def test_each_mode_measures_its_own_quantity():
    full = state(flow_area_m2=0.25, shaft_power_w=4e6, driver_power_w=4.1e6, fuel_kg_s=0.3)
    assert [full.measure(mode) for mode in Mode] == [40e5, 60e5, 1.5, 20e5, 90, 3, 12, 4e6, 4.1e6, 0.3, None, None]
    assert state(outlet_pressure_pa=16e5, regulator=True).measure(Mode.PRESSURE_DIFFERENCE) == 24e5


def test_broken_limits_come_in_order_of_priority():
    limits = {Limit.MAX_FLOW: 80.0, Limit.MIN_INLET_PRESSURE: 45e5, Limit.MAX_OUTLET_PRESSURE: 60e5}
    assert violated(limits, state()) == ["min_inlet_pressure", "max_flow"]


def test_hard_limits_apply_without_being_given():
    assert violated({}, state(mass_flow_kg_s=-1.0, outlet_pressure_pa=39e5)) == ["no_backflow", "pressure_order"]
    assert violated({}, state(regulator=True)) == ["pressure_order"]


def test_the_allowed_range_follows_from_the_limits():
    limits = {Limit.MIN_INLET_PRESSURE: 40e5, Limit.MAX_OUTLET_PRESSURE: 70e5, Limit.MAX_PRESSURE_RATIO: 2.0}
    assert setpoint_range(Mode.OUTLET_PRESSURE, limits) == (40e5, 70e5)
    assert setpoint_range(Mode.PRESSURE_RATIO, limits) == (1, 1.75)
    assert setpoint_range(Mode.PRESSURE_DIFFERENCE, limits) == (0, 30e5)
    assert setpoint_range(Mode.FLOW, limits) == (0, math.inf)


def test_pressure_outranks_surge_and_surge_outranks_flow():
    surge = Bid(Limit.SURGE, 2.0)
    assert select(0.0, [surge, Bid(Limit.MAX_OUTLET_PRESSURE, 1.0)]) == (1.0, Bid(Limit.MAX_OUTLET_PRESSURE, 1.0))
    assert select(5.0, [surge, Bid(Limit.MAX_FLOW, 1.0)]) == (2.0, surge)


LEVELS = st.floats(-1, 1)


@given(LEVELS, st.dictionaries(st.sampled_from(list(Limit)), LEVELS))
def test_a_limit_is_only_ever_broken_for_a_higher_one(asked, levels):
    chosen, binding = select(asked, [Bid(*each) for each in levels.items()])
    ranks = list(Limit)
    broken = [
        limit for limit, level in levels.items() if (chosen > level if limit.caps_throughput() else chosen < level)
    ]
    assert chosen == (binding.level if binding else asked)
    for limit in broken:
        opposed = [each for each in levels if each.caps_throughput() != limit.caps_throughput()]
        side = 1 if limit.caps_throughput() else -1
        assert any(ranks.index(each) < ranks.index(limit) and side * (levels[each] - chosen) >= 0 for each in opposed)


@pytest.mark.parametrize("sitting", [None, Limit.MAX_FLOW])
def test_a_flickering_limit_changes_nothing_on_the_faceplate(sitting):
    override = Override(sitting, sitting)
    for second in range(60):
        bids = [Bid(Limit.MAX_FLOW, 0.01 * (-1) ** second)]
        override.update(1.0, 0.0, *select(0.0, bids), bids)
        assert override.limit is sitting


@pytest.mark.parametrize(("from_kg_s", "seconds"), [(50, 600), (200, 1200 * math.log(2))])
def test_the_time_to_target_is_that_of_the_default_ramp(from_kg_s, seconds):
    """5 % a minute: of the target on the way up, and of the falling setpoint on the way down."""
    assert ControllerTuning().ramp_time_s(Mode.FLOW, from_kg_s, 100, 100) == pytest.approx(seconds)
