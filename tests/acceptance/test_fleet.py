"""compose.yaml's topology and commands as plain processes: web, two workers, Redis and PostgreSQL; and its faults."""

import itertools
import os
import signal
import threading
import time
from contextlib import ExitStack, suppress

import httpx
import pytest
import yaml

from tests.support.paths import ROOT
from tests.support.postgres import Postgres
from tests.support.product import Product
from tests.support.redis_server import RedisServer
from tests.support.relay import Relay
from tests.support.rig import Rig
from tests.support.small_plant import SmallPlc
from tests.support.small_station import write_station
from tests.support.waiting import wait_until

PLC_TIMEOUT_S = 5


class Fleet(Rig):
    """Station `small` has unit U1 behind a relay; station `other` has U2."""

    def __init__(self, folder, stack):
        plc = stack.enter_context(SmallPlc(("U1", "U2")))
        self.relay = stack.enter_context(Relay(plc.port))
        self.postgres = stack.enter_context(Postgres())
        redis = stack.enter_context(RedisServer())
        write_station(folder, self.relay.url, plc.namespace, scan="1 s")
        write_station(folder, plc.url, plc.namespace, scan="1 s", id="other", units=("U2",))
        addresses = {"CROSSHEAD_REDIS_URL": redis.url, "CROSSHEAD_DATABASE_URL": self.postgres.new_database()}
        services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
        here = {"/stations": str(folder), "0.0.0.0": "127.0.0.1"}

        def launch(service):
            assert addresses.keys() <= service["environment"].keys()
            process = Product(
                folder, *(here.get(word, word) for word in service["command"]), env=os.environ | addresses
            )
            process.launch()  # all together, as compose does: they race to migrate the empty database
            stack.push(process)
            return process

        web = launch(services["web"])
        self.workers = [launch(services["worker"]) for _ in range(services["worker"]["deploy"]["replicas"])]
        for process in (web, *self.workers):
            process.wait_ready()
        super().__init__(plc, web, redis=redis)

    def worker_of_small(self):
        """Waits until each worker has one station."""

        def scans(worker):
            log = worker.log_since_start
            return [
                s for s in ("small", "other") if log.count(f"Scanning station {s}") > log.count(f"Left station {s}")
            ]

        wait_until(lambda: sorted(map(scans, self.workers)) == [["other"], ["small"]], "one station on each worker", 60)
        self.plc.wait_beats(2)
        return next(worker for worker in self.workers if scans(worker) == ["small"])

    def longest_gap_s(self, fault):
        """The longest that U1's watchdog stands still from just before `fault` until three tables after it."""
        self.plc.wait_beats(1)
        times = [time.monotonic()]
        fault()
        for _ in range(3):
            self.plc.wait_beats(1)
            times.append(time.monotonic())
        return max(later - earlier for earlier, later in itertools.pairwise(times))

    def actions(self):
        return [entry["action"] for entry in self.api.get("/audit", params={"limit": 200}).json()["entries"]]


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with ExitStack() as stack:
        yield Fleet(tmp_path_factory.mktemp("fleet"), stack)


@pytest.fixture
def fleet(running):
    running.wait_live()
    yield running
    running.reset()


def test_another_worker_takes_over_inside_the_plcs_time_with_the_holds_intact(fleet):
    victim = fleet.worker_of_small()
    fleet.toggle(4, False)
    fleet.lock()
    fleet.wait_offered([2])
    start = len(fleet.plc.written("s=U1.Load1"))
    assert fleet.longest_gap_s(lambda: victim.stop(signal.SIGKILL)) < PLC_TIMEOUT_S
    assert set(fleet.plc.written("s=U1.Load1")[start:]) == {-1}
    unit = fleet.unit()
    assert (unit["lock"]["step"], unit["steps"][3]["enabled"]) == (2, False)
    victim.start()


def test_a_worker_frozen_past_its_lease_writes_nothing_when_it_wakes(fleet):
    victim = fleet.worker_of_small()
    assert fleet.longest_gap_s(lambda: victim.process.send_signal(signal.SIGSTOP)) < PLC_TIMEOUT_S
    fleet.plc.set("s=U1.Pd", 900)  # the sleeper last saw step 2 as safe
    fleet.wait_offered([1, 4])
    start = len(fleet.plc.written("s=U1.Load2"))
    victim.process.send_signal(signal.SIGCONT)
    fleet.plc.wait_beats(3)
    assert set(fleet.plc.written("s=U1.Load2")[start:]) == {-1}


def test_no_acknowledged_command_is_lost_when_the_web_process_is_killed_among_them(fleet):
    before, acknowledged = fleet.actions(), []

    def command():
        with suppress(httpx.TransportError):
            for enabled in itertools.islice(itertools.cycle([False, True]), 60):
                acknowledged.append(fleet.toggle(1, enabled).status_code)

    thread = threading.Thread(target=command)
    thread.start()
    wait_until(lambda: len(acknowledged) >= 5, "a few commands")
    assert fleet.longest_gap_s(lambda: fleet.product.stop(signal.SIGKILL)) < PLC_TIMEOUT_S
    thread.join()
    fleet.product.start()
    stored = len(fleet.actions()) - len(before)
    assert set(acknowledged) == {200}
    assert stored - len(acknowledged) in (0, 1)  # the last may have been stored but not answered
    assert fleet.unit()["steps"][0]["enabled"] == (stored % 2 == 0)


@pytest.mark.parametrize("fault", ["flushed", "restarted"])
def test_a_redis_that_forgets_everything_costs_no_hold_and_no_fallback(fleet, fault):
    fleet.lock()
    fleet.wait_offered([2])
    start = len(fleet.plc.written("s=U1.Load1"))
    forget = fleet.redis.client.flushall if fault == "flushed" else lambda: (fleet.redis.kill(), fleet.redis.start())
    assert fleet.longest_gap_s(forget) < PLC_TIMEOUT_S
    assert set(fleet.plc.written("s=U1.Load1")[start:]) == {-1}
    assert fleet.wait_live()["lock"]["step"] == 2


def test_without_the_database_tables_go_on_commands_are_refused_and_a_lock_still_breaks(fleet):
    fleet.lock()
    fleet.wait_offered([2])
    try:
        assert fleet.longest_gap_s(fleet.postgres.crash) < PLC_TIMEOUT_S
        assert fleet.toggle(1, False).status_code == 503
        assert fleet.plc.offered() == [2]
        fleet.plc.set("s=U1.Pd", 900)
        fleet.wait_offered([1, 4])
        assert (
            fleet.wait("the broken lock to show", lambda unit: "lock_broken" in str(unit["conditions"]))["lock"] is None
        )
    finally:
        fleet.postgres.start()
    assert fleet.wait("the break to be stored", lambda unit: unit["last_lock"])["last_lock"]["ended"]["how"] == "broken"


def test_a_link_that_goes_silent_is_said_to_be_down_and_delivers_nothing_late(fleet):
    fleet.relay.hold()
    try:
        unit = fleet.wait_lost("link is down")
        assert {reading["quality"] for reading in unit["readings"].values()} == {"stale"}
        fleet.plc.set("s=U1.Pd", 900)
        start = len(fleet.plc.written("s=U1.Load2"))
        fleet.plc.wait_beats(2, "U2")
    finally:
        fleet.relay.release()
    fleet.plc.wait_beats(2)
    assert set(fleet.plc.written("s=U1.Load2")[start:]) == {-1}
