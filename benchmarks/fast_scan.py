"""10 units at a 100 ms scan: from a tag's arrival in Crosshead to the watchdog of a table that reflects it.

    python -m benchmarks.fast_scan [SECONDS]

Arrival is the receive time in the Redis tag stream. The PLC recognises the table by the current step's load, which
rises with the suction pressure.
"""

import bisect
import json
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from app.station import load_station
from benchmarks.parts.fleet import SUCTION_PSIG, fleet_plc
from benchmarks.parts.machines import CURRENT_STEP, station_text
from tests.support.paths import ROOT
from tests.support.running.product import Product
from tests.support.servers.redis_server import RedisServer
from tests.support.waiting import wait_until

SECONDS = float(sys.argv[1]) if sys.argv[1:] else 60
UNITS = [f"U{number}" for number in range(10)]


def current_loads(unit):
    """The current step's load, as the PLC gets it, at each suction pressure."""
    tags = unit.tags
    tables = [
        unit.load_table(
            suction_pressure_pa=tags["suction_pressure"].to_si(pressure),
            discharge_pressure_pa=tags["discharge_pressure"].to_si(600),
            suction_temperature_k=tags["suction_temperature"].to_si(60),
            speed_rpm=330,
        )
        for pressure in SUCTION_PSIG
    ]
    return np.array([tags["step_loads"].from_si(table.steps[CURRENT_STEP - 1].power_w) for table in tables])


def delay_s(tables, loads, pressure, arrived):
    """Until a table computed from this pressure, or from one of the next few, was vouched for."""
    for at, _, load in tables[bisect.bisect(tables, (arrived,)) :]:
        if (np.abs(loads - load).argmin() - SUCTION_PSIG.index(pressure)) % len(loads) < len(loads) // 2:
            return at - arrived
    return np.inf


def main():
    with tempfile.TemporaryDirectory() as name, fleet_plc(UNITS, 0.1) as (port, fetch), RedisServer() as redis:
        file = Path(name, "fleet.toml")
        file.write_text(station_text(UNITS, port=port, scan_s=0.1))
        loads = current_loads(load_station(file).units["U0"])
        with Product(
            name, "serve", file, "--redis-url", redis.url, cold=True, env=os.environ | {"PYTHONPATH": str(ROOT)}
        ):
            wait_until(lambda: len(fetch().get("U0", ())) > 30, "the first tables", timeout_s=120)
            start = time.time()
            time.sleep(SECONDS + 2)
            tables = fetch()
        delays_ms = [
            1e3 * delay_s(tables[node[2:-3]], loads, value, arrived)
            for _, entry in redis.client.xrange("crosshead:fleet:tags")
            for node, value, _, arrived, _ in json.loads(entry[b"samples"])
            if node.endswith(".Ps") and start < arrived < start + SECONDS
        ]
    median, p99 = np.percentile(delays_ms, [50, 99])
    rate = sum(start < at < start + SECONDS for at, _, _ in tables["U0"]) / SECONDS
    print(f"{len(delays_ms)} samples, {rate:.1f} tables a unit a second")
    print(
        f"Arrival to watchdog: median {median:.0f} ms, p99 {p99:.0f} ms; target p99 under 50 ms:",
        "met" if p99 < 50 else "MISSED",
    )


if __name__ == "__main__":
    main()
