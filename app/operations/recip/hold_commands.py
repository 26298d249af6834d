"""What people may ask of a reciprocating unit: toggle a step; lock the current one, extend the lock, release it."""

import secrets
from datetime import timedelta

from app.errors import InputError, NotFoundError, RefusedError
from app.operations.commands.actors import Right
from app.operations.commands.cautions import warn_if_unheeded, why_unheeded
from app.operations.commands.execution import Transaction, execute
from app.operations.live.labels import sentences
from app.operations.recip.analyzer.runs import Run, RunStore
from app.operations.recip.command_base import UnitCommandBase
from app.operations.recip.holds import LatestLock, Lock, LockEnd, Toggles
from app.operations.recip.loop import RecipDetail
from app.operations.recip.model_choice import ModelChoice
from app.operations.recip.offered_steps import usable

LONGEST_LOCK_S = 8 * 3600


class HoldCommands(UnitCommandBase):
    """One person's commands to one unit. Each is stored with its audit entry, or refused with the reason."""

    async def set_step(self, step: int, *, enabled: bool, reason: str) -> None:
        numbers = range(1, len(self._unit.compressor.steps) + 1)
        snapshot, detail = await self._site.live.subject(self._station, self._subject, RecipDetail)
        live = None if snapshot.stale else detail
        # Without a live table any step may turn out usable; the scan overrides the toggles if none of those left is.
        candidates = {result.step for result in live.table.steps if usable(result)} if live else set(numbers)

        def change(transaction: Transaction) -> None:
            if step not in numbers:
                raise NotFoundError(f"{self._unit.name} has steps 1 to {len(numbers)}, not {step}.")
            disabled = dict(transaction.get(self._subject, Toggles).disabled)
            before, review = disabled.get(step), transaction.review
            review.show(f"Step {step}", f"Disabled by {before.by}" if before else "Enabled", f"{verb.capitalize()}d")
            lock = self._holding(transaction)
            if enabled:
                disabled.pop(step, None)
            elif step not in disabled:
                if lock and lock.step == step:
                    raise RefusedError(f"Step {step} is locked by {lock.by}; disabling it would leave no usable step.")
                if not candidates - {step, *disabled}:
                    raise RefusedError(f"Disabling step {step} would leave no usable step. Enable another first.")
                disabled[step] = self._signed(transaction, reason)
            transaction.put(self._subject, Toggles(disabled=disabled))
            review.replaces(before, disabled.get(step))
            warn_if_unheeded(review, why_unheeded(snapshot))
            if enabled and lock and lock.step != step:
                review.warn(f"{lock.by} has locked step {lock.step}, so step {step} is not offered until that ends.")

        verb = "enable" if enabled else "disable"
        summary = f"{verb.capitalize()} step {step} of {self._unit.name}"
        await execute(
            self._site.database, self._command(Right.OPERATE, f"step.{verb}", summary, reason, step=step), change
        )

    async def lock(self, duration_s: float, reason: str, *, meant_step: int | None = None) -> None:
        snapshot, detail = await self._site.live.subject(self._station, self._subject, RecipDetail)
        step = detail.current_step if detail and not snapshot.stale else None
        lock_id = secrets.token_hex(8)

        def change(transaction: Transaction) -> None:
            if other := self._holding(transaction):
                raise RefusedError(f"{other.by} has already locked step {other.step}. Extend or release that lock.")
            if detail is None or snapshot.watchdog is None or snapshot.watchdog.state != "live":
                cause = snapshot.watchdog.cause if snapshot.watchdog else "No watchdog tag is mapped."
                raise RefusedError(f"The PLC is not using Crosshead's table, so it would ignore a lock. {cause}")
            if step is None:
                raise RefusedError("The PLC does not report a step that this unit has.")
            if meant_step not in (None, step):
                raise RefusedError(
                    f"The unit has moved from step {meant_step} to step {step}. Lock again if that will do."
                )
            if not usable(result := detail.table.steps[step - 1]):
                raise RefusedError(f"Step {step} cannot be held. {sentences(result.reasons)}")
            if step in transaction.get(self._subject, Toggles).disabled:
                raise RefusedError(f"Step {step} is disabled, so the PLC is about to leave it.")
            expires_at = transaction.now + timedelta(seconds=duration_s)
            book = RunStore(transaction.session, self._station.id, self._unit.id)
            number, choice = book.next_number(), transaction.get(self._subject, ModelChoice)
            lock = Lock(
                id=lock_id,
                run=number,
                step=step,
                by=self._actor.name,
                at=transaction.now,
                reason=reason,
                expires_at=expires_at,
            )
            self._replace_lock(transaction, None, lock)
            warn_if_unheeded(transaction.review, why_unheeded(snapshot))
            book.add(
                Run(
                    number=number,
                    step=step,
                    model=choice.model,
                    tuning_set=choice.tuning_set,
                    by=lock.by,
                    at=lock.at,
                    reason=reason,
                ),
                lock_id,
            )

        summary = f"Lock {f'step {step}' if step else 'the step'} of {self._unit.name} for {_duration(duration_s)}"
        command = self._command(
            Right.ANALYSE, "lock.start", summary, reason, lock=lock_id, step=step, duration_s=duration_s
        )
        await execute(self._site.database, command, change)

    async def extend_lock(self, duration_s: float, reason: str) -> None:
        snapshot, _ = await self._site.live.subject(self._station, self._subject, RecipDetail)

        def change(transaction: Transaction) -> None:
            lock = self._required_lock(transaction)
            expires_at = lock.expires_at + timedelta(seconds=duration_s)
            if (expires_at - transaction.now).total_seconds() > LONGEST_LOCK_S:
                raise RefusedError(f"A lock may run at most {_duration(LONGEST_LOCK_S)} ahead.")
            self._replace_lock(transaction, lock, lock.model_copy(update={"expires_at": expires_at}))
            warn_if_unheeded(transaction.review, why_unheeded(snapshot))

        summary = f"Extend the lock of {self._unit.name} by {_duration(duration_s)}"
        command = self._command(Right.ANALYSE, "lock.extend", summary, reason, duration_s=duration_s)
        await execute(self._site.database, command, change)

    async def release_lock(self, reason: str) -> None:
        """An operator may need the unit back before the analyst returns, and then owes them the reason."""

        def change(transaction: Transaction) -> None:
            lock = self._required_lock(transaction)
            if not reason and not self._actor.may(Right.ANALYSE):
                raise InputError(f"Give a reason for releasing the lock of {lock.by}. It is shown to them.")
            if lock.by != self._actor.name:
                transaction.review.warn(
                    f"The lock belongs to {lock.by} ({lock.reason}). Releasing it ends their analyzer run. Tell them."
                )
            end = LockEnd(how="released", by=self._actor.name, at=transaction.now, reason=reason)
            self._replace_lock(transaction, lock, lock.model_copy(update={"ended": end}))

        command = self._command(Right.RELEASE, "lock.release", f"Release the lock of {self._unit.name}", reason)
        await execute(self._site.database, command, change)

    def _replace_lock(self, transaction: Transaction, old: Lock | None, new: Lock) -> None:
        def words(lock: Lock | None) -> str:
            if lock is None:
                return "Not locked"
            left_s = (lock.expires_at - transaction.now).total_seconds()
            left = _duration(round(left_s) if left_s < 120 else 60 * round(left_s / 60))
            return f"Step {lock.step} by {lock.by}, {left} left"

        transaction.put(self._subject, LatestLock(lock=new))
        holding = None if new.ended else new
        transaction.review.replaces(old, holding)
        transaction.review.show("Lock", words(old), words(holding))

    def _holding(self, transaction: Transaction) -> Lock | None:
        return transaction.get(self._subject, LatestLock).holding(transaction.now)

    def _required_lock(self, transaction: Transaction) -> Lock:
        lock = self._holding(transaction)
        if lock is None:
            raise RefusedError(f"{self._unit.name} is not locked.")
        return lock


def _duration(seconds: float) -> str:
    if seconds % 3600 == 0:
        return f"{seconds / 3600:g} h"
    return f"{seconds / 60:g} min" if seconds % 60 == 0 else f"{seconds:g} s"
