"""Share the test modules among the workers so that neither core stands idle.

The modules that run the product spend much of their time waiting for its scans, so they come first, on all workers but
one. That one works from the other end of the queue, where the modules only compute.
"""

import os
from contextlib import suppress

from xdist.scheduler import LoadFileScheduling

from tests.support.sharing import place_of

_FIRST = (
    "acceptance/test_integration",
    "acceptance",
    "released",
    "web/pages",
    "web",
    "links",
    "bus",
    "cli",
    "simulator",
)


def _place(module):
    return next((at for at, start in enumerate(_FIRST) if module.startswith(f"tests/{start}")), len(_FIRST))


def take_priority(test):
    """The worker that computes gives way to the others, until it comes to a module that runs the product."""
    with suppress(PermissionError):  # only root may raise a priority again
        os.setpriority(os.PRIO_PROCESS, 0, 4 if _place(test) == len(_FIRST) else 0)


class WaitingModulesFirst(LoadFileScheduling):
    def _split_scope(self, nodeid):
        return place_of(nodeid)[0]

    def _assign_work_unit(self, node):
        pick = max if node.gateway.id == "gw0" else min
        self.workqueue.move_to_end(pick(self.workqueue, key=_place), last=False)
        super()._assign_work_unit(node)
