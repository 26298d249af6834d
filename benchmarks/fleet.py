"""200 units at a 1 s scan with 20 dashboards open, for 20 minutes, on the real product. Linux only.

    python -m benchmarks.fleet [MINUTES [UNITS]]

`parts/watched_fleet.py` describes the load. Memory is resident memory, so what two processes share counts twice. The
last buffers to fill are Redis's streams, 12.5 minutes after the first scan, which is 12 minutes into the run. A process
is level if its median in the last minute is within 1 % of that in the 13th.
"""

import statistics
import sys

from benchmarks.parts.watched_fleet import Finding, watch_fleet

WARM_UP_S = 30  # the first pictures compile templates and draw load curves
FULL_AFTER_S = 12 * 60
LEVEL_WITHIN = 0.01


def memory_findings(usages):
    most_mb = max(sum(memory.values()) for _, _, memory in usages)
    yield Finding("Most memory, all processes", f"{most_mb:.0f} MB", "under 1,000 MB", most_mb < 1000)
    end_s = usages[-1][0]
    if end_s < FULL_AFTER_S + 120:
        yield "Whether memory is level is not judged in a run of under 14 minutes."
        return
    for process in usages[-1][2]:
        # A process that began after the buffers were full has grown from nothing.
        full_mb, last_mb = (
            statistics.median(memory.get(process, 0) for at_s, _, memory in usages if since_s <= at_s <= since_s + 60)
            for since_s in (FULL_AFTER_S, end_s - 60)
        )
        figure, level = f"{full_mb:.1f} to {last_mb:.1f} MB", last_mb <= (1 + LEVEL_WITHIN) * full_mb
        yield Finding(f"Memory once full, {process[0]}", figure, f"within {LEVEL_WITHIN:.0%}", level)


def main(minutes=20.0, units=200):
    run = watch_fleet(int(units), WARM_UP_S, 60 * minutes)
    print(f"{units:g} units, 20 dashboards, {minutes:g} min: {run.tables_a_second:.3f} tables a unit a second")
    print("Cores:", run.cores)
    print("Skipped scans, as Crosshead counts them:", dict(run.skipped) or "none")
    tenths = [run.usages[round(tenth * (len(run.usages) - 1) / 10)][2] for tenth in range(11)]
    for process in tenths[-1]:
        print(f"MB at each tenth, {process[0] + ':':9}", *(f"{memory.get(process, 0):4.0f}" for memory in tenths))
    print(run.gap, *memory_findings(run.usages), *run.delays, sep="\n")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
