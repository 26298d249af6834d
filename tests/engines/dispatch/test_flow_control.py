"""Flow control on an ideal plant, whose units move exactly what their demand asks."""

import pytest

from app.engines.dispatch.flow_control import FlowControl, FlowReadings, FlowSettings, Span
from app.engines.dispatch.sequencer import UnitSequencer, UnitTimes

SPANS = {"A": Span(7, 10), "B": Span(7, 10), "C": Span(3.5, 5)}


class Plant:
    def __init__(self, running="A", times=None, **settings):
        self.sequencer = UnitSequencer(dict.fromkeys(SPANS, times or UnitTimes()))
        self.control = FlowControl(FlowSettings(**settings), self.sequencer)
        self.running, self.broken, self.events = set(running), set(), []
        self.now_s, self.discharge_pa, self.meter, self.notch = 0, 6e6, None, None

    @property
    def flow(self):
        demands = {unit: self.control.demand_of(unit) for unit in self.running}
        flow = sum(SPANS[u].least_kg_s + d * (SPANS[u].most_kg_s - SPANS[u].least_kg_s) for u, d in demands.items())
        return flow // self.notch * self.notch if self.notch else flow

    def run(self, minutes, setpoint, **more):
        flows = []
        for _ in range(minutes * 6):
            self.now_s += 10
            seen = {unit: "running" if unit in self.running else "stopped" for unit in SPANS}
            self.sequencer.observe(self.now_s, seen, in_control=True)
            reading = self.meter(self.flow) if self.meter else self.flow
            self.control.step(self.now_s, setpoint, FlowReadings(reading, 4e6, self.discharge_pa), SPANS, **more)
            flows.append(self.flow)
            wanted = {unit for unit, run_state in self.sequencer.run_states.items() if run_state.wanted} - self.broken
            self.events += [f"{'+' if unit in wanted else '-'}{unit}" for unit in sorted(wanted ^ self.running)]
            self.running = wanted
        return flows


def test_a_large_error_is_taken_up_in_minutes_and_then_the_demand_rests():
    plant = Plant()
    plant.run(1, 10)
    assert plant.run(4, 7.3)[-1] == pytest.approx(7.3, rel=0.02)
    assert len(set(plant.run(30, 7.3))) == 1


def test_one_unit_is_added_after_the_timer_and_the_flow_does_not_overshoot():
    plant = Plant()
    plant.run(9, 16)
    assert plant.events == []
    flows = plant.run(120, 16)
    assert plant.events == ["+B"]
    assert max(flows) <= 16 * 1.02
    assert flows[-1] == pytest.approx(16, rel=0.02)


def test_the_timer_starts_again_once_the_flow_has_been_in_its_deadband():
    plant = Plant()
    for setpoint in (16, 10, 16, 10):
        plant.run(8, setpoint)
    assert plant.events == []


def test_a_unit_that_would_add_too_much_is_passed_over():
    plant = Plant()
    plant.run(60, 12)
    assert plant.events == ["+C"]


@pytest.mark.parametrize("swing", [False, True])
@pytest.mark.parametrize("first", ["A", "ABC"])
@pytest.mark.parametrize("setpoint", [2, 8, 10.3, 13, 15.5, 17, 20.5, 24, 40])
def test_no_setpoint_starts_or_stops_a_unit_twice(setpoint, first, swing):
    plant = Plant(first, swing=swing)
    plant.run(300, setpoint)
    units = [event[1] for event in plant.events]
    assert len(units) == len(set(units))
    assert plant.flow >= 0.98 * min(setpoint, 25)


def test_only_the_swing_unit_follows_the_demand():
    plant = Plant("AB", swing=True)
    plant.run(10, 18.5)
    assert (plant.control.demand_of("A"), plant.control.demand_of("B")) == pytest.approx((1.0, 0.5))


def test_a_failed_start_is_given_up_and_the_next_unit_is_tried():
    plant = Plant()
    plant.broken = {"B"}
    plant.run(90, 14.5)
    assert (plant.events, plant.sequencer.run_states["B"].fault) == (["+C"], "It failed to start.")
    assert not plant.sequencer.run_states["B"].wanted
    plant.broken = set()
    plant.sequencer.reset("B", plant.now_s)
    plant.run(30, 22)
    assert plant.events == ["+C", "+B"]


def test_a_unit_that_tripped_is_replaced_and_not_started_again():
    plant = Plant()
    plant.run(2, 9)
    plant.running = set()
    plant.run(60, 9)
    assert plant.events == ["+B"]


def test_with_no_unit_to_add_it_says_so_and_still_follows_the_next_setpoint():
    plant = Plant()
    plant.run(30, 16, barred="BC")
    assert (plant.events, plant.control.memory.saturated) == ([], "short")
    assert plant.run(5, 8, barred="BC")[-1] == pytest.approx(8, rel=0.02)


@pytest.mark.parametrize("reading", [None, 0.0])
def test_a_failed_meter_moves_nothing(reading):
    plant = Plant()
    before = plant.run(5, 8)[-1]
    plant.meter = lambda _: reading
    assert (set(plant.run(120, 8)), plant.events) == ({before}, [])
    assert plant.control.memory.meter_failed


def test_high_discharge_pressure_outranks_the_flow():
    plant = Plant("AB", max_discharge_pressure_pa=6.5e6)
    plant.run(1, 20)
    plant.discharge_pa = 6.6e6
    assert plant.run(4, 24)[-1] == 14
    plant.run(60, 24)
    assert (plant.events, plant.control.memory.override) == (["-B"], "max_discharge_pressure")
    plant.discharge_pa = 6.48e6
    assert set(plant.run(60, 24)) == {7}
    plant.discharge_pa = 6e6
    assert plant.run(90, 24)[-1] == pytest.approx(24, rel=0.02)


def test_run_and_rest_times_and_starts_an_hour_are_kept():
    plant = Plant(add_after_s=0, remove_after_s=0, times=UnitTimes(min_run_s=600, min_rest_s=600, starts_per_hour=2))
    counts = []
    for minutes, setpoint in ((2, 16), (7, 8), (4, 8), (6, 16), (4, 16), (13, 8), (20, 16), (8, 16)):
        plant.run(minutes, setpoint, barred="C", held="A")
        counts.append(len(plant.events))
    assert counts == [1, 1, 2, 2, 3, 4, 4, 5]


@pytest.mark.parametrize(("allowed", "events"), [(False, []), (True, ["-A"])])
def test_the_last_unit_stops_only_where_that_is_allowed(allowed, events):
    plant = Plant(stop_last_unit=allowed)
    plant.run(60, 0)
    assert plant.events == events


def test_a_setpoint_between_two_load_steps_does_not_make_the_unit_hunt():
    plant = Plant()
    plant.notch = 0.8
    plant.run(30, 8.4)
    assert set(plant.run(60, 8.4)) == {11 * 0.8}
