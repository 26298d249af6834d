"""The safety rules, on the real command against a real OPC UA server and a real Redis.

Rule 7 is also checked for each station-wide loop, joined register to register with its simulated plant.
"""

import signal
import time
from concurrent.futures import Future
from dataclasses import replace

import httpx
import pytest

from app.engines.dispatch import CentrifugalMachine
from app.errors import NoSolutionError
from app.operations.live.snapshots import Snapshot, Watchdog
from app.operations.scan.common_conditions import subject_conditions
from app.operations.selector.loop import SelectorLoop
from app.simulator.plants.junction import Junction
from app.simulator.plants.ridge import Ridge
from tests.support.closed_loop import ClosedLoop
from tests.support.dispatch_loop import DispatchRig
from tests.support.mine import Bench
from tests.support.running.product import Product
from tests.support.running.rig import U1, Rig
from tests.support.servers.redis_server import RedisServer
from tests.support.servers.small_plant import SmallPlc
from tests.support.small_station import write_station
from tests.support.waiting import wait_until

UNITS = ("U1", "U2")
TABLE = {"Load1", "Load2", "Load3", "Load4", "Flows", "Hold", "Sequence"}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("safety")
    with SmallPlc(UNITS) as plc, RedisServer() as redis:
        station = write_station(folder, plc.url, plc.namespace, units=UNITS)
        with Product(folder, "serve", station, "--redis-url", redis.url) as product:
            yield Rig(plc, product, station, redis)


@pytest.fixture
def rig(running):
    running.wait_live()
    yield running
    running.reset()


def assert_only_u2_goes_on(plc):
    beats = plc.beats("U1")
    plc.wait_beats(3, "U2")
    assert plc.beats("U1") == beats


def test_rule_1_only_advice_is_written_and_stopping_leaves_the_plc_as_it_was(rig):
    rig.plc.wait_beats(2)
    assert rig.product.stop() == 0
    assert {node.partition(".")[2] for node, _ in rig.plc.writes} == {*TABLE, "Watchdog"}
    assert (rig.plc.offered(), rig.plc.value("s=U1.Hold")) == ([1, 2, 3, 4], False)
    rig.product.start()


def test_rule_2_each_watchdog_follows_a_whole_table(rig):
    rig.plc.wait_beats(3)
    since, tables = set(), 0
    for node, _ in list(rig.plc.writes):
        if node == "s=U1.Watchdog":
            assert since == TABLE
            since, tables = set(), tables + 1
        elif node.startswith("s=U1."):
            since.add(node.partition(".")[2])
    assert tables >= 3


def test_rules_2_and_4_a_bad_sensor_stops_its_units_watchdog_and_shows_no_figures(rig):
    rig.plc.set("s=U1.Ps", 300, "UncertainLastUsableValue")
    unit = rig.wait_lost("Suction pressure")
    reading = unit["readings"]["suction_pressure"]
    assert (reading["quality"], reading["value"]) == ("bad", None)
    assert [step["power_w"] for step in unit["steps"]] == [None] * 4
    assert [condition["key"] for condition in unit["conditions"]] == ["watchdog_lost"]
    assert_only_u2_goes_on(rig.plc)


def test_rule_2_a_table_that_lands_in_part_is_not_vouched_for(rig):
    rig.plc.refuse("s=U1.Load3")
    try:
        rig.wait_lost("Load3")
        assert_only_u2_goes_on(rig.plc)
    finally:
        rig.plc.accept("s=U1.Load3")


def test_rules_2_and_4_a_lost_redis_stops_every_watchdog_and_nothing_looks_live(rig):
    rig.redis.kill()
    try:
        unit = rig.wait_lost("Redis is not available")
        assert {reading["quality"] for reading in unit["readings"].values()} == {"stale"}
        assert unit["current_step"] is None
        time.sleep(2)  # a table already on its way may land for as long as the lease lasts
        writes = len(rig.plc.writes)
        time.sleep(1.5)  # three scans
        assert len(rig.plc.writes) == writes
    finally:
        rig.redis.start()


def test_rule_3_a_lock_breaks_when_its_step_turns_unsafe(rig):
    assert rig.lock().json()["lock"]["step"] == 2
    rig.wait_offered([2])
    rig.plc.set("s=U1.Pd", 900)
    unit = rig.wait("a broken lock", lambda unit: unit["last_lock"] and "lock_broken" in str(unit["conditions"]))
    assert (unit["lock"], unit["last_lock"]["ended"]["how"]) == (None, "broken")
    rig.wait_offered([1, 4])
    wait_until(lambda: rig.audit()[-1][1] == "run.void", "the analyzer run to be marked void")
    assert [entry[:2] for entry in rig.audit()[-2:]] == [("Crosshead", "lock.break"), ("Crosshead", "run.void")]
    assert rig.lock().status_code == 409


