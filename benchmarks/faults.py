"""How long a fault lasts for the PLC, or takes to show: `make bench BENCHMARKS=faults`.

Workers and Redis fail in compose.yaml's topology, as real processes on this machine, and the time is the longest gap of
two watchdogs, at scans of 0.5 s and 1 s. Meanwhile a simulated PLC on node-opcua fails under a second Crosshead at a
scan of 1 s, and the time is until REST shows that, or until a table arrives. A target is met if every round meets it.
"""

import signal
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from benchmarks.parts.timing import timed, verdict
from tests.support.paths import SHARED
from tests.support.running.copley import served_copley
from tests.support.running.faults import PLC_TIMEOUT_S, family, signal_all
from tests.support.running.fleet import Fleet
from tests.support.waiting import wait_until

ROUNDS = 3
RESTART_TARGET_S = 10
YARD = "s=Watchdog"


def killed_s(fleet):
    victim = fleet.worker_of_small()
    return fleet.longest_gap_s(lambda: victim.stop(signal.SIGKILL), YARD)


def frozen_s(fleet):
    sleeper = family(fleet.worker_of_small())
    try:
        return fleet.longest_gap_s(lambda: signal_all(sleeper, signal.SIGSTOP), YARD)
    finally:
        signal_all(sleeper, signal.SIGCONT)


def flushed_s(fleet):
    return fleet.longest_gap_s(fleet.redis.client.flushall, YARD)


def fleet_rows(folder):
    faults = {"Redis flushed": flushed_s, "Worker frozen": frozen_s, "Worker killed": killed_s}
    with ExitStack() as stack:
        fleet = Fleet(folder, stack)
        fleet.worker_of_small()
        fleet.start_ramp()
        return [
            (f"{name}: watchdog gap", [fault(fleet) for _ in range(ROUNDS)], PLC_TIMEOUT_S)
            for name, fault in faults.items()
        ]


def shown_s(copley, words, **switch):
    with copley.fault(**switch):
        return timed(lambda: copley.wait(words), time.monotonic)[0]


def restarted_s(copley):
    copley.peer.restart()
    beats = len(copley.peer.written("Counter"))
    return timed(lambda: wait_until(lambda: len(copley.peer.written("Counter")) > beats, "a table"), time.monotonic)[0]


def plc_rows(folder):
    with served_copley(folder) as copley:
        dropped = [shown_s(copley, "dropped on the way", writes="drop") for _ in range(ROUNDS)]
        stopped = [shown_s(copley, "the CPU is in STOP", cpu="stop") for _ in range(ROUNDS)]
        restarted = [restarted_s(copley) for _ in range(ROUNDS)]
    return [
        ("Writes dropped: shown as lost", dropped, PLC_TIMEOUT_S),
        ("CPU in STOP: shown as stale", stopped, PLC_TIMEOUT_S),
        ("PLC listens again: first table", restarted, RESTART_TARGET_S),
    ]


def main():
    parts = [fleet_rows]
    if SHARED.is_dir():
        parts.append(plc_rows)
    else:
        print(f"The PLC's faults are skipped: they need the simulated PLC in {SHARED}.")
    with ExitStack() as stack, ThreadPoolExecutor() as pool:
        runs = [pool.submit(part, Path(stack.enter_context(tempfile.TemporaryDirectory()))) for part in parts]
        rows = [row for run in runs for row in run.result()]
    print(f"{f'{ROUNDS} rounds':32}{'median':>8}{'worst':>8}")
    for name, times_s, target_s in rows:
        figures = f"{statistics.median(times_s):6.1f} s{max(times_s):6.1f} s"
        print(f"{name:32}{figures}  under {target_s} s: {verdict(max(times_s) < target_s)}")


if __name__ == "__main__":
    main()
