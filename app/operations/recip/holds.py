"""People's holds on a unit, as they are stored: disabled steps, and an analyst's lock."""

from datetime import datetime
from typing import ClassVar, Literal, Self

from pydantic import Field

from app.operations.commands.decisions import Decision, Signed


class Toggles(Decision):
    kind: ClassVar[str] = "step_toggles"

    disabled: dict[int, Signed] = Field(default_factory=dict)


class LockEnd(Signed):
    how: Literal["released", "expired", "broken", "unit_stopped"]


class Lock(Signed):
    id: str
    run: int | None = Field(default=None, description="The number of the analyzer run that it opened.")
    step: int
    expires_at: datetime
    ended: LockEnd | None = None
    cut_short_by_restore: bool = Field(default=False, description="A restore from a backup moved `expires_at` up.")

    def holds(self, now: datetime) -> bool:
        return self.ended is None and now < self.expires_at


class LatestLock(Decision):
    """An ended lock stays until the next, so that the analyst can see how it ended."""

    kind: ClassVar[str] = "step_lock"

    lock: Lock | None = None

    def holding(self, now: datetime) -> Lock | None:
        return self.lock if self.lock and self.lock.holds(now) else None

    def restored(self, now: datetime) -> Self:
        """The unit may have left that step. The next scan ends the lock and voids its run."""
        lock = self.holding(now)
        cut_short = {"expires_at": now, "cut_short_by_restore": True}
        return self.model_copy(update={"lock": lock.model_copy(update=cut_short)}) if lock else self
