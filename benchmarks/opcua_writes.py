"""The client's CPU time for one scan of 200 units, beside bare batched writes on asyncua's own client.

    .venv/bin/python -m benchmarks.opcua_writes

Both send the same requests, as a scan does: 16 loads for each of 25 units, then their 25 watchdogs. The server runs on
another thread, and only the client's thread is counted. Each time is the median of the scans.
"""

import asyncio
import statistics
import tempfile
import time
from pathlib import Path

from asyncua import Client, ua

from app.links.registry import new_link
from app.station.links.link import Link
from tests.support.servers.plc import Plc, recip_tags
from tests.support.waiting import eventually

UNITS = [f"U{number}" for number in range(200)]
REQUESTS = [
    values
    for units in (UNITS[start : start + 25] for start in range(0, len(UNITS), 25))
    for values in (
        {f's="{unit}"."Load{step}"': 100.5 * step for unit in units for step in range(1, 17)},
        {f's="{unit}"."Watchdog"': 1 for unit in units},
    )
]
WRITES = sum(map(len, REQUESTS))
SCANS = 15


async def cpu_s_per_scan(plc, write):
    times_s = []
    for _ in range(SCANS):
        plc.writes.clear()
        before = time.thread_time()
        for values in REQUESTS:
            await write(values)
        times_s.append(time.thread_time() - before)
        assert len(plc.writes) == WRITES
    return statistics.median(times_s)


async def ours(plc, pki_dir):
    settings = Link(id="plc", url=plc.url, namespace=plc.namespace, write=True)
    outputs = [node for values in REQUESTS for node in values]
    link = new_link(settings, reads=[], writes=outputs, pki_dir=pki_dir, on_samples=print)
    task = asyncio.create_task(link.run())
    await eventually(lambda: link.status.connected, "the link", 120)

    async def write(values):
        failures = await link.write(values, deadline=time.monotonic() + 60, permit=lambda: True)
        assert not failures, failures

    try:
        return await cpu_s_per_scan(plc, write)
    finally:
        task.cancel()
        await asyncio.wait([task])


async def asyncua_client(plc):
    async with Client(plc.url, timeout=60, watchdog_intervall=600) as client:
        ids = {node: plc.node_id(node) for node in plc.tags}
        types = {node: ua.VariantType[name] for node, (name, _) in plc.tags.items()}

        async def write(values):
            data = [ua.DataValue(ua.Variant(value, types[node])) for node, value in values.items()]
            await client.uaclient.write_attributes([ids[node] for node in values], data)

        return await cpu_s_per_scan(plc, write)


async def main():
    with tempfile.TemporaryDirectory() as folder:
        async with Plc({node: tag for unit in UNITS for node, tag in recip_tags(unit).items()}) as plc:
            ours_s, theirs_s = await ours(plc, Path(folder)), await asyncua_client(plc)
    print(f"The client's CPU time, median of {SCANS} scans")
    for name, cpu_s in (("Crosshead", ours_s), ("asyncua's client", theirs_s)):
        print(f"{name:17} {1e3 * cpu_s:6.1f} ms a scan, {1e6 * cpu_s / WRITES:5.1f} µs a value")
    print(f"Crosshead takes {ours_s / theirs_s:.2f} times as long")


if __name__ == "__main__":
    asyncio.run(main())
