"""The selector's scan against the simulated mine and its master controller."""

from concurrent.futures import Future
from datetime import UTC, datetime, timedelta

import pytest

from app.engines.selector.schedule import Period, Schedule
from app.operations.commands.decisions import Decisions, Signed
from app.operations.selector import study
from app.operations.selector.loop import SelectorLoop
from app.operations.selector.model import AirModel
from app.operations.selector.stored import SUBJECT, EditedSchedule, FixedLists, Schedules, UnavailableMachines
from app.simulator.plants.mine import Mine
from app.station import parse_station
from tests.support.mine import MIDNIGHT, Bench, at_once, simulate_day
from tests.support.scans import scan_at
from tests.support.station_files import edited

SIGNED = {"by": "ann", "at": MIDNIGHT, "reason": "A test"}
MINE = Mine.station_file.read_text()


@pytest.fixture
def drilling():
    """Ten in the morning, with the controller following, and the machines that it stopped at first rested."""
    bench = Bench(MIDNIGHT + timedelta(hours=10))
    bench.run(120, 30)
    assert bench.run(1200, 600).detail.following
    return bench


def spare_pa(plant):
    return min(plant.pressures_pa[name] - plant.scheduled_pa(name) for name in plant.selector.shafts)


@pytest.mark.long
def test_a_day_keeps_every_shaft_on_schedule_with_less_energy_than_the_fixed_lists():
    selector, fixed = Bench(), Bench()
    fixed.connected = False
    ours, theirs = simulate_day(selector, 60, 900), simulate_day(fixed, 300, 900)
    assert ours.below_schedule_s == 0
    assert ours.delivered_kg == pytest.approx(theirs.delivered_kg, rel=0.01)
    assert ours.energy_j < theirs.energy_j


def test_the_pressure_comes_down_until_one_shaft_has_just_its_margin(drilling):
    drilling.run(300, 30)
    assert spare_pa(drilling.plant) == pytest.approx(10e3, abs=2e3)


def test_base_machines_are_set_higher_so_that_one_machine_trims_alone(drilling):
    order = drilling.outcome.detail.houses["north"]
    base, trim = order.lineup
    assert order.machines[base].setpoint_pa - order.machines[trim].setpoint_pa == pytest.approx(15e3)
    assert drilling.plant.houses["north"].trim == trim
    assert drilling.plant.compressors[base].tags.get("guide_vane") == 1


def test_without_the_watchdog_the_controller_returns_to_the_list_that_operators_gave(drilling):
    drilling.put(SUBJECT, FixedLists(houses={"south": ["S2", "S3", "S1"]}))
    drilling.run(3, 1)
    drilling.connected = False
    south = drilling.plant.houses["south"]
    drilling.run(4, 1)
    assert drilling.plant.watchdog.alive
    drilling.run(3, 1)
    assert (drilling.plant.watchdog.alive, south.setpoint_pa) == (False, 671e3)
    drilling.run(60, 10)
    assert south.fixed_list == ["S2", "S3", "S1"]
    assert "S2" in south.running


def test_a_bad_sensor_withholds_the_table_until_it_is_mended(drilling):
    drilling.plant.act("fail_sensor", True)
    outcome = drilling.run(1, 1)
    assert (outcome.table, outcome.idle, outcome.detail) == (None, False, None)
    assert "Shaft1 pressure" in outcome.cause
    drilling.plant.act("fail_sensor", False)
    assert drilling.run(1, 1).table


def test_a_controller_whose_word_is_bad_is_not_shown_as_following(drilling):
    drilling.plant.registers[drilling.loop.tags["following"].nodes[0]].good = False
    drilling._scan()
    assert drilling.outcome.table
    assert not drilling.outcome.detail.following


def test_an_unavailable_machine_is_barred_in_both_lists_and_replaced(drilling):
    drilling.put(SUBJECT, UnavailableMachines(machines={"N1": Signed(**SIGNED)}))
    machine = drilling.run(150, 15).detail.houses["north"].machines["N1"]
    assert (machine.priority, machine.fixed_priority) == (0, 0)
    assert drilling.plant.houses["north"].running == ["N2", "N3"]
    assert spare_pa(drilling.plant) > 0