def test_rule_3_a_toggle_that_would_leave_no_usable_step_is_refused(rig):
    rig.plc.set("s=U1.Pd", 900)
    rig.wait("step 2 to turn unsafe", lambda unit: unit["steps"][1]["availability"] == "unsafe")
    refusal = rig.toggle(4, False)
    assert (refusal.status_code, "no usable step" in refusal.json()["detail"]) == (409, True)
    assert rig.commands()[-1] == ("engineer-token", "step.disable", "test", "refused")


def test_a_lock_can_be_extended_excludes_others_and_expires_by_itself(rig):
    first = rig.lock().json()["lock"]
    longer = rig.api.patch(f"{U1}/lock", json={"duration_s": 1, "reason": "one more end"}).json()["lock"]
    assert longer["id"] == first["id"]
    assert longer["expires_at"] > first["expires_at"]
    assert (rig.lock().status_code, rig.toggle(2, False).status_code) == (409, 409)
    rig.api.delete(f"{U1}/lock").raise_for_status()
    rig.lock(2).raise_for_status()
    rig.wait("the lock to end", lambda unit: unit["last_lock"] and unit["last_lock"]["id"] != first["id"])
    unit = rig.unit()
    assert unit["last_lock"]["ended"]["how"] == "expired"
    rig.wait_offered([1, 2, 3, 4])


def test_a_stopped_unit_is_shown_as_stopped_without_alarms(rig):
    rig.plc.set("s=U1.Speed", 0)
    rig.plc.set("s=U1.Ps", -0.4)
    unit = rig.wait("a stopped unit", lambda unit: unit["state"] == "stopped")
    assert (unit["conditions"], unit["watchdog"]["idle"]) == ([], True)


def test_rule_5_a_link_without_write_writes_nothing(tmp_path):
    with SmallPlc() as plc:
        station = write_station(tmp_path, plc.url, plc.namespace, write=False, scan="100 ms")
        with Product(tmp_path, "serve", station) as product:
            rig = Rig(plc, product)
            rig.wait("a table", lambda unit: unit["steps"][0]["power_w"])
            time.sleep(1)  # ten scans
            rig.wait_lost("read-only")
    assert plc.write_requests == []


def test_rule_5_a_second_process_does_not_write_beside_the_first_whether_or_not_it_shares_redis(rig, tmp_path):
    rig.toggle(3, False)  # the others have their own databases, so a table of their making would offer step 3
    rig.wait_offered([1, 2, 4])
    start = len(rig.plc.written("s=U1.Load3"))
    # It listens for 1.3 of its own scans, so with a slower scan a late table of the first does not look like silence.
    slower = write_station(tmp_path, rig.plc.url, rig.plc.namespace, units=UNITS, scan="2 s")
    with (
        Product(tmp_path / "sharing", "serve", rig.station, "--redis-url", rig.redis.url),
        Product(tmp_path / "apart", "serve", slower) as apart,
    ):
        Rig(rig.plc, apart).wait_lost("Another program")
        rig.plc.wait_beats(10)
    assert set(rig.plc.written("s=U1.Load3")[start:]) == {-1}


def test_rule_6_an_acknowledged_command_survives_kill_9(rig):
    assert rig.toggle(1, False).status_code == 200
    assert rig.lock().status_code == 200
    rig.product.stop(signal.SIGKILL)
    assert ("engineer-token", "step.disable", "test", "done") in rig.commands()[-4:]
    assert rig.commands()[-1] == ("engineer-token", "lock.start", "analyzer", "done")
    start = len(rig.plc.written("s=U1.Load3")) + 1  # one table may have been on its way
    rig.product.start()
    rig.plc.wait_beats(3)
    unit = rig.unit()
    assert (unit["steps"][0]["disabled"]["by"], unit["lock"]["reason"]) == ("engineer-token", "analyzer")
    assert set(rig.plc.written("s=U1.Load3")[start:]) == {-1}


def test_rule_6_nobody_and_the_wrong_role_are_denied(rig):
    body = {"enabled": False, "reason": "test"}
    assert httpx.put(f"{rig.product.url}/api/v1{U1}/steps/1", json=body, trust_env=False).status_code == 401
    assert rig.product.api("analyst").put(f"{U1}/steps/1", json=body).status_code == 403
    assert rig.unit()["steps"][0]["enabled"]


