"""What a live unit costs a scan, in bare GERG-2008 states timed in the same run. Linux only.

    python -m benchmarks.live_unit [UNITS [CASE]]

`crosshead serve` scans 200 units in stations of 20, over OPC UA with a tag for each step, and every input changes every
second. The cost is all the CPU time of the scans' process over the watchdogs that reached the PLC: links, tables,
alarms, publishing and waking up. History and Redis are other processes, and are given beside it. Each figure is the
median of four spans of 2 s, and the state is timed after each.
"""

import itertools
import statistics
import sys
import time

from benchmarks.parts.machines import ONE_STAGE, THREE_STAGE, TWO_STAGE
from benchmarks.parts.running_fleet import UNITS_A_STATION, running_fleet, stations_of, usage
from benchmarks.recip_table import bare_state

TARGET_STATES = 150
SETTLE_S, SPAN_S, SPANS = 2, 2, 4
_KINDS = (THREE_STAGE, TWO_STAGE, ONE_STAGE)  # station by station, since a station has one gas
CASES = {
    "Like Copley's, all alike": lambda _: ONE_STAGE,
    "Like Copley's, no two alike": lambda number: ONE_STAGE.with_stroke_longer_by(number / 1000),
    "One, two and three (wet) stages": lambda number: _KINDS[number // UNITS_A_STATION % 3],
}


def state_s(state):
    passes_s = []
    for _ in range(9):
        began_s = time.process_time()
        for _ in range(300):
            state()
        passes_s.append((time.process_time() - began_s) / 300)
    return statistics.median(passes_s)


def measure(machines):
    """Medians: a state's seconds, and the states of a table in the scans' process and in history and Redis."""
    state, marks = bare_state(), []
    with running_fleet(stations_of(machines), "--scan-processes", "1", every_input=True) as (product, fetch):
        time.sleep(SETTLE_S)
        began_s = time.time()
        for span in range(SPANS + 1):
            time.sleep(max(began_s + span * SPAN_S - time.time(), 0))
            marks.append((time.time(), usage(product)[0], state_s(state)))
        written_at = [at for tables in fetch().values() for at, _, _ in tables]
    spans = []
    for (since, before, _), (until, after, one_s) in itertools.pairwise(marks):
        cpu_s, tables = after - before, sum(since <= at < until for at in written_at) or float("nan")
        spans.append((one_s, cpu_s["scans"] / tables / one_s, (cpu_s["history"] + cpu_s["Redis"]) / tables / one_s))
    return map(statistics.median, zip(*spans, strict=True))


def main(units=200, only=None):
    for number, (name, machine) in enumerate(CASES.items(), 1):
        if only in (None, number):
            one_s, scans, beside = measure(list(map(machine, range(units))))
            verdict = f"; target {TARGET_STATES}: {'met' if scans <= TARGET_STATES else 'MISSED'}" * (number == 1)
            cost = f"{scans:4.0f} states of {1e6 * one_s:.1f} µs, and {beside:.0f} in history and Redis"
            print(f"{name:33}{cost}{verdict}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
