"""Follow a unit's lock from scan to scan, and end it at once when it must, whether or not the database answers."""

import math
from functools import partial
from typing import Literal

from app.engines.recip.compact import CompactTable
from app.operations.commands.actors import SYSTEM, Right
from app.operations.commands.execution import Command, Transaction
from app.operations.live.labels import sentences
from app.operations.live.snapshots import Condition
from app.operations.recip.holds import LatestLock, Lock, LockEnd
from app.operations.recip.offered_steps import usable
from app.operations.scan.loop import Outcome, Scan

BROKEN_ALARM_S = 300.0


class LockKeeper:
    def __init__(self, station: str, subject: str, title: str) -> None:
        self._station = station
        self._subject = subject
        self._title = title
        self.latest: Lock | None = None  # as of the last scan, ended or not
        self._ended: Lock | None = None  # ended here, and perhaps not stored yet
        self._inherited = False  # another process ended it, and may have died before it was stored
        self._timed: Lock | None = None
        self._deadline_s = math.inf

    def resume(self, ended: Lock | None) -> None:
        self._ended, self._inherited = ended, ended is not None

    def follow(self, scan: Scan, table: CompactTable | None, outcome: Outcome, *, overloaded: bool) -> Lock | None:
        """The lock that holds after this scan. Its end and its alarm are added to `outcome`.

        `overloaded` is by measured power, whatever the table says.
        """
        lock = self.latest = scan.decisions.get(self._subject, LatestLock).lock
        if lock is None:
            return None
        # An extension that came between our expiry and its record wins; a break stands whatever came between.
        if lock.ended is None and self._ended and ends(self._ended, lock):
            lock = self._ended
            if self._inherited:
                outcome.records.append(partial(self._store, lock))
        self._inherited = False
        if lock.ended is None and (why := self._why_it_ends(lock, scan, table, outcome, overloaded)):
            end = LockEnd(how=why[0], reason=why[1], by=SYSTEM.name, at=scan.now)
            lock = self._ended = lock.model_copy(update={"ended": end})
            outcome.records.append(partial(self._store, lock))
        self.latest = lock
        if lock.ended is None:
            return lock
        recent = abs((scan.now - lock.ended.at).total_seconds()) < BROKEN_ALARM_S
        if lock.ended.how == "broken" and recent and not outcome.idle:
            outcome.conditions.append(
                Condition(
                    key="lock_broken",
                    priority="high",
                    message=f"The lock on step {lock.step} broke. {lock.ended.reason}",
                    advice=f"Tell {lock.by} that the analyzer run is void. The PLC is free to change step again.",
                )
            )
        return None

    def _why_it_ends(
        self, lock: Lock, scan: Scan, table: CompactTable | None, outcome: Outcome, overloaded: bool
    ) -> tuple[Literal["expired", "broken", "unit_stopped"], str] | None:
        if lock != self._timed:
            # Also timed on the monotonic clock, so that a clock set back cannot make a lock outstay its time.
            self._timed = lock
            self._deadline_s = scan.monotonic_s + (lock.expires_at - max(scan.now, lock.at)).total_seconds()
        if lock.cut_short_by_restore:
            return "expired", "The records were restored from a backup, and the unit may have left that step."
        if not lock.holds(scan.now) or scan.monotonic_s >= self._deadline_s:
            return "expired", "Its time ran out."
        if outcome.state in ("stopped", "idling"):
            return "unit_stopped", outcome.cause
        if table is None:
            return None
        if lock.step > len(table.power_w):
            return "broken", "The unit no longer has that step."
        step = table.step(lock.step)
        if not usable(step):
            return "broken", sentences(step.reasons)
        return ("broken", "Measured power is above the driver's allowed power.") if overloaded else None

    def _store(self, ended: Lock, transaction: Transaction) -> None:
        stored = transaction.get(self._subject, LatestLock).lock
        if stored is None or stored.ended or ended.ended is None or not ends(ended, stored):
            return
        transaction.put(self._subject, LatestLock(lock=stored.model_copy(update={"ended": ended.ended})))
        action, verb = ("lock.expire", "expired") if ended.ended.how == "expired" else ("lock.break", "broke")
        summary = f"The lock on step {ended.step} of {self._title} {verb}"
        data = {"lock": ended.id, "step": ended.step}
        transaction.audit(
            Command(SYSTEM, Right.ANALYSE, action, summary, ended.ended.reason, self._station, self._subject, data)
        )


def ends(ended: Lock, stored: Lock) -> bool:
    """Whether an end that a scan found applies to the lock as it is stored."""
    expired = ended.ended is not None and ended.ended.how == "expired"
    return ended.id == stored.id and (not expired or ended.expires_at == stored.expires_at)
