"""What happens when a part of compose.yaml's topology fails. How long it takes is in `benchmarks/faults.py`."""

import itertools
import signal
from contextlib import ExitStack

import pytest

from tests.support.running.faults import PLC_TIMEOUT_S, Commands, family, signal_all
from tests.support.running.fleet import RAMP_BAR_S, Fleet
from tests.support.waiting import wait_until


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with ExitStack() as stack:
        yield Fleet(tmp_path_factory.mktemp("fleet"), stack)


@pytest.fixture
def fleet(running):
    running.wait("a live table", lambda unit: unit["steps"][1]["availability"] == "available")
    yield running
    running.reset()


def test_a_worker_frozen_in_mid_table_past_its_lease_writes_nothing_when_it_wakes(fleet):
    sleeper, unsent = family(fleet.worker_of_small()), []

    def freeze():
        signal_all(sleeper, signal.SIGSTOP)
        unsent.append(fleet.plc.value("s=U1.Watchdog") + 1)  # the count that would vouch for this table

    try:
        fleet.longest_gap_s(lambda: fleet.journal.at_next_write("s=U1.Load1", freeze))
        fleet.plc.set("s=U1.Pd", 900)  # the sleeper last saw step 2 as safe
        fleet.wait_offered([1, 4])
        start = len(fleet.journal)
    finally:
        signal_all(sleeper, signal.SIGCONT)
    fleet.worker_of_small()  # the sleeper is up and about: it has been handed a station
    assert ("s=U1.Watchdog", unsent[0]) not in fleet.journal[start:]
    assert {value for node, value in fleet.journal[start:] if node == "s=U1.Load2"} == {-1}
    fleet.screen.wait_healthy("Unsafe")


def test_redis_killed_among_commands_stops_the_watchdog_and_loses_no_command_or_hold(fleet):
    with fleet.holds(), Commands(fleet) as commands:
        commands.during(fleet.redis.kill)
        try:
            beats = fleet.plc.beats()
            fleet.screen.wait_for("Nothing here is live", "Redis is not available", without=["Watchdog live"])
            commands.wait_for(200, 8)  # these take three scans or more
            assert fleet.plc.beats() <= beats + 1  # one may have been on its way
        finally:
            fleet.redis.start()
        commands.assert_none_lost()


def test_redis_flushed_among_commands_costs_no_command_and_no_hold(fleet):
    with fleet.holds(), Commands(fleet) as commands:
        commands.during(fleet.redis.client.flushall)
        fleet.plc.wait_beats(3)
        commands.assert_none_lost()


def test_postgresql_killed_among_commands_loses_none_while_tables_go_on_and_a_lock_still_breaks(fleet):
    fleet.lock().raise_for_status()
    fleet.wait_offered([2])
    with Commands(fleet) as commands:
        try:
            commands.during(fleet.kill_postgres)
            commands.wait_for(503)
            fleet.screen.wait_for("Database down", "Watchdog live", "Step 2 locked by")
            fleet.plc.wait_beats(3)
            assert fleet.plc.offered() == [2]
            fleet.plc.set("s=U1.Pd", 900)
            fleet.wait_offered([1, 4])
            fleet.screen.wait_for("Database down", "Unsafe", without=["Step 2 locked by"])
        finally:
            fleet.postgres.start()
        commands.assert_none_lost()
    assert fleet.wait("the break to be stored", lambda unit: unit["last_lock"])["last_lock"]["ended"]["how"] == "broken"
    fleet.screen.wait_healthy()


def test_the_web_process_killed_among_commands_loses_none_and_the_plc_notices_nothing(fleet):
    with fleet.holds(), Commands(fleet) as commands:
        commands.during(lambda: fleet.product.stop(signal.SIGKILL))
        try:
            wait_until(lambda: not fleet.screen.connected, "the page to lose its stream")
            fleet.plc.wait_beats(3)
        finally:
            fleet.product.start()
        commands.assert_none_lost()
        assert None in commands.answers


def test_a_worker_killed_among_commands_is_replaced_with_holds_and_ramp_intact(fleet):
    """Last, so that no test has to wait for the victim to start again."""

    victim = fleet.worker_of_small()
    fleet.start_ramp()
    with fleet.holds(), Commands(fleet) as commands:
        start = len(fleet.plc.written("s=Setpoint")) - 1
        gap_s = fleet.longest_gap_s(lambda: commands.during(lambda: victim.stop(signal.SIGKILL)), "s=Watchdog")
        commands.assert_none_lost()
    reached = len(fleet.plc.written("s=Setpoint")) - 1
    wait_until(lambda: (since := fleet.plc.written("s=Setpoint")[reached:])[-1] > min(since), "more ramp", 90)
    setpoints = fleet.plc.written("s=Setpoint")[start:]
    moves_s = [(later - earlier) / RAMP_BAR_S for earlier, later in itertools.pairwise(setpoints)]
    assert max(moves_s) < 4.01  # it never jumps: two scans' travel at most, twice where a write was missed
    # After a gap that the PLC would notice, the ramp starts again at the measurement, as it should. The new worker
    # counts from the last scan that was published, which can be a scan before the last write.
    assert min(moves_s) >= -2.01 or gap_s > PLC_TIMEOUT_S - 1.2