def test_a_shortfall_and_the_shafts_that_suffer_are_reported(drilling):
    for name in ("N1", "N2"):
        drilling.plant.act(f"trip.{name}", True)
    drilling.run(150, 30)
    assert {"shortfall", "below_schedule.shaft1"} <= drilling.conditions.keys()
    counted_s = drilling.outcome.detail.today.covered_s
    assert drilling.run(30, 30).detail.today.covered_s == counted_s, "air that is lacking is not a saving"


def test_a_machine_that_does_not_start_gives_way_to_another(drilling):
    drilling.plant.houses["north"].scan = lambda *_, **__: None
    drilling.plant.act("demand", 1.2)
    assert "N3" in drilling.run(60, 30).detail.houses["north"].lineup
    assert "N3" not in drilling.run(420, 60).detail.houses["north"].lineup
    assert "failed_start.N3" in drilling.conditions


def test_run_times_and_the_days_energy_outlive_a_restart(drilling):
    drilling.plant.act("demand", 1.2)
    before = drilling.run(180, 30).detail
    assert "N3" in drilling.plant.houses["north"].running
    drilling.restart()
    drilling.plant.act("demand", 1.0)
    after = drilling.run(600, 60).detail
    assert any(reason.startswith("N3 must run for another") for reason in after.houses["north"].reasons)
    assert after.houses["north"].machines["N3"].starts_last_hour == 1
    assert after.today.covered_s >= before.today.covered_s + 480


def test_a_leak_stands_out_and_is_supplied(drilling):
    assert "leak" not in drilling.conditions
    drilling.plant.act("leak", True)
    detail = drilling.run(240, 30).detail
    # A choked hole passes 0.0404 A p / sqrt(T) of air.
    hole_kg_s = 0.0404 * 0.61 * 0.002827 * drilling.plant.pressures_pa["shaft2"] / 313**0.5
    assert detail.unmetered_kg_s == pytest.approx(hole_kg_s, rel=0.1)
    assert "No. 2 shaft" in drilling.conditions["leak"]
    assert spare_pa(drilling.plant) > 0


def test_an_edited_schedule_moves_the_pressure(drilling):
    schedule = EditedSchedule(schedule=Schedule((Period(0, 640e3),)), **SIGNED)
    drilling.put(SUBJECT, Schedules(shafts={"shaft3": schedule}))
    assert drilling.run(120, 30).detail.deciding_shafts == ["shaft3"]
    assert drilling.plant.pressures_pa["shaft3"] == pytest.approx(650e3, abs=3e3)


def test_a_schedule_follows_the_stations_clock_when_the_clocks_change():
    changes = ("Africa/Johannesburg", "Europe/London"), ('from = "07:00"', 'from = "01:30"')
    model = AirModel(parse_station(edited(*changes, text=MINE), "mine.toml"), Decisions())
    # At 01:00 UTC London's clocks jump to 02:00, past the plant's period from 01:30.
    assert model.changes_ahead(datetime(2026, 3, 29, 0, 50, tzinfo=UTC)) == [(0, 3000), (600, 7200)]


def test_an_answer_that_comes_too_late_stops_the_table(drilling):
    answers = [at_once]
    drilling.loop = SelectorLoop(drilling.station, lambda question: answers.pop()(question) if answers else Future())
    assert drilling.run(5, 1).table
    outcome = drilling.run(2, 1)
    assert (outcome.table, outcome.cause) == (None, "Solving the network takes more than 5 s.")


UNLINKED = """
gas = "air"
timezone = "UTC"
units.C1 = { type = "guide_vane", house = "house", min_flow = "7 kg/s", max_flow = "9 kg/s" }
selector = {}
[network]
nodes = { house = { pressure = "7 bara" }, shaft = { demand = "8 kg/s", min_pressure = "5 bara" } }
pipes.main = { from = "house", to = "shaft", length = "1 km", diameter = "400 mm" }
"""


@pytest.mark.parametrize("most_nodes", [200, 1], ids=["thread", "process"])
def test_the_scan_never_solves_the_network_itself(monkeypatch, most_nodes):
    monkeypatch.setattr(study, "MOST_NODES_IN_A_THREAD", most_nodes)
    futures = []

    def solver(question):
        futures.append(study.solve_aside(question))
        return futures[-1]

    loop = SelectorLoop(parse_station(UNLINKED, "small.toml"), solver)
    loop.scan(scan_at(0, {}))
    futures[0].result(timeout=120)
    order = loop.scan(scan_at(1, {})).detail.houses["house"]
    assert order.lineup == ["C1"]
    assert 510e3 < order.setpoint_pa < 530e3
