"""Faults of the default installation, `crosshead serve` with SQLite and the embedded Redis, here under TLS."""

import os
import resource
import signal
import socket
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

from tests.support.running.faults import Commands, Screen, family
from tests.support.running.product import Product, is_running
from tests.support.running.rig import U1, Rig
from tests.support.running.stepped_clock import SteppedClock
from tests.support.servers.certificates import write_certificate
from tests.support.servers.small_plant import SmallPlc
from tests.support.small_station import write_station
from tests.support.waiting import wait_until


@pytest.fixture(scope="module")
def clock(tmp_path_factory):
    return SteppedClock(tmp_path_factory.mktemp("clock"))


@pytest.fixture(scope="module")
def running(tmp_path_factory, clock):
    folder = tmp_path_factory.mktemp("faults")
    certificate, key = write_certificate(folder)
    with SmallPlc(("U1", "U2")) as plc:
        station = write_station(folder, plc.url, plc.namespace, units=("U1", "U2"))
        tls = ("--tls-certificate", certificate, "--tls-key", key)
        with Product(folder, "serve", station, *tls, env=os.environ | clock.environment) as product:
            yield Rig(plc, product)


@pytest.fixture(scope="module")
def screen(running):
    with Screen(running.product, U1) as screen:
        yield screen


@pytest.fixture(scope="module", autouse=True)
def stuck_reader(running, screen):
    """Opens the same page, and reads no further for as long as these tests run."""
    cookies = "; ".join(f"{name}={value}" for name, value in screen.client.cookies.items())
    request = f"GET {U1} HTTP/1.1\r\nHost: localhost\r\nAccept: text/event-stream\r\nCookie: {cookies}\r\n\r\n"
    with running.product.verify.wrap_socket(socket.socket(), server_hostname="127.0.0.1") as stuck:
        stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stuck.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 256)  # keeps the sender's buffer small too
        stuck.connect(("127.0.0.1", running.product.port))
        stuck.sendall(request.encode())
        assert stuck.recv(12) == b"HTTP/1.1 200"
        yield


@pytest.fixture
def rig(running):
    running.wait("a live table", lambda unit: unit["steps"][1]["availability"] == "available")
    yield running
    if running.product.process.poll() is None:
        running.reset()


def limit_file_size(product, size):
    for pid in family(product):
        with suppress(ProcessLookupError):
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.prlimit(pid, resource.RLIMIT_FSIZE)[1]))


def child_named(product, name):
    for pid in product.descendants():
        with suppress(OSError):
            if name in Path(f"/proc/{pid}/comm").read_text():
                return pid
    return None


def test_under_tls_pages_stream_cookies_are_secure_and_plain_http_gets_nothing(running, screen):
    assert f"running at {running.product.url}" in running.product.log
    screen.wait_healthy()
    cookies = list(screen.client.cookies.jar)
    assert len(cookies) == 2
    assert all(each.secure and each.name.startswith("__Host-") for each in cookies)
    assert all(each.has_nonstandard_attr("HttpOnly") for each in cookies)
    with pytest.raises(httpx.TransportError):
        httpx.get(f"http://127.0.0.1:{running.product.port}/healthz", trust_env=False)


@pytest.mark.parametrize("name", ["valkey", "crosshead-scans"])
def test_a_child_killed_among_commands_comes_back_and_loses_no_command_or_lock(rig, screen, name):
    rig.lock().raise_for_status()
    rig.wait_offered([2])
    start, child = len(rig.plc.written("s=U1.Load1")), child_named(rig.product, name)
    with Commands(rig) as commands:
        commands.during(lambda: os.kill(child, signal.SIGKILL))
        wait_until(lambda: child_named(rig.product, name) not in (None, child), f"a new {name}", timeout_s=150)
        rig.plc.wait_beats(3)
        commands.assert_none_lost()
    assert set(rig.plc.written("s=U1.Load1")[start:]) == {-1}
    assert name == "valkey" or "The worker ended with status -9" in rig.product.log
    screen.wait_healthy("Step 2 locked by")


@pytest.mark.long
def test_frozen_scans_are_started_again_with_an_alarm(rig, screen):
    child = child_named(rig.product, "crosshead-scans")
    os.kill(child, signal.SIGSTOP)
    wait_until(lambda: not is_running(child), "the frozen process to be ended", timeout_s=150)
    wait_until(lambda: "scans_froze" in rig.api.get("/alarms").text, "the alarm", timeout_s=150)
    rig.wait_live()


def test_on_a_full_disk_tables_go_on_and_commands_are_refused_until_there_is_room(rig, screen):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    with Commands(rig) as commands:
        try:
            commands.during(lambda: limit_file_size(rig.product, 0))
            refusal = rig.toggle(1, False)
            assert (refusal.status_code, "database" in refusal.json()["detail"]) == (503, True)
            rig.plc.wait_beats(3)
            assert rig.plc.offered() == [1, 2, 3, 4]
            rig.plc.set("s=U1.Pd", 900)
            rig.wait_offered([1, 4])
            screen.wait_for("Watchdog live", "Unsafe", "Database down")
        finally:
            limit_file_size(rig.product, usual)
        commands.assert_none_lost()
    screen.wait_healthy()


def test_a_browser_that_stops_reading_holds_up_nobody(rig, screen):
    wait_until(lambda: screen.updates >= 25, "enough updates to fill the stuck reader's buffers", timeout_s=90)
    with Commands(rig) as commands:
        rig.plc.set("s=U1.Pd", 900)
        rig.wait_offered([1, 4])
        screen.wait_healthy("Unsafe")
        commands.assert_none_lost()


def test_a_stepped_clock_neither_stops_the_tables_nor_lengthens_a_lock(rig, screen, clock):
    if not clock.environment:
        pytest.skip("needs a C compiler")
    before = rig.lock(3).raise_for_status().json()["at"]
    rig.wait("a scan to heed the lock", lambda unit: rig.plc.offered() == [2] or unit["lock"] is None)
    with Commands(rig) as commands:
        commands.during(lambda: clock.set_offset(-3600))
        rig.wait("the clock to go back", lambda unit: unit["at"] < before and unit["watchdog"]["state"] == "live")
        rig.wait_offered([1, 2, 3, 4])
        screen.wait_healthy()
        commands.during(lambda: clock.set_offset(3600))
        rig.wait("the clock to go forward", lambda unit: unit["at"] > before and unit["watchdog"]["state"] == "live")
        commands.assert_none_lost()
    screen.wait_healthy()


def test_kill_9_among_commands_loses_none_and_leaves_nothing_that_writes(rig, screen):
    """Last, because it does not start the product again. test_safety_rules.py does."""
    children = rig.product.descendants()
    with Commands(rig) as commands:
        commands.during(lambda: rig.product.stop(signal.SIGKILL))
    wait_until(lambda: not any(map(is_running, children)), "every child to end")
    wait_until(lambda: not screen.connected, "the page to lose its stream")
    acknowledged = commands.acknowledged()
    assert [reason for _, _, reason, _ in rig.audit() if reason in acknowledged] == acknowledged
