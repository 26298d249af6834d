"""The small station served by the real command, with shorthands for its first unit."""

import sqlite3
from contextlib import closing

from app.store.database import SQLITE_FILE
from tests.support.waiting import wait_until

U1 = "/stations/small/units/U1"


class Rig:
    def __init__(self, plc, product, station=None, redis=None):
        self.plc, self.product, self.station, self.redis = plc, product, station, redis
        self.api = product.api("engineer")

    def unit(self):
        return self.api.get(U1).raise_for_status().json()

    def wait(self, what, check):
        return wait_until(lambda: unit if check(unit := self.unit()) else None, what, timeout_s=60)

    def wait_live(self):
        return self.wait("a live watchdog", lambda unit: unit["watchdog"]["state"] == "live")

    def wait_lost(self, cause):
        return self.wait(f"a watchdog lost to {cause!r}", lambda unit: cause in unit["watchdog"]["cause"])

    def toggle(self, step, enabled):
        return self.api.put(f"{U1}/steps/{step}", json={"enabled": enabled, "reason": "test"})

    def lock(self, duration_s=600):
        """Asks again when a busy machine made the last scan miss its deadline."""

        def locked():
            answer = self.api.post(f"{U1}/lock", json={"duration_s": duration_s, "reason": "analyzer"})
            return None if "not using Crosshead's table" in answer.text else [answer]

        return wait_until(locked, "a lock")[0]

    def wait_offered(self, steps):
        wait_until(lambda: self.plc.offered() == steps, f"steps {steps} in the PLC")

    def reset(self):
        """Back to the first inputs, with no holds."""
        for tag, value in (("Ps", 300), ("Pd", 500), ("Speed", 300), ("Step", 2)):
            self.plc.set(f"s=U1.{tag}", value)
        self.api.delete(f"{U1}/lock")
        for step in self.unit()["steps"]:
            if not step["enabled"]:
                self.toggle(step["step"], True)
        self.plc.wait_beats(1)
        self.wait_offered([1, 2, 3, 4])

    def commands(self):
        """The audit trail without what Crosshead adds to it in its own time."""
        return [entry for entry in self.audit() if entry[0] != "Crosshead"]

    def audit(self):
        with closing(sqlite3.connect(self.product.data / SQLITE_FILE)) as database:
            return database.execute("SELECT actor, action, reason, outcome FROM audit ORDER BY id").fetchall()
