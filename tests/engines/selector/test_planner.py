from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from app.engines.selector import Machine, Rules
from app.engines.selector.anti_cycling import RunRecord
from app.engines.selector.fixed_list import follow_list, share_evenly
from app.engines.selector.planner import HousePlan, plan_house
from app.engines.selector.schedule import Period, Schedule

RANGES = {"C1": (7, 9), "C2": (9, 11), "C3": (2, 3), "C4": (2.5, 3.5), "C5": (9, 11)}
MACHINES = [Machine(name, ((0, low), (1, high))) for name, (low, high) in RANGES.items()]


class House:
    """Machines that do at once what the plan says."""

    def __init__(self, *running, **rules):
        self.rules, self.plan, self.now_s, self.events = Rules(**rules), HousePlan(running), 0, []
        self.records = {name: RunRecord(name in running) for name in RANGES}

    def run(self, minutes, flow, *ahead, out=()):
        for _ in range(minutes):
            machines = [machine for machine in MACHINES if machine.id not in out]
            forecast = [(0, flow), *ahead]
            self.plan = plan_house(machines, forecast, self.records, self.plan, self.rules, self.now_s, "{:g}".format)
            for name, record in self.records.items():
                self.records[name] = record.seen(name in self.plan.lineup, self.now_s)
                if self.records[name].running != record.running:
                    self.events.append((name, self.now_s, not record.running))
            self.now_s += 60
        return set(self.plan.lineup)


def test_a_flow_that_wavers_about_a_limit_starts_one_machine_once():
    house = House("C2", min_run_s=0, min_rest_s=0, settle_s=0, max_starts_per_hour=60)
    house.run(1, 10.9)
    first = list(house.events)
    for _ in range(20):
        house.run(1, 10.65)
        house.run(1, 10.9)
    assert first
    assert house.events == first


def test_a_change_for_economy_waits_until_it_has_been_better_for_a_while():
    house = House("C2", "C4")
    assert house.run(3, 10) == {"C2", "C4"}
    assert "Stop C4" in house.plan.notes[0]
    assert house.run(1, 10) == {"C2"}


def test_a_wasteful_lineup_that_is_taken_over_is_changed_sooner():
    house = House("C2", "C4")
    house.plan = None
    assert (house.run(1, 10), house.run(1, 10)) == ({"C2", "C4"}, {"C2"})


def test_a_started_machine_runs_its_minimum_time():
    house = House("C2")
    assert house.run(1, 13.8) == {"C2", "C4"}
    assert "C4" in house.run(29, 10)
    assert "C4 must run for another 1 min." in house.plan.notes
    assert "C4" not in house.run(10, 10)


def test_a_resting_machine_is_not_started_even_in_a_shortfall():
    house = House("C2", "C4")
    house.run(4, 10, out=("C1", "C3", "C5"))
    assert house.run(14, 13.8, out=("C1", "C3", "C5")) == {"C2"}
    assert house.run(1, 13.8, out=("C1", "C3", "C5")) == {"C2", "C4"}


def test_a_machine_starts_ahead_of_a_scheduled_rise_but_no_sooner_than_the_lead():
    house = House("C2")
    assert house.run(10, 10, (600, 13.8)) == {"C2"}
    assert house.run(1, 10, (300, 13.8)) == {"C2", "C4"}
    assert "within 5 min" in house.plan.why


def test_a_machine_that_the_schedule_soon_needs_again_is_not_stopped():
    assert House("C2", "C4").run(20, 10, (1500, 13.8)) == {"C2", "C4"}


def test_an_unavailable_machine_is_replaced_at_once_whatever_its_run_time():
    house = House()
    assert house.run(1, 10) == {"C2"}
    assert house.run(1, 10, out=("C2",)) == {"C5"}
    assert house.plan.why == "Start C5: C2 could no longer run."


def test_a_clock_set_back_does_not_hold_a_machine_for_longer_than_its_rule():
    record = RunRecord().seen(True, 100_000).seen(True, 0)
    assert record.must_run_s(Rules(), 0) == 1800


@given(st.lists(st.tuples(st.integers(1, 12), st.floats(0, 40)), min_size=10, max_size=25))
def test_no_demand_breaks_a_motor_rule(demands):
    house = House(min_run_s=480, min_rest_s=300, settle_s=60)
    for minutes, flow in demands:
        house.run(minutes, flow)
    for name in RANGES:
        events = [(at_s, started) for machine, at_s, started in house.events if machine == name]
        for (earlier_s, started), (later_s, _) in pairwise(events):
            assert later_s - earlier_s >= (480 if started else 300)
        starts = [at_s for at_s, started in events if started]
        assert all(third - first >= 3600 for first, third in zip(starts, starts[2:], strict=False))


def test_the_fixed_list_takes_machines_in_order_and_moves_their_vanes_together():
    chosen = follow_list(MACHINES, 18, dict.fromkeys(RANGES, RunRecord()), Rules(), 0)
    assert [duty[:2] for duty in share_evenly(chosen, 18).running] == [("C1", 8), ("C2", 10)]
    assert share_evenly(chosen, 12).blow_off_kg_s == 4


def test_the_last_period_of_a_schedule_runs_past_midnight():
    schedule = Schedule((Period(6 * 3600, 600e3), Period(22 * 3600, 400e3)))
    assert [schedule.at(hour * 3600).pressure_pa for hour in (0, 6, 23, 30)] == [400e3, 600e3, 400e3, 600e3]
    assert schedule.expected_flow_kg_s(4, 0, 7 * 3600) == 6