def test_rule_7_a_model_without_an_answer_stops_the_watchdog_and_writes_no_table_of_minus_one(rig):
    start = len(rig.plc.written("s=U1.Load2"))
    rig.plc.set("s=U1.Ts", -150)  # the gas would be liquid
    try:
        unit = rig.wait_lost("liquid")
        ((key, message),) = [(each["key"], each["message"]) for each in unit["conditions"]]
        assert (key, "liquid" in message) == ("watchdog_lost", True)
        assert {step["availability"] for step in unit["steps"]} == {"unknown"}
        assert_only_u2_goes_on(rig.plc)
        assert -1 not in rig.plc.written("s=U1.Load2")[start:]
    finally:
        rig.plc.set("s=U1.Ts", 60)


def test_rule_7_steps_that_are_worked_out_and_unsafe_are_still_written_as_minus_one(rig):
    rig.plc.set("s=U1.Pd", 1100)  # above the rating
    rig.wait_offered([])
    rig.plc.wait_beats(2)
    rig.wait("the alarm", lambda unit: "no_usable_step" in str(unit["conditions"]))


def watchdog_alarm(outcome):
    """What the operator is told of a scan that wrote nothing."""
    assert outcome.table is None
    lost = Watchdog(state="lost", cause=outcome.cause, idle=outcome.idle)
    (alarm,) = subject_conditions(
        Snapshot(station="s", subject="s", kind="k", title="t", state=outcome.state, watchdog=lost)
    )
    assert alarm.key == "watchdog_lost"
    return alarm.message


@pytest.mark.parametrize("mode", ["flow_control", "automatic"])
def test_rule_7_dispatch_gives_no_demands_from_an_old_answer(mode):
    rig = DispatchRig(Ridge, wait_s=6.0, remove_after_s=8.0)
    rig.order(mode, rig.flow_mmscfd)
    rig.run(3)
    thermometer = rig.plant.plc.sensors["suction_temperature"]
    thermometer.read = lambda _: 170.0  # the header's alone: the units' own tables go on
    rig.run(7)
    rig.order(mmscfd=10)  # one unit would do
    assert rig.run(3, lambda: rig.outcome.table) == [None] * 3
    assert "liquid" in watchdog_alarm(rig.outcome)
    del thermometer.read
    rig.run(7)
    assert rig.outcome.table is not None
    assert rig.running >= {"U1", "U2"}


def test_rule_7_dispatch_does_not_stop_a_running_unit_whose_model_has_no_answer(monkeypatch):
    def no_answer(machine, conditions):
        raise NoSolutionError("Its head and its efficiency do not settle.")

    rig = DispatchRig(Junction, wait_s=6.0)
    rig.run(2)
    running = rig.running
    monkeypatch.setattr(CentrifugalMachine, "capability", no_answer)
    rig.order("automatic", rig.flow_mmscfd / 4)
    rig.run(10)
    assert "do not settle" in watchdog_alarm(rig.outcome)
    assert (rig.running, rig.switches) == (running, [])


def test_rule_7_station_control_does_not_stop_a_started_unit_for_want_of_its_operating_point():
    loop = ClosedLoop()
    loop.facility = replace(loop.facility, tuning=replace(loop.facility.tuning, start_timeout_s=25.0))
    loop.station = replace(loop.station, sections={"facility": loop.facility})
    loop.restart()
    loop.ask("outlet_pressure", loop.truth("outlet_pressure"))
    loop.run(3)
    thermometer = loop.plant.units["C3"].sensors["discharge_temperature"]
    thermometer.read = lambda _: 250.0  # colder than suction, which no compression explains
    loop.ask(C3=True)
    loop.run(30)
    assert "C3 has no operating point" in watchdog_alarm(loop.outcome)
    assert loop.plant.units["C3"].tags.get("run_demand")
    del thermometer.read
    loop.run(3)
    assert (loop.outcome.table is not None, loop.memory.units["C3"].run_demand) == (True, True)


def test_rule_7_the_selector_gives_no_orders_for_a_network_that_it_cannot_solve():
    bench = Bench()
    assert bench.run(20).table
    meter = bench.loop.tags["shaft2_flow"]
    advance = bench.plant.advance

    def with_an_impossible_flow(dt_s):
        advance(dt_s)
        bench.plant.registers[meter.nodes[0]].store(meter.from_si(500.0))

    bench.plant.advance = with_an_impossible_flow
    assert "shaft2" in watchdog_alarm(bench.run(60))


def test_rule_7_a_selector_whose_solver_breaks_does_not_pass_for_one_that_is_starting():
    bench, broken = Bench(), Future()
    broken.set_exception(ZeroDivisionError())
    answers = [Future(), broken]
    bench.loop = SelectorLoop(bench.station, lambda _: answers.pop())
    with pytest.raises(ZeroDivisionError):
        bench.run(1, 1)
    assert "calculation failed" in watchdog_alarm(bench.run(1, 1))
