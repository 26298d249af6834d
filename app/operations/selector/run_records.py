"""What the machines have done and been asked to do, kept so that the motor rules hold across a restart.

Starts and stops count whoever commanded them. A machine that has not started `lead` after it was asked (at least 2 min)
is passed over for `min_rest` (at least 15 min).
"""

from collections.abc import Mapping

from app.engines.selector import Rules
from app.engines.selector.anti_cycling import RunRecord
from app.engines.selector.planner import HousePlan
from app.operations.scan.loop import Record
from app.operations.selector.stored import SUBJECT, StoredRunRecords

_SHORTEST_PATIENCE_S = 120.0
_SHORTEST_BAR_S = 900.0


class MachineRunRecords:
    def __init__(self, memory: StoredRunRecords, rules: Rules) -> None:
        self.records = dict(memory.records)
        self.plans: dict[str, HousePlan] = dict(memory.plans)
        self.failed_until_s = dict(memory.failed_until_s)
        self._rules = rules
        self._asked_at_s: dict[str, float] = {}
        self._stored = self._essence()

    def observe(self, running: Mapping[str, bool | None], now_s: float, *, following: bool) -> int:
        """Note who runs (None: not known), and bar a machine that was asked to start and did not. Gives the starts."""
        starts = 0
        wanted = {name for plan in self.plans.values() for name in plan.lineup}
        for name, runs in running.items():
            if runs is None:
                continue
            record = self.records.get(name, RunRecord(runs))
            self.records[name] = record.seen(runs, now_s)
            starts += runs and not record.running
            if runs and not record.running and not following and name not in wanted:
                self.plans = {}  # the controller has gone its own way, so the next plan starts from what runs
            if runs or self.failed_until_s.get(name, 0.0) <= now_s:
                self.failed_until_s.pop(name, None)
            if runs or not following or name not in wanted:
                self._asked_at_s.pop(name, None)
            elif now_s - self._asked_at_s.setdefault(name, now_s) > max(self._rules.lead_s, _SHORTEST_PATIENCE_S):
                self.failed_until_s.setdefault(name, now_s + max(self._rules.min_rest_s, _SHORTEST_BAR_S))
        return starts

    def to_store(self) -> list[Record]:
        if self._essence() == self._stored:
            return []
        self._stored = self._essence()
        memory = StoredRunRecords(records=self.records, plans=self.plans, failed_until_s=self.failed_until_s)
        return [lambda transaction: transaction.put(SUBJECT, memory)]

    def _essence(self) -> object:
        """Without a plan's notes, which change by the minute."""
        lineups = {house: plan.lineup for house, plan in self.plans.items()}
        return dict(self.records), lineups, dict(self.failed_until_s)
