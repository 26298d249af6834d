"""Settings of the interpreter for a process that must answer on time."""

import gc
import sys

# A collection of garbage stops every thread. Scans make hardly any, but each collection would look through all their
# tables. Pages make much, which dies young: they get short collections often, and full ones seldom.
FOR_SCANS = (20_000, 10, 10)
FOR_PAGES = (1500, 2, 1000)


def settle_in(thresholds: tuple[int, int, int]) -> None:
    """Call this once start-up is over."""
    # A thread gives up the interpreter at every call to a socket or to SQL. At the default 5 ms to get it back from a
    # busy one, those waits alone could use up a scan's deadline or a request's.
    sys.setswitchinterval(0.001)
    gc.freeze()  # no collection need look at what start-up made
    gc.set_threshold(*thresholds)
    gc.enable()
