"""The alarm loop on a clock that the test sets, with made-up snapshots before it and a real database behind it."""

from datetime import timedelta

from pydantic_core import to_json

from app.operations.alarms.documents import SUBJECT
from app.operations.alarms.journal import events_between
from app.operations.alarms.loop import WARM_UP_S, AlarmLoop
from app.operations.alarms.summary import summarise
from app.operations.commands.decisions import DecisionCache
from app.operations.commands.execution import Transaction
from app.operations.live.snapshots import Condition, Reading, Snapshot
from app.operations.scan.loop import Result, Scan
from tests.support.scans import START, psig

LINK_DOWN = "The PLC link is down: no answer."


def condition(key="step_unsafe", delay_s=0.0, priority="high", message="The step is unsafe."):
    return Condition(key=key, priority=priority, message=message, advice="Unload the unit.", delay_s=delay_s)


def unit(*conditions, discharge_psig=500, id="U1", **fields):
    readings = {"discharge_pressure": Reading(value=psig(discharge_psig), kind="pressure")}
    fields = {"state": "running", "readings": readings, "conditions": list(conditions)} | fields
    return Snapshot(station="small", subject=f"units/{id}", kind="reciprocating", title=id, **fields)


def unit_cut_off(id="U1"):
    stale = Reading(value=psig(500), quality="stale", kind="pressure", cause=LINK_DOWN)
    return unit(id=id, state="unknown", cause=LINK_DOWN, readings={"discharge_pressure": stale})


def link(up=True):
    lost = {"cause": LINK_DOWN, "conditions": [condition("link_lost", 3.0, message=LINK_DOWN)]}
    return Snapshot(
        station="small", subject="links/plc", kind="link", title="plc", **({"state": "running"} if up else lost)
    )


class Bench:
    def __init__(self, station, database):
        self.station, self.database = station, database
        self.decisions = DecisionCache(database)
        self.loop = AlarmLoop(station)
        self.seconds = 0
        self.database_up = True
        self.cut_off = False
        self.waiting = []
        self.run(WARM_UP_S + 1, unit())

    @property
    def now(self):
        return START + timedelta(seconds=self.seconds)

    def run(self, seconds, *snapshots):
        """One scan a second. The link is up unless it is among `snapshots`."""
        results = {each.subject: Result(each, None) for each in (link(), *snapshots)}
        for _ in range(int(seconds)):
            self.seconds += 1
            self.store()
            decisions = self.decisions.known("small")
            scan = Scan(self.now, self.seconds, {}, decisions, None, results.get, list(results), not self.cut_off)
            outcome = self.loop.scan(scan)
            self.detail = outcome.detail
            self.waiting += outcome.records
        self.store()

    def store(self):
        if self.database_up:
            while self.waiting:
                self.change(self.waiting.pop(0))
            self.decisions.refresh()

    def change(self, record):
        with self.database.writing() as session:
            record(Transaction(session, "small"))

    def decide(self, decision):
        self.change(lambda transaction: transaction.put(SUBJECT, decision))

    def restart(self, *, redis_kept):
        """Another worker takes over. Returns what the first had not stored."""
        self.loop = AlarmLoop(self.station)
        if redis_kept:
            self.loop.resume(None, to_json(self.detail))
        lost, self.waiting = self.waiting, []
        return lost

    def summary(self, **scan):
        snapshot = Snapshot(station="small", subject=SUBJECT, kind=SUBJECT, title="Alarms", **scan)
        return summarise(self.station, snapshot, self.detail, self.decisions.known("small"), "", self.now)

    def states(self):
        return {alarm.key: alarm.state for alarm in self.summary().alarms}

    def events(self):
        return events_between(self.database, "small", START, START + timedelta(days=9))

    def journal(self):
        return [(event.key, event.event) for event in self.events()]
