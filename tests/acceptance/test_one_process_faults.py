"""Faults of the default installation: one process, SQLite and the embedded Redis."""

import os
import resource
import signal
import socket
from pathlib import Path

import httpx
import pytest

from app.operations.actors import SYSTEM, Role
from app.operations.people import accounts
from app.store.database import Database
from tests.support.product import Product
from tests.support.rig import U1, Rig
from tests.support.small_plant import SmallPlc
from tests.support.small_station import write_station
from tests.support.stepped_clock import SteppedClock
from tests.support.waiting import wait_until
from tests.support.web import password_hash, sign_in


@pytest.fixture(scope="module")
def clock(tmp_path_factory):
    return SteppedClock(tmp_path_factory.mktemp("clock"))


@pytest.fixture(scope="module")
def running(tmp_path_factory, clock):
    folder = tmp_path_factory.mktemp("faults")
    with SmallPlc() as plc:
        station = write_station(folder, plc.url, plc.namespace)
        with Product(folder, "serve", station, env=os.environ | clock.environment) as product:
            yield Rig(plc, product)


@pytest.fixture
def rig(running):
    running.wait_live()
    yield running
    running.reset()


def test_the_embedded_redis_comes_back_and_the_lock_holds_throughout(rig):
    rig.lock()
    rig.wait_offered([2])
    start = len(rig.plc.written("s=U1.Load1"))
    [redis] = [pid for pid in rig.product.descendants() if "valkey" in Path(f"/proc/{pid}/comm").read_text()]
    os.kill(redis, signal.SIGKILL)
    rig.plc.wait_beats(4)
    assert set(rig.plc.written("s=U1.Load1")[start:]) == {-1}
    assert rig.wait_live()["lock"]["step"] == 2


def test_on_a_full_disk_tables_go_on_and_no_command_is_acknowledged(rig):
    pids = [rig.product.process.pid, *rig.product.descendants()]
    limits = resource.prlimit(pids[0], resource.RLIMIT_FSIZE)
    for pid in pids:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        refusal = rig.toggle(1, False)
        assert (refusal.status_code, "database" in refusal.json()["detail"]) == (503, True)
        rig.plc.wait_beats(3)
        assert rig.plc.offered() == [1, 2, 3, 4]
        assert rig.wait_live()["steps"][0]["enabled"]
    finally:
        for pid in pids:
            resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)
    wait_until(lambda: rig.toggle(1, False).is_success, "commands to work again")
    rig.wait_offered([2, 3, 4])


def test_a_browser_that_stops_reading_holds_up_nobody(rig):
    database = Database.open(rig.product.data)
    accounts.add_person(database, SYSTEM, "reader", Role.VIEWER, password_hash(), None)
    database.close()
    with httpx.Client(base_url=rig.product.url, timeout=60, trust_env=False) as browser, socket.socket() as stuck:
        sign_in(browser, "reader")
        cookies = "; ".join(f"{name}={value}" for name, value in browser.cookies.items())
        stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stuck.connect(("127.0.0.1", rig.product.port))
        stuck.sendall(
            f"GET {U1} HTTP/1.1\r\nHost: localhost\r\nAccept: text/event-stream\r\nCookie: {cookies}\r\n\r\n".encode()
        )
        assert stuck.recv(12) == b"HTTP/1.1 200"
        rig.plc.wait_beats(6)
        with browser.stream("GET", U1, headers={"Accept": "text/event-stream"}) as stream:
            events = (line for line in stream.iter_lines() if "Watchdog live" in line)
            assert next(events) != next(events)


def test_a_stepped_clock_neither_stops_the_tables_nor_lengthens_a_lock(rig, clock):
    if not clock.environment:
        pytest.skip("needs a C compiler")
    before = rig.lock(4).json()["at"]
    rig.wait_offered([2])
    clock.set_offset(-3600)
    rig.wait("the clock to go back", lambda unit: unit["at"] < before and unit["watchdog"]["state"] == "live")
    rig.wait_offered([1, 2, 3, 4])
    clock.set_offset(3600)
    rig.wait("the clock to go forward", lambda unit: unit["at"] > before and unit["watchdog"]["state"] == "live")
    rig.plc.wait_beats(2)
