"""200 units at a 1 s scan with 20 dashboards open, on the real product. Linux only.

    python -m benchmarks.fleet [MINUTES [STATIONS]]

Each station has 20 units. The PLC and the readers run on the same machine, and take their share of its cores. The
delay to a screen runs from a watchdog count's arrival in the PLC to its arrival at a reader of that unit's page; a
browser's drawing comes on top.
"""

import asyncio
import itertools
import os
import re
import sys
import tempfile
import time
from pathlib import Path

import httpx
import numpy as np

from app.operations.actors import SYSTEM, Role
from app.operations.people import accounts
from app.store.database import Database
from benchmarks.parts.fleet import fleet_plc, station_text
from tests.support.paths import ROOT
from tests.support.product import Product
from tests.support.waiting import wait_until
from tests.support.web import password_hash, sign_in

MINUTES = float(sys.argv[1]) if sys.argv[1:] else 10
STATIONS = {f"s{n}": [f"U{n}_{unit}" for unit in range(20)] for n in range(int(sys.argv[2]) if sys.argv[2:] else 10)}
UNITS = [unit for units in STATIONS.values() for unit in units]
WATCHED = [(station, units[0]) for station, units in itertools.islice(itertools.cycle(STATIONS.items()), 8)]
PAGES = [("/", None)] * 4 + [(f"/stations/{station}", None) for station, _ in WATCHED]
PAGES += [(f"/stations/{station}/units/{unit}", unit) for station, unit in WATCHED]
WARM_UP_S = 15  # the first pictures compile templates and draw load curves


def cpu_s(pids):
    fields = [Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids]
    return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")


def memory_mb(pids):
    return (
        sum(int(Path(f"/proc/{pid}/statm").read_text().split()[1]) for pid in pids) * os.sysconf("SC_PAGE_SIZE") / 1e6
    )


async def watch(client, path, unit, shown):
    async with client.stream("GET", path, headers={"Accept": "text/event-stream"}) as stream:
        async for line in stream.aiter_lines():
            if unit and (found := re.search(r'count <span class=\\"num\\">(\d+)', line)):
                shown.setdefault((unit, int(found[1])), time.time())


async def read_units(client, reads):
    for station, units in itertools.cycle(STATIONS.items()):
        started = time.time()
        (await client.get(f"/api/v1/stations/{station}/units/{units[len(reads) % 20]}")).raise_for_status()
        reads.append((started, time.time() - started))
        await asyncio.sleep(0.2)


async def load(product, cookies, headers):
    shown, reads, memory = {}, [], []
    options = {"base_url": product.url, "timeout": 60, "trust_env": False}
    async with (
        httpx.AsyncClient(cookies=cookies, **options) as pages,
        httpx.AsyncClient(headers=headers, **options) as api,
    ):
        tasks = [asyncio.create_task(watch(pages, path, unit, shown)) for path, unit in PAGES]
        tasks.append(asyncio.create_task(read_units(api, reads)))
        await asyncio.sleep(WARM_UP_S)
        pids = [product.process.pid, *product.descendants()]
        start, cpu_before_s = time.time(), cpu_s(pids)
        for _ in range(10):
            await asyncio.sleep(MINUTES * 6)
            memory.append(memory_mb([product.process.pid, *product.descendants()]))
        end = time.time()
        cores = (cpu_s(pids) - cpu_before_s) / (end - start)
        assert not any(task.done() for task in tasks), [task.exception() for task in tasks if task.done()]
        while not all(task.done() for task in tasks):  # httpx can swallow a cancellation
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=1)
    return start, end, shown, [took for at, took in reads if at >= start], memory, cores


def report(tables, start, end, shown, reads_s, memory, cores):
    gaps_s = [np.diff([start, *(at for at, _, _ in rows if start < at < end), end]) for rows in tables.values()]
    longest_s = max(gaps.max() for gaps in gaps_s)
    written = sum(len(gaps) - 1 for gaps in gaps_s) / len(UNITS) / (end - start)
    arrived = {(unit, count): at for unit, rows in tables.items() for at, count, _ in rows if start < at < end}
    delays_s = [at - arrived[key] for key, at in shown.items() if key in arrived]
    screen_s = np.percentile(delays_s or [np.nan], [50, 99])  # there are none if no table was written and shown
    read_s = np.percentile(reads_s, [50, 99])
    print(
        f"{len(UNITS)} units, {len(PAGES)} dashboards, {MINUTES:g} min: {cores:.2f} cores, {written:.3f} tables/unit/s"
    )
    print("Memory at each tenth of the run, all processes, MB:", *(f"{mb:.0f}" for mb in memory))
    for what, figure, target, met in (
        ("Longest watchdog gap", f"{longest_s:.2f} s", "under 5 s", longest_s < 5),
        ("Most memory", f"{max(memory):.0f} MB", "under 1,000 MB", max(memory) < 1000),
        ("Scan to reader, median / p99", f"{screen_s[0]:.2f} / {screen_s[1]:.2f} s", "under 0.5 s", screen_s[1] < 0.5),
        (
            "REST read, median / p99",
            f"{read_s[0] * 1e3:.0f} / {read_s[1] * 1e3:.0f} ms",
            "under 50 ms",
            read_s[1] < 0.05,
        ),
    ):
        print(f"{what:32}{figure:18}{target:18}{'met' if met else 'MISSED'}")


def signed_in_cookies(product):
    database = Database.open(product.data, None)
    accounts.add_person(database, SYSTEM, "reader", Role.VIEWER, password_hash(), None)
    database.close()
    with httpx.Client(base_url=product.url, timeout=60, trust_env=False) as client:
        assert sign_in(client, "reader").status_code == 303
        return client.cookies


def main():
    with tempfile.TemporaryDirectory() as name, fleet_plc(UNITS, 1) as (port, tables):
        for station, units in STATIONS.items():
            Path(name, f"{station}.toml").write_text(station_text(units, id=station, port=port))
        with Product(name, "serve", name, env=os.environ | {"PYTHONPATH": str(ROOT)}) as product:
            cookies, headers = signed_in_cookies(product), product.api("viewer").headers
            wait_until(lambda: time.sleep(1) or len(tables()) == len(UNITS), "every watchdog", timeout_s=120)
            measured = asyncio.run(load(product, cookies, headers))
            report(tables(), *measured)


if __name__ == "__main__":
    main()
