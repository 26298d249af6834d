"""Many stations' scans in one process, in virtual time."""

import asyncio
from collections import Counter
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest

from app.links.interface import Sample
from app.operations.runtime import station_scans
from app.operations.scan.compute_queue import ComputeQueue
from app.station.links.link import Link
from tests.support.clocks import compute_for, in_virtual_time
from tests.support.fake_link import FakeLink, FakeLoop, KnownDecisions


class Plant:
    """One PLC publishes every station's pressures at the same instant, once a second. Redis and it answer at once."""

    def __init__(self, monkeypatch, stations=1, units=1, *, inputs_change=True):
        self.stations, self.units, self.inputs_change = stations, units, inputs_change
        self.work_s = self.plc_s = self.redis_s = lambda now_s: 0.0
        self.stall = None
        self.beats, self.skipped, self.plcs = {}, Counter(), []
        monkeypatch.setattr(station_scans, "new_link", self.new_link)
        monkeypatch.setattr(station_scans, "StationBus", lambda *_: self)

    def new_link(self, link, *, reads, on_samples, station, **_):
        plc = FakeLink(self.clock)
        plc.on_samples, write = on_samples, plc.write
        for node in reads:
            plc.set(node, 2000.0)

        async def slow_write(values, **limits):
            await asyncio.sleep(self.plc_s(self.clock.monotonic_s()))
            refused = await write(values, **limits)
            if "U0.Dog" in values and not refused:
                self.beats.setdefault(station, []).append(self.clock.monotonic_s())
                asyncio.get_running_loop().call_later(0.1, on_samples, [Sample("U0.Dog", 0.0, True, "", 0.0, None)])
            return refused

        plc.write = slow_write
        self.plcs.append(plc)
        return plc

    async def claim(self, *_):
        await asyncio.sleep(self.redis_s(self.clock.monotonic_s()))

    async def publish(self, *_):
        pass

    add_samples = publish

    async def add_skipped(self, link, by_cause):
        self.skipped += by_cause

    def permit(self):
        return lambda: True

    def loop(self, number):
        loop = FakeLoop(f"U{number}")
        loop.decide = lambda scan: compute_for(self.work_s(self.clock.monotonic_s())) or loop.table(scan)
        return loop

    async def main(self, clock, seconds):
        self.clock, decisions = clock, KnownDecisions()
        site = SimpleNamespace(redis=None, decisions=decisions, pool=None, data_dir=Path())
        worker = station_scans.WorkerServices(site, SimpleNamespace(add=None), ComputeQueue(clock), clock)
        tasks, links = [], {"plc": Link(id="plc", url="opc.tcp://plc", write=True)}
        for name in map(str, range(self.stations)):
            decisions.by_station[name] = decisions.by_station["ridge"]
            station, loops = SimpleNamespace(id=name, units={}, links=links), list(map(self.loop, range(self.units)))
            scans = station_scans.StationScans(worker, station, loops, self, listen_first=False)
            tasks.append(asyncio.create_task(scans.run()))
        if self.stall:
            asyncio.get_running_loop().call_at(self.stall[0], compute_for, self.stall[1])
        for second in range(1, seconds):
            await asyncio.sleep(second - clock.monotonic_s())
            for plc in self.plcs * self.inputs_change:
                plc.on_samples([plc.samples["U0.P"]])
        for task in tasks:
            task.cancel()
        assert all(
            isinstance(each, asyncio.CancelledError) for each in await asyncio.gather(*tasks, return_exceptions=True)
        )

    def gaps_s(self, seconds):
        in_virtual_time(lambda clock: self.main(clock, seconds))
        assert len(self.beats) == self.stations
        return [after - before for beats in self.beats.values() for before, after in pairwise(beats)]


def during(since_s, until_s, then_s, usual_s=0.0):
    return lambda now_s: then_s if since_s <= now_s < until_s else usual_s


def test_a_process_that_is_two_thirds_idle_skips_no_scan_when_the_machine_slows_to_a_third(monkeypatch):
    plant = Plant(monkeypatch, stations=10, units=6)
    plant.work_s = during(7.9, 9.9, 0.015, 0.005)
    gaps_s = plant.gaps_s(12)
    assert max(gaps_s) <= 1.2
    assert not plant.skipped
    last_s = sorted(beats[-1] % 1 for beats in plant.beats.values())
    assert [after - before for before, after in pairwise(last_s)] == pytest.approx([0.1] * 9, abs=0.01)


def test_scans_that_start_together_would_skip_in_that_same_slow_spell(monkeypatch):
    monkeypatch.setattr("app.operations.scan.scan_slots._FEW_LOOPS", 60)
    plant = Plant(monkeypatch, stations=10, units=6)
    plant.work_s = during(2.9, 4.9, 0.015, 0.005)
    assert max(plant.gaps_s(6)) > 1.5
    assert set(plant.skipped) == {"computing"}


def test_a_few_units_are_scanned_as_their_plc_publishes(monkeypatch):
    plant = Plant(monkeypatch, stations=3, units=2)
    plant.gaps_s(5)
    assert [beats[-1] % 1 for beats in plant.beats.values()] == pytest.approx([0] * 3, abs=0.005)


def test_the_watchdogs_own_count_does_not_make_a_quiet_units_scans_late(monkeypatch):
    assert Plant(monkeypatch, inputs_change=False).gaps_s(7)[:5] == pytest.approx([1] * 5, abs=0.005)


@pytest.mark.parametrize(
    ("slow", "how", "skipped"),
    [
        ("redis_s", during(2.9, 3.5, 0.4), {}),
        ("redis_s", during(2.9, 3.5, 1.1), {"redis": 1}),
        ("plc_s", during(2.9, 3.2, 0.35), {"plc": 0}),
        ("plc_s", during(2.9, 3.2, 0.7), {"plc": 1}),
        ("plc_s", during(2.9, 3.2, 0.95), {"plc": 1}),
        ("work_s", during(2.9, 3.5, 2.1), {"computing": 2}),
        ("stall", (2.5, 3.4), {"stalled": 3}),
    ],
)
def test_skipped_scans_are_counted_by_what_took_their_time(monkeypatch, caplog, slow, how, skipped):
    plant = Plant(monkeypatch)
    setattr(plant, slow, how)
    longest_s = max(plant.gaps_s(10))
    assert plant.skipped == Counter(skipped)
    assert (longest_s > 1.5) == any(skipped.values()) == ("Link plc of station 0 skipped" in caplog.text)
