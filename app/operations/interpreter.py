"""Settings of the interpreter for a process that must answer on time."""

import gc
import sys


def settle_in() -> None:
    """Call this once start-up is over."""
    # A thread gives up the interpreter at every call to a socket or to SQL. At the default 5 ms to get it back from a
    # busy one, those waits alone could use up a scan's deadline or a request's.
    sys.setswitchinterval(0.001)
    # A collection stops every thread. Spare it all that start-up made, and what a scan or a page makes and drops again.
    gc.freeze()
    gc.set_threshold(20_000)
    gc.enable()
