"""`crosshead serve` on a fleet of units, and what each of its processes uses. Linux only."""

import multiprocessing
import os
import tempfile
import time
from collections import Counter
from contextlib import contextmanager, suppress
from pathlib import Path

from benchmarks.parts.fleet import fleet_plc
from benchmarks.parts.machines import station_text
from tests.support.paths import ROOT
from tests.support.running.product import Product
from tests.support.waiting import wait_until

UNITS_A_STATION = 20
OUTSIDE = "PLC and readers"
_PARTS = {"crosshead-scans": "scans", "crosshead-hist": "history", "valkey-server": "Redis"}


def stations_of(machines):
    """These machines by station and unit."""
    stations = {}
    for number, machine in enumerate(machines):
        station, unit = divmod(number, UNITS_A_STATION)
        stations.setdefault(f"s{station}", {})[f"U{station}_{unit}"] = machine
    return stations


@contextmanager
def running_fleet(stations, *flags, every_input=False):
    """Gives the product once every watchdog runs, and the function that fetches the PLC's tables."""
    machines = {unit: machine for units in stations.values() for unit, machine in units.items()}
    with tempfile.TemporaryDirectory() as name, fleet_plc(machines, 1, every_input=every_input) as (port, tables):
        for station, units in stations.items():
            Path(name, f"{station}.toml").write_text(station_text(units, id=station, port=port))
        with Product(name, "serve", name, *flags, cold=True, env=os.environ | {"PYTHONPATH": str(ROOT)}) as product:
            wait_until(lambda: time.sleep(0.5) or len(tables(1)) == len(machines), "every watchdog", timeout_s=120)
            yield product, tables


def usage(product):
    """CPU seconds by part, and resident MB by part and process id."""
    parts = dict.fromkeys((child.pid for child in multiprocessing.active_children()), OUTSIDE)
    cpu_s, memory_mb = Counter(), {}
    for pid in product.descendants():
        with suppress(OSError):
            parts[pid] = _PARTS.get(Path(f"/proc/{pid}/comm").read_text().strip(), "pool")
    for pid, part in (parts | {product.process.pid: "pages"}).items():
        with suppress(OSError):
            fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
            cpu_s[part] += (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
            if part != OUTSIDE:
                memory_mb[part, pid] = int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6
    stolen_ticks = int(Path("/proc/stat").read_text().split()[8])
    cpu_s["taken by the virtual machine's host"] = stolen_ticks / os.sysconf("SC_CLK_TCK")
    return cpu_s, memory_mb
