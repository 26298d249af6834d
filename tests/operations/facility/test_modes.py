"""Each mode and each limit, in closed loop with the simulated plant, whose machines differ from their map."""

from dataclasses import replace
from itertools import groupby, pairwise

import pytest

from app.engines.facility import Limit, Mode
from app.simulator.centrifugal import machine
from tests.support.closed_loop import ClosedLoop

pytestmark = pytest.mark.long

TARGETS = {
    "inlet_pressure": 45.8e5,
    "outlet_pressure": 63.5e5,
    "pressure_ratio": 1.30,
    "pressure_difference": 17.5e5,
    "flow": 160.0,
    "volumetric_flow": 5.2,
    "velocity": 11.5,
    "shaft_power": 9.5e6,
    "driver_power": 7e6,
    "fuel": 0.66,
}


def started(**settings):
    loop = ClosedLoop(**settings)
    loop.run(10)
    return loop


def changes(seen):
    return [each for each, _ in groupby(seen)]


def mean(values):
    return sum(values) / len(values)


@pytest.mark.parametrize(("mode", "target"), TARGETS.items())
def test_each_mode_reaches_its_setpoint_where_the_preview_said(mode, target):
    loop = started()
    forecast, begin = loop.preview(mode, target), loop.truth(mode)
    loop.ask(mode, target)
    seen = loop.run(170, lambda: (loop.truth(mode), loop.governing))
    progress = [(value - begin) / (target - begin) for value, _ in seen]
    assert mean(progress[-10:]) == pytest.approx(1, abs=0.03)
    assert max(progress) < 1.08
    assert {limit for _, limit in seen} == {None}
    assert forecast.stopped_by is None
    assert forecast.mass_flow_kg_s == pytest.approx(loop.truth("flow"), rel=0.015)
    for unit, point in forecast.units.items():
        assert point.speed_rpm == pytest.approx(loop.point(unit).speed_rpm, rel=0.01)


def test_off_unloads_and_stops_every_unit_and_a_mode_starts_the_same_ones_again():
    loop = started()
    loop.ask("off")
    loop.run(70)
    assert loop.truth("flow") == 0
    assert [unit.phase for unit in loop.view().units] == ["stopped"] * 3
    assert not loop.plant.bypass_open
    loop.ask("flow", 150.0)
    loop.run(240)
    assert [unit.phase for unit in loop.view().units] == ["sharing", "sharing", "stopped"]
    assert loop.truth("flow") == pytest.approx(150, rel=0.015)


def test_bypass_opens_after_the_units_have_stopped_and_evens_out_the_pressures():
    loop = started()
    loop.plant.act("supply_pressure", 56e5)
    loop.plant.act("delivery_pressure", 52e5)
    loop.ask("bypass")
    seen = loop.run(120, lambda: (loop.plant.bypass_open, bool(loop.plc_speeds())))
    assert changes(seen) == [(False, True), (True, False)]
    assert loop.truth("pressure_ratio") == pytest.approx(1, abs=0.01)
    assert loop.truth("flow") > 100


def test_the_setpoint_ramps_at_the_configured_rate_and_counts_down():
    loop = started()
    loop.ask("outlet_pressure", 63.01325e5)
    views = loop.run(45, loop.view)
    steps = [after.ramped_setpoint_si - before.ramped_setpoint_si for before, after in pairwise(views)]
    assert steps[:15] == pytest.approx([1e5 / 60] * 15)
    assert views[0].seconds_to_target - views[10].seconds_to_target == pytest.approx(10)
    assert (views[-1].ramped_setpoint_si, views[-1].seconds_to_target) == (63.01325e5, 0)
    assert loop.plant.tags.get("outlet_pressure_setpoint") == pytest.approx(63.01325e5)
    assert loop.plant.tags.get("mode") == 2


# The limit, the bounds to set, the plant's settings, the flow that runs into it, and how near it is then held.
CASES = [
    ("max_outlet_pressure", {"max_outlet_pressure": 63.2e5}, {}, 215, 0.002),
    ("min_inlet_pressure", {"min_inlet_pressure": 46e5}, {}, 215, 0.002),
    ("max_pressure_ratio", {"max_pressure_ratio": 1.375}, {}, 215, 0.002),
    ("max_driver_power", {"max_driver_power": 9.3e6}, {}, 215, 0.01),
    ("max_volumetric_flow", {"max_volumetric_flow": 5.1}, {}, 215, 0.01),
    ("max_velocity", {"max_velocity": 13.3}, {}, 215, 0.01),
    ("available_power", {}, {"ambient": 318.15}, 225, 0.01),
    ("surge", {"surge": 0.58}, {}, 130, 0.015),
    ("choke", {"choke": 0.205}, {}, 225, 0.01),
]


