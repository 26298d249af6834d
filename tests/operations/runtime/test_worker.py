"""Scans in this process, between a real OPC UA server and a real Redis."""

import asyncio
import itertools
import time
from contextlib import asynccontextmanager

import pytest

from app.operations.recip.loop import RecipLoop
from app.operations.runtime.site import open_site
from app.operations.runtime.station_quota import StationQuota
from app.operations.runtime.station_runner import StationRunner
from app.operations.runtime.station_scans import WorkerServices
from app.operations.scan.compute_queue import ComputeQueue
from app.operations.scan.latest_results import SCANS_STOPPED
from app.operations.scan.loop import Write
from app.operations.scan.recorder import Recorder
from app.station import load_station
from app.store.database import Database
from tests.support.servers.redis_server import RedisServer
from tests.support.servers.small_plant import SmallPlc
from tests.support.small_station import write_station
from tests.support.waiting import eventually

UNITS = [f"U{number}" for number in range(1, 9)]


@pytest.fixture(scope="module")
def plc():
    with SmallPlc(UNITS) as running:
        yield running


@pytest.fixture
async def site_of(tmp_path, plc):
    """Opens a site with one station for each list of units."""

    @asynccontextmanager
    async def site_of(*lists, scan="1 s"):
        files = [
            write_station(tmp_path, plc.url, plc.namespace, units=units, scan=scan, id=f"s{number}")
            for number, units in enumerate(lists)
        ]
        async with open_site(map(load_station, files), database, redis.url, tmp_path) as site:
            site.decisions.refresh()
            yield site

    database = Database.open(tmp_path)
    with RedisServer() as redis:
        yield site_of
    database.close()


@asynccontextmanager
async def scanning(site):
    worker, quota = (
        WorkerServices(site, Recorder(site.database), ComputeQueue()),
        StationQuota(site.redis, site.stations),
    )
    parts = [quota, *(StationRunner(worker, name, quota) for name in site.stations)]
    tasks = [asyncio.create_task(part.run()) for part in parts]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)


@pytest.mark.parametrize("lists", [[UNITS], [[unit] for unit in UNITS[:4]] + [UNITS[4:6], UNITS[6:]]])
async def test_more_work_than_fits_in_a_scan_slows_the_tables_and_stops_none(site_of, plc, monkeypatch, lists):
    quick = RecipLoop.scan
    monkeypatch.setattr(RecipLoop, "scan", lambda loop, scan: time.sleep(0.125) or quick(loop, scan))
    monkeypatch.setattr("app.operations.scan.scanner.LOOPS_A_BATCH", 2)
    before = {unit: plc.beats(unit) for unit in UNITS}
    async with site_of(*lists) as site, scanning(site):
        await eventually(lambda: all(plc.beats(unit) > before[unit] for unit in UNITS), "every table", timeout_s=60)


async def test_the_last_scan_turns_stale_when_the_scans_stop(site_of):
    async with site_of(["U1"]) as site:

        async def speed_is(value):
            unit = (await site.live.as_scanned(site.station("s0"))).subjects["units/U1"]
            return unit if "speed" in unit.readings and unit.readings["speed"].good == value else None

        async with scanning(site):
            assert not (await eventually(lambda: speed_is(300), timeout_s=120)).stale
        unit = await eventually(lambda: speed_is(None))
        assert (unit.stale, unit.cause, unit.watchdog.state) == (True, SCANS_STOPPED, "lost")


async def test_a_table_computed_in_a_stall_never_reaches_the_plc(site_of, plc, monkeypatch):
    """The stall passes its deadline, but is too short for the lease to run out or the link to call the PLC silent."""
    quick, calls, start = RecipLoop.scan, itertools.count(), len(plc.writes)

    def stall_once(loop, scan):
        outcome = quick(loop, scan)
        if outcome.table and len(plc.writes) > start and next(calls) == 0:
            time.sleep(0.5)
            outcome.table = [Write(loop.tags, "step_loads", [0.0] * 4)]
        return outcome

    monkeypatch.setattr(RecipLoop, "scan", stall_once)
    beats = plc.beats("U1")
    async with site_of(["U1"], scan="500 ms") as site, scanning(site):
        await eventually(lambda: plc.beats("U1") >= beats + 2, "a table on either side of the stall")
    assert next(calls) >= 2
    assert ("s=U1.Load1", 0) not in plc.writes[start:]
