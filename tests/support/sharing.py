"""Test modules that run one after another on the same demo, and a Chromium that outlives a module.

A start costs about eight seconds: the demo, its first table, and the browser's compiling of the plotting library.
"""

from contextlib import ExitStack

_PAGES = "tests/web/pages/"
# In their order. Each leaves the plant fit for the next, though not as it found it.
GROUPS = (
    ("recip/test_analyzer.py", "test_alarms.py", "admin/test_callouts.py"),
    ("recip/test_envelope.py", "test_operating.py", "test_live_updates.py"),
    ("stations/test_in_a_browser.py", "test_dispatch.py"),
    ("test_faceplate.py", "test_trips.py"),
)
_PLACES = {_PAGES + module: (_PAGES + group[0], at) for group in GROUPS for at, module in enumerate(group)}


def place_of(test_id):
    """The first module of its group, and its own module's turn in that. Most modules are a group of one."""
    module = test_id.partition("::")[0]
    return _PLACES.get(module, (module, 0))


def in_groups(items):
    """The tests in their order, but with each group's modules together."""
    groups = {}
    for item in items:
        groups.setdefault(place_of(item.nodeid)[0], []).append(item)
    return [item for group in groups.values() for item in sorted(group, key=lambda item: place_of(item.nodeid)[1])]


class Kept:
    """Running parts by name, each started when it is first asked for."""

    def __init__(self):
        self._stack, self._parts = ExitStack(), {}

    def get(self, name, start):
        if name not in self._parts:
            self._parts[name] = self._stack.enter_context(start())
        return self._parts[name]

    def close(self):
        self._parts.clear()
        self._stack.close()


FOR_THE_GROUP = Kept()
WHILE_BROWSING = Kept()