def runs_into(loop, limit, near, away, back):
    loop.ask(*away)
    forecast = loop.preview(*away)
    seen = loop.run(150, lambda: loop.governing)
    view = loop.view()
    assert (view.governing_limit, view.active_mode, view.seconds_to_target) == (limit, Limit(limit).mode, None)
    assert next(each.margin for each in view.limits if each.limit == limit) == pytest.approx(0, abs=near)
    assert forecast.stopped_by == limit
    assert Limit(limit).label.lower() in forecast.message
    assert forecast.mass_flow_kg_s == pytest.approx(loop.truth("flow"), rel=0.04)
    assert "override" in loop.conditions
    loop.ask(*back)
    seen += loop.run(110, lambda: loop.governing)
    assert changes(seen) == [None, limit, None]
    assert loop.truth(back[0]) == pytest.approx(back[1], rel=0.015)


@pytest.mark.parametrize(("limit", "bounds", "settings", "flow", "near"), CASES, ids=[case[0] for case in CASES])
def test_each_limit_takes_over_once_and_hands_back(limit, bounds, settings, flow, near):
    loop = ClosedLoop(bounds)
    for key, value in settings.items():
        loop.plant.act(key, value)
    loop.run(10)
    runs_into(loop, limit, near, ("flow", flow), ("flow", 179))


def test_the_flow_limit_takes_over_from_a_pressure_mode():
    loop = started(limits={"max_flow": 192.0})
    runs_into(loop, "max_flow", 0.01, ("outlet_pressure", 65e5), ("outlet_pressure", 62.5e5))


@pytest.mark.parametrize(("limit", "rpm", "flow"), [("max_speed", 8200, 215), ("min_speed", 7500, 140)])
def test_a_speed_limit_takes_over_and_hands_back(limit, rpm, flow):
    units = ClosedLoop().facility.units
    loop = started(units={name: replace(unit, **{f"{limit}_rpm": rpm}) for name, unit in units.items()})
    runs_into(loop, limit, 0.002, ("flow", flow), ("flow", 179))


def test_a_limit_that_the_pipeline_runs_into_lets_go_by_itself():
    loop = started(limits={"max_outlet_pressure": 64e5})
    loop.ask("flow", 180.0)
    loop.plant.act("delivery_pressure", 60.5e5)
    seen = loop.run(120, lambda: (loop.governing, loop.truth("outlet_pressure")))
    assert max(pressure for _, pressure in seen) < 64e5 * 1.005
    loop.plant.act("delivery_pressure", 58e5)
    seen += loop.run(100, lambda: (loop.governing, 0))
    assert changes(limit for limit, _ in seen) == [None, "max_outlet_pressure", None]
    assert loop.truth("flow") == pytest.approx(180, rel=0.01)


def test_outlet_pressure_outranks_surge_so_the_plc_recycles():
    loop = started(limits={"max_outlet_pressure": 64e5})
    loop.plant.act("delivery_pressure", 63.4e5)
    loop.run(240)
    assert loop.governing == "max_outlet_pressure"
    assert loop.truth("outlet_pressure") == pytest.approx(64e5, rel=0.003)
    assert loop.point("C1").recycle_position > 0
    assert "limit.surge" in loop.conditions


def test_a_setpoint_on_the_very_edge_of_a_limit_does_not_chatter():
    loop = started(limits={"max_flow": 185.0})
    edge_pa = loop.preview("flow", 185.0).outlet_pressure_pa
    loop.ask("outlet_pressure", edge_pa)
    assert len(changes(loop.run(400, lambda: loop.governing))) <= 3


def test_units_with_different_faults_end_at_one_surge_margin():
    loop = started()
    loop.plant.act("fouling.C2", 0.08)
    loop.run(90)
    first, second = (unit.point for unit in loop.view().units[:2])
    assert first.surge_margin == pytest.approx(second.surge_margin, abs=0.02)
    assert second.speed_rpm > first.speed_rpm + 150
    assert loop.truth("outlet_pressure") == pytest.approx(62.51325e5, rel=0.001)


@pytest.mark.parametrize(("volume_m3", "lag_s"), [(150, 6.0), (150, 1.0), (6000, 6.0)])
@pytest.mark.parametrize("mode", [Mode.PRESSURE_RATIO, Mode.FLOW])
def test_it_settles_on_a_plant_whose_line_pack_and_lag_are_not_what_it_was_tuned_for(
    monkeypatch, mode, volume_m3, lag_s
):
    monkeypatch.setattr(machine, "GOVERNOR_LAG_S", lag_s)
    loop = ClosedLoop()
    loop.plant.supply.volume_m3 = loop.plant.delivery.volume_m3 = volume_m3
    loop.run(10)
    loop.ask(mode, TARGETS[mode])
    tail = loop.run(300, lambda: loop.truth(mode))[-40:]
    assert tail == pytest.approx([TARGETS[mode]] * 40, rel=0.01 if mode is Mode.FLOW else 0.002)
