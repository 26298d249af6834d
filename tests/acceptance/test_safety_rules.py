"""The six safety rules, on the real command against a real OPC UA server and a real Redis."""

import signal
import time

import httpx
import pytest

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


@pytest.mark.parametrize(
    ("value", "status"),
    [(300, "BadSensorFailure"), (300, "UncertainLastUsableValue"), (float("nan"), "Good"), (-4000, "Good")],
)
def test_rules_2_and_4_a_bad_sensor_stops_its_units_watchdog_and_shows_no_figures(rig, value, status):
    rig.plc.set("s=U1.Ps", value, status)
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


@pytest.mark.parametrize("shares_redis", [True, False])
def test_rule_5_a_second_process_does_not_write_beside_the_first(rig, tmp_path, shares_redis):
    rig.toggle(3, False)  # the second has its own database, so a table of its making would offer step 3
    rig.wait_offered([1, 2, 4])
    start = len(rig.plc.written("s=U1.Load3"))
    # It listens for 1.3 of its own scans, so with a slower scan a late table of the first does not look like silence.
    scan = "500 ms" if shares_redis else "2 s"
    station = write_station(tmp_path, rig.plc.url, rig.plc.namespace, units=UNITS, scan=scan)
    with Product(tmp_path, "serve", station, *(["--redis-url", rig.redis.url] if shares_redis else [])) as second:
        if not shares_redis:
            Rig(rig.plc, second).wait_lost("Another program")
        rig.plc.wait_beats(6 if shares_redis else 10)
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
