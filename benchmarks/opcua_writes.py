"""The client's CPU time for one scan of 200 units, each 16 loads and then a watchdog, beside asyncua's own client.

    .venv/bin/python -m benchmarks.opcua_writes

The server runs on another thread, and only the client's thread is counted.
"""

import asyncio
import statistics
import tempfile
import time
from pathlib import Path

from asyncua import Client, ua

from app.links.opcua import PlcLink
from app.station.links.link import Link
from tests.support.plc import Plc, recip_tags
from tests.support.waiting import eventually

UNITS = [f"U{number}" for number in range(200)]
TABLES = {unit: {f's="{unit}"."Load{step}"': 100.5 * step for step in range(1, 17)} for unit in UNITS}
WATCHDOGS = {unit: f's="{unit}"."Watchdog"' for unit in UNITS}
WRITES = 17 * len(UNITS)
SCANS = 7


async def cpu_s_per_scan(plc, write_unit):
    times_s = []
    for _ in range(SCANS):
        plc.writes.clear()
        before = time.thread_time()
        await asyncio.gather(*map(write_unit, UNITS))
        times_s.append(time.thread_time() - before)
        assert len(plc.writes) == WRITES
    return statistics.median(times_s)


async def ours(plc, pki_dir):
    settings = Link(id="plc", url=plc.url, namespace=plc.namespace, write=True)
    outputs = [*WATCHDOGS.values(), *(node for table in TABLES.values() for node in table)]
    link = PlcLink(settings, reads=[], writes=outputs, pki_dir=pki_dir, on_samples=print)
    task = asyncio.create_task(link.run())
    await eventually(lambda: link.status.connected, "the link", 120)

    async def write_unit(unit):
        for values in (TABLES[unit], {WATCHDOGS[unit]: 1}):
            failures = await link.write(values, deadline=time.monotonic() + 60, permit=lambda: True)
            assert not failures, failures

    try:
        return await cpu_s_per_scan(plc, write_unit)
    finally:
        task.cancel()
        await asyncio.wait([task])


async def asyncua_client(plc):
    async with Client(plc.url, timeout=60, watchdog_intervall=600) as client:
        ids = {node: plc.node_id(node) for node in plc.tags}

        async def write_unit(unit):
            for values, kind in ((TABLES[unit], ua.VariantType.Float), ({WATCHDOGS[unit]: 1}, ua.VariantType.Int16)):
                data = [ua.DataValue(ua.Variant(value, kind)) for value in values.values()]
                await client.uaclient.write_attributes([ids[node] for node in values], data)

        return await cpu_s_per_scan(plc, write_unit)


async def main():
    with tempfile.TemporaryDirectory() as folder:
        async with Plc({node: tag for unit in UNITS for node, tag in recip_tags(unit).items()}) as plc:
            ours_s, theirs_s = await ours(plc, Path(folder)), await asyncua_client(plc)
    for name, cpu_s in (("Crosshead", ours_s), ("asyncua's client", theirs_s)):
        print(f"{name:17} {1e3 * cpu_s:6.1f} ms a scan, {1e6 * cpu_s / WRITES:5.1f} µs a value")
    print(f"ratio {theirs_s / ours_s:.1f}")


if __name__ == "__main__":
    asyncio.run(main())
