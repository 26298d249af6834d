"""Faults of real PLCs and gateways: the reference station with a heartbeat, served against node-opcua."""

import pytest

from tests.support.running.copley import STATION, served_copley
from tests.support.waiting import wait_until

pytestmark = pytest.mark.long

CHANGED = f"{STATION}/links/plc/changed-tags"


@pytest.fixture(scope="module")
def copley(tmp_path_factory):
    with served_copley(tmp_path_factory.mktemp("field")) as copley:
        yield copley


def test_dropped_writes_show_as_lost(copley):
    with copley.fault(writes="drop"):
        assert copley.wait("dropped on the way")["watchdog"]["state"] == "lost"


def test_a_clamped_load_is_not_vouched_for(copley):
    with copley.fault(writes="clamp"):
        copley.wait("GoodClamped")
        copley.assert_nothing_is_written("Counter")


def test_a_cpu_in_stop_makes_every_input_stale(copley):
    with copley.fault(cpu="stop"):
        readings = copley.wait("the CPU is in STOP")["readings"]
        assert {(each["quality"], each["age_s"] > 2.5) for each in readings.values()} == {("stale", True)}
        copley.wait_alarm("link_stale")
        copley.assert_nothing_is_written()


def test_a_forced_input_is_used_and_marked(copley):
    copley.peer.set("Ps", 300, "GoodLocalOverride")
    copley.wait_alarm("marked_input.suction_pressure")
    assert copley.wait("")["readings"]["suction_pressure"]["cause"] == "Forced in the PLC."
    copley.peer.set("Ps", 300)


def test_slow_writes_leave_sessions_free_and_the_log_short(copley):
    wait_until(lambda: "Link plc of station copley is up" in copley.product.log, "the link")
    start = len(copley.product.log)
    with copley.fault(delay=1300):
        attempts = len(copley.peer.written("Load1"))
        wait_until(lambda: len(copley.peer.written("Load1")) > attempts + 5, "five resets", timeout_s=90)
        assert copley.api.get(f"{STATION}/links/plc/check").json()["cause"] == ""
    lines = [line for line in copley.product.log[start:].splitlines() if "Link plc of station copley" in line]
    assert sum(" skipped " in line for line in lines) <= 2  # one a minute
    lines = [line for line in lines if " skipped " not in line]
    assert 1 <= len(lines) <= 3
    assert all(copley.peer.url in line and "free session" not in line for line in lines)


def test_one_second_granted_is_normal_and_ten_are_not_vouched_for(copley):
    copley.peer.restart(min_interval=10_000)
    unit = copley.wait("only every 10 s")
    assert not any(each["quality"] == "good" for each in unit["readings"].values())
    pressure = wait_until(
        lambda: (each := copley.unit()["readings"]["suction_pressure"])["quality"] == "stale" and each, timeout_s=60
    )
    assert pressure["age_s"] >= 20
    copley.assert_nothing_is_written()
    copley.peer.restart(min_interval=1000)
    assert copley.wait("")["readings"]["suction_pressure"]["age_s"] >= 2
    count = len(copley.peer.written("Counter"))
    wait_until(lambda: copley.unit()["watchdog"]["state"] == "lost" or len(copley.peer.written("Counter")) > count + 6)
    assert copley.unit()["watchdog"]["state"] == "live"


def test_a_download_that_renumbers_the_watchdog_while_crosshead_is_down_stops_writes_until_accepted(copley):
    copley.wait("")
    copley.product.stop()
    copley.peer.restart(min_interval=None, renumber=True)
    copley.peer.writes.clear()
    copley.product.start()
    copley.wait("i=100 was U3/Counter and is now U3/SpeedSetpoint")
    copley.wait_alarm("tags_changed")
    listed = wait_until(lambda: copley.api.get(CHANGED).json(), "the list")
    assert listed == [{"node": "i=100", "was": "U3/Counter", "now": "U3/SpeedSetpoint"}]
    acceptance = {"tags": {"i=100": "U3/SpeedSetpoint"}, "reason": "test"}
    assert copley.api.post(f"{CHANGED}/accept", json=acceptance).status_code == 403
    assert copley.peer.writes == []
    assert copley.product.api("admin").post(f"{CHANGED}/accept", json=acceptance).json() == []
    copley.wait("")
    assert copley.peer.written("SpeedSetpoint")
