"""20 units of 16 steps on one Modbus link at a 1 s scan, against libmodbus taking 20 ms for each request in turn.

    python -m benchmarks.modbus_scan [SECONDS]

A scan is missed when a unit's watchdog stands still for more than 1.5 s. How many requests a scan needs depends on the
register map, so it runs with three: all loads side by side, as floats or as integers, and a block for each unit.
The three run side by side, each with its own PLC and its own Crosshead.
"""

import itertools
import os
import re
import statistics
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.parts.machines import CURRENT_STEP, station_text
from benchmarks.parts.timing import verdict
from tests.support.paths import ROOT
from tests.support.running.product import Product
from tests.support.servers.modbus_plc import WRITES, ModbusPlc
from tests.support.waiting import wait_until

SECONDS = float(sys.argv[1]) if sys.argv[1:] else 30
UNITS = range(20)
INPUTS = {"Ps": 3000, "Pd": 6000, "Ts": 600, "Speed": 330, "Step": CURRENT_STEP}
# For each unit, the addresses of its inputs, its loads and its watchdog; and the loads' type.
MAPS = {
    "by kind, float32 loads": (lambda unit: (5 * unit, 1000 + 32 * unit, 100 + unit), "float32"),
    "by kind, int16 loads": (lambda unit: (5 * unit, 1000 + 16 * unit, 100 + unit), "int16"),
    "by unit, int16 loads": (lambda unit: (25 * unit, 25 * unit + 6, 25 * unit + 5), "int16"),
}


def modbus_text(url, places, load_type):
    def node(found):
        (inputs, loads, watchdog), name = places(int(found[1])), found[2]
        if name in INPUTS:
            return f'"{40001 + inputs + list(INPUTS).index(name)}"' + ", scale = 0.1" * (name in ("Ps", "Pd", "Ts"))
        return f'"{40001 + watchdog}"' if name == "Watchdog" else f'"{40001 + loads}", type = "{load_type}"'

    text = re.sub(r'url = ".*?", namespace = ".*?"', f'url = "{url}"', station_text([f"U{unit}" for unit in UNITS]))
    return re.sub(r"'s=U(\d+)\.(.*?)'", node, text)


def measure(name, places, load_type):
    beats = defaultdict(list)

    def note(request):
        for unit in UNITS:
            if request.address <= places(unit)[2] < request.address + request.count:
                beats[unit].append(time.monotonic())
                plc.put(places(unit)[0], "h", INPUTS["Ps"] + len(beats[unit]) % 40)

    with tempfile.TemporaryDirectory() as folder, ModbusPlc() as plc:
        plc.delay_s, plc.on_write = 0.02, note
        for unit in UNITS:
            plc.put(places(unit)[0], "5h", *INPUTS.values())
        file = Path(folder, "fleet.toml")
        file.write_text(modbus_text(plc.url, places, load_type))
        with Product(folder, "serve", file, cold=True, env=os.environ | {"PYTHONPATH": str(ROOT)}):
            wait_until(lambda: len(beats[0]) > 8, "the first tables", timeout_s=120)
            start, first = time.monotonic(), len(plc.requests)
            time.sleep(SECONDS)
            end, requests = time.monotonic(), Counter(each.function in WRITES for each in plc.requests[first:])
    times = [[start, *(at for at in beats[unit] if start < at < end), end] for unit in UNITS]
    gaps_s = [later - earlier for each in times for earlier, later in itertools.pairwise(each)]
    scans, missed = max(map(len, times)) - 2, sum(gap_s > 1.5 for gap_s in gaps_s)
    return (
        f"{name}: {scans} scans in {SECONDS:g} s; {requests.total() / scans:.1f} requests a scan, of which "
        f"{requests[True] / scans:.1f} write; watchdog gap: median {statistics.median(gaps_s):.2f} s, "
        f"longest {max(gaps_s):.2f} s; {missed} gaps over 1.5 s: {verdict(not missed and scans >= 0.98 * SECONDS - 1)}"
    )


if __name__ == "__main__":
    with ThreadPoolExecutor() as pool:
        print(*pool.map(lambda name: measure(name, *MAPS[name]), MAPS), sep="\n")
