"""Three witnesses of a fault: the PLC's journal, an operator who keeps giving commands, and an open page."""

import itertools
import json
import os
import re
import threading
import time
from contextlib import closing, suppress

import httpx
from markupsafe import Markup

from app.operations.commands.actors import SYSTEM, Role
from app.operations.people import accounts
from app.store.database import Database
from tests.support.running.web import password_hash, sign_in
from tests.support.waiting import wait_until

PLC_TIMEOUT_S = 5
# An alarm stays in the top bar until it is acknowledged, and the key to the curves names every state.
_NOT_STATE = re.compile(r'<a id="worst-alarm".*?</a>|<span class="curve-key">.*?</span>', re.DOTALL)


def family(product):
    return [product.process.pid, *product.descendants()]


def signal_all(pids, how):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, how)


class Journal(list):
    """Stands in for `Plc.writes`, and notes the time of each write as the PLC accepts it."""

    def __init__(self):
        super().__init__()
        self._times = {}
        self._traps = {}

    def append(self, write):
        self._times.setdefault(write[0], []).append(time.monotonic())
        super().append(write)
        if trap := self._traps.pop(write[0], None):
            trap()

    def at_next_write(self, node, action):
        """Run `action` once the PLC has taken this value, and before it answers."""
        done = threading.Event()
        self._traps[node] = lambda: (action(), done.set())
        wait_until(done.is_set, f"a write to {node}", timeout_s=60)

    def longest_gap_s(self, watchdogs, fault):
        """The longest that any of them stands still, from before `fault` until each has moved twice after it."""

        def counts():
            return [len(self._times.get(node, ())) for node in watchdogs]

        wait_until(lambda: all(counts()), "every watchdog to move", timeout_s=60)
        first = counts()
        fault()
        goals = [count + 2 for count in counts()]
        wait_until(lambda: all(map(int.__ge__, counts(), goals)), "two more tables", timeout_s=90)
        times = [self._times[node][count - 1 :] for node, count in zip(watchdogs, first, strict=True)]
        return max(later - earlier for each in times for earlier, later in itertools.pairwise(each))


class Repeating:
    """Runs `_repeat` again and again on a thread, and raises at the end whatever it raised."""

    pause_s = 0.2

    def __enter__(self):
        self._stopping, self._error = threading.Event(), None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        self._stopping.set()
        self._thread.join(120)
        if self._error:
            raise self._error

    def _run(self):
        try:
            while not self._stopping.wait(self.pause_s):
                self._repeat()
        except Exception as error:
            self._error = error


class Commands(Repeating):
    """Switches step 1 of U2 off and on. Each command has a reason of its own, by which the audit trail shows it."""

    _streams = itertools.count()

    def __init__(self, rig):
        self._rig = rig
        self._name = f"stream{next(self._streams)}"
        self.answers = []  # the status of each, or None where no answer came

    def during(self, fault):
        """Commands follow one another with no pause until the fault has struck, so that it meets one on its way."""
        self.pause_s = 0
        self.wait_for(200, 3)
        fault()
        self.pause_s = Repeating.pause_s

    def wait_for(self, status, count=1):
        start = len(self.answers)
        wait_until(lambda: self.answers[start:].count(status) >= count, f"{count} answers of {status}", timeout_s=90)

    def acknowledged(self):
        return [f"{self._name} {number}" for number, status in enumerate(self.answers) if status == 200]

    def assert_none_lost(self):
        """Once commands work again: each acknowledged one is stored once and in order, and the last is in force."""
        self.wait_for(200)
        self.stop()
        assert set(self.answers) <= {200, 503, None}  # done, refused for now, or not answered
        found = self._rig.api.get("/audit", params={"q": self._name, "limit": 1000}).raise_for_status().json()
        stored = [entry for entry in reversed(found["entries"]) if entry["reason"].startswith(f"{self._name} ")]
        acknowledged = self.acknowledged()
        # One whose answer was lost may have been stored as well.
        assert [entry["reason"] for entry in stored if entry["reason"] in acknowledged] == acknowledged
        assert {entry["outcome"] for entry in stored} == {"done"}
        enabled = stored[-1]["action"] == "step.enable"
        wait_until(lambda: (1 in self._rig.plc.offered("U2")) == enabled, "the last command in the PLC", timeout_s=60)

    def _repeat(self):
        number = len(self.answers)
        body = {"enabled": number % 2 == 1, "reason": f"{self._name} {number}"}
        try:
            self.answers.append(self._rig.api.put("/stations/small/units/U2/steps/1", json=body).status_code)
        except httpx.TransportError:
            self.answers.append(None)


class Screen(Repeating):
    """A page that stays open: it follows the page's event stream, and connects again when that breaks."""

    def __init__(self, product, path, database_url=None):
        with closing(Database.open(product.data, database_url)) as database:
            accounts.add_person(database, SYSTEM, "reader", Role.VIEWER, password_hash(), None)
        self.client = httpx.Client(base_url=product.url, timeout=60, trust_env=False, verify=product.verify)
        assert sign_in(self.client, "reader").status_code == 303
        self.connected = False
        self.updates = 0
        self._path = path
        self._regions = {}

    def __exit__(self, *_):
        self.stop()
        self.client.close()

    @property
    def text(self):
        return Markup(_NOT_STATE.sub("", " ".join(self._regions.values()))).striptags()

    def wait_for(self, *words, without=()):
        """Until an update that comes after this call leaves the page with all of `words`."""
        updates = self.updates

        def shown():
            text = self.text if self.updates > updates else ""
            return all(word in text for word in words) and not any(word in text for word in without)

        try:
            wait_until(shown, f"the page to show {words} and not {without}", timeout_s=60)
        except AssertionError as error:
            error.add_note(f"It shows: {self.text}")
            raise

    def wait_healthy(self, *words):
        self.wait_for(
            "Watchdog live", *words, without=("Watchdog lost", "link is down", "Database down", "here is live")
        )

    def _repeat(self):
        headers = {"Accept": "text/event-stream"}
        with suppress(httpx.TransportError), self.client.stream("GET", self._path, headers=headers) as stream:
            for line in stream.iter_lines():
                if self._stopping.is_set():
                    break
                if line.startswith("data:") and "regions" in (update := json.loads(line[5:])):
                    self._regions = self._regions | update["regions"]
                    self.connected = True
                    self.updates += 1
        self.connected = False
