"""What 20 open dashboards cost a server that scans 200 units, and how soon a scan reaches them. Linux only.

    .venv/bin/python -m benchmarks.dashboards [UNITS_PER_STATION]

Ten stations of 20 units read one PLC every second, and the first of them writes to it. The delay runs from a watchdog
count's arrival in the PLC to its arrival at a reader of that unit's page; a browser's drawing comes on top.
"""

import asyncio
import json
import os
import re
import statistics
import sys
import tempfile
import time
from pathlib import Path

import httpx

from app.operations.actors import SYSTEM, Role
from app.operations.people import accounts
from app.store.database import Database
from tests.support.product import Product
from tests.support.small_plant import SmallPlc
from tests.support.small_station import write_station
from tests.support.waiting import wait_until
from tests.support.web import password_hash, sign_in

UNITS = [f"U{number}" for number in range(1, 1 + int(sys.argv[1] if sys.argv[1:] else 20))]
PAGES = ["/"] * 4 + [f"/stations/s{number}" for number in range(8)] + ["/stations/s0/units/U1"] * 8
WINDOW_S = 15


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


async def cpu_share(pid):
    before_s = cpu_s(pid)
    await asyncio.sleep(WINDOW_S)
    return (cpu_s(pid) - before_s) / WINDOW_S


async def note_counts(plc, written_at):
    while True:
        written_at.setdefault(plc.value("s=U1.Watchdog"), time.monotonic())
        await asyncio.sleep(0.005)


async def watch(client, path, written_at, delays_s, silences_s):
    seen, heard_at = None, None
    async with client.stream("GET", path, headers={"Accept": "text/event-stream"}) as stream:
        async for line in stream.aiter_lines():
            if not line.startswith("data: "):
                continue
            now = time.monotonic()
            silences_s.append(now - (heard_at or now))
            heard_at = now
            if found := re.search(r'count <span class="num">(\d+)', json.loads(line[6:])["regions"].get("main", "")):
                count = int(found[1])
                if seen not in (None, count) and count in written_at:
                    delays_s.append(now - written_at[count])
                seen = count


async def measure(product, plc, cookies):
    alone = await cpu_share(product.process.pid)
    written_at, delays_s, silences_s = {}, [], []
    async with httpx.AsyncClient(base_url=product.url, cookies=cookies, timeout=60, trust_env=False) as client:
        tasks = [asyncio.create_task(note_counts(plc, written_at))]
        tasks += [asyncio.create_task(watch(client, path, written_at, delays_s, silences_s)) for path in PAGES]
        await asyncio.sleep(5)  # the first pictures compile templates and fetch five minutes of trends
        delays_s.clear()
        silences_s.clear()
        watched = await cpu_share(product.process.pid)
        assert not any(task.done() for task in tasks), [task.exception() for task in tasks if task.done()]
        while not all(task.done() for task in tasks):  # httpx can swallow a cancellation
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=1)
    print(f"CPU: {alone:.0%} of a core alone, {watched:.0%} with {len(PAGES)} dashboards ({watched / alone:.1f} times)")
    print(f"Scan to reader: median {statistics.median(delays_s):.2f} s, longest {max(delays_s):.2f} s")
    print(f"Longest silence on any stream: {max(silences_s):.2f} s")


def main():
    with tempfile.TemporaryDirectory() as name, SmallPlc(UNITS) as plc:
        folder = Path(name)
        files = [
            write_station(folder, plc.url, plc.namespace, units=UNITS, scan="1 s", write=number == 0, id=f"s{number}")
            for number in range(10)
        ]
        with Product(folder, "serve", *files, env=os.environ | {"PYTHONPATH": str(Path.cwd())}) as product:
            try:
                wait_until(lambda: plc.beats() > 2, "the watchdog", timeout_s=60)
            except AssertionError as error:
                raise SystemExit(f"{error}. The server's log:\n{product.log}") from None
            asyncio.run(measure(product, plc, signed_in_cookies(product)))


def signed_in_cookies(product):
    database = Database.open(product.data, None)
    accounts.add_person(database, SYSTEM, "reader", Role.VIEWER, password_hash(), None)
    database.close()
    with httpx.Client(base_url=product.url, timeout=60, trust_env=False) as client:
        assert sign_in(client, "reader").status_code == 303
        return client.cookies


if __name__ == "__main__":
    main()
