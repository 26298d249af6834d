"""The most units that this machine holds, by runs of 20 s with the load of `fleet`. Linux only.

    python -m benchmarks.capacity [MINUTES [FIRST_UNITS]]

The fleet is doubled until a target is missed, and the step then halved, for as long as another run fits in 5 minutes.
Runs this short say nothing of memory or of rare pauses; `python -m benchmarks.fleet 20 UNITS` confirms a size. The
simulated PLC shares the cores, so a plant's own computer holds more.
"""

import sys
import time

from benchmarks.parts.running_fleet import UNITS_A_STATION
from benchmarks.parts.watched_fleet import watch_fleet

WARM_UP_S, RUN_S = 10, 20


def next_size(passed):
    """From whether each size so far has passed. None when the answer is known to within a station or a tenth."""
    failing = min((units for units, met in passed.items() if not met), default=None)
    held = most_held(passed)
    if failing is None:
        return 2 * held
    middle = (held + failing) // 2 // UNITS_A_STATION * UNITS_A_STATION
    return middle if middle > held and failing > 1.1 * held else None


def most_held(passed):
    return max((units for units, met in passed.items() if met), default=0)


def main(minutes=5.0, first_units=200):
    ends_s, units = time.monotonic() + 60 * minutes, int(first_units)
    no_gap, every_target, took_s = {}, {}, {}
    while units:
        began_s = time.monotonic()
        try:
            run = watch_fleet(units, WARM_UP_S, RUN_S)
        except AssertionError as error:
            print(f"{units} units did not run: {str(error).splitlines()[0]}")
            no_gap[units] = every_target[units] = False
        else:
            missed = [finding for finding in (run.gap, *run.delays) if not finding.met]
            no_gap[units], every_target[units] = run.gap.met, not missed
            print(f"{units} units: longest gap {run.gap.figure}. Cores: {run.cores}", *missed, sep="\n  ", flush=True)
        took_s[units] = time.monotonic() - began_s
        # The two questions take turns, once their answers part.
        first, second = (every_target, no_gap) if len(took_s) % 2 else (no_gap, every_target)
        units = next_size(first) or next_size(second)
        starting_s = max((each_s - WARM_UP_S - RUN_S) * max((units or 0) / size, 1) for size, each_s in took_s.items())
        if time.monotonic() + starting_s + WARM_UP_S + RUN_S > ends_s:
            break
    for what, passed in (("every target met", every_target), ("no gap over 1.5 scans", no_gap)):
        held = most_held(passed)
        failing = min((size for size, met in passed.items() if not met and size > held), default=None)
        beyond = f"{failing} missed" if failing else "no larger fleet was tried"
        print(f"Most units with {what}: {held or 'none of the sizes tried'} ({beyond})")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
