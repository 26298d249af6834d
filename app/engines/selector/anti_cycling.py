"""What keeps motors from cycling: each machine's record of starts and stops, and the rules that it is held to."""

from dataclasses import dataclass

HOUR_S = 3600.0


@dataclass(frozen=True, kw_only=True)
class Rules:
    min_run_s: float = 1800.0
    min_rest_s: float = 900.0
    max_starts_per_hour: int = 2
    hysteresis: float = 0.04
    """A new lineup has this share of the flow to spare. It is kept until half of that is left."""
    settle_s: float = 180.0
    """How long another lineup must stay the better one before a change for economy."""
    look_ahead_s: float = 1800.0
    lead_s: float = 300.0
    """How long before a scheduled rise its machines start and its pressure is set."""


@dataclass(frozen=True)
class RunRecord:
    """What a machine did, whoever commanded it. Times are seconds on any one clock."""

    running: bool = False
    since_s: float | None = None
    """Its last start or stop; None if none has been seen."""
    starts_s: tuple[float, ...] = ()

    def seen(self, running: bool, now_s: float) -> "RunRecord":
        """The record after one more look. Times that a clock set back has left in the future become now."""
        starts_s = tuple(min(at_s, now_s) for at_s in self.starts_s if now_s - at_s < HOUR_S)
        if running == self.running:
            return RunRecord(running, None if self.since_s is None else min(self.since_s, now_s), starts_s)
        return RunRecord(running, now_s, (*starts_s, now_s) if running else starts_s)

    def must_run_s(self, rules: Rules, now_s: float) -> float:
        """How much longer it has to run before it may stop."""
        if not self.running or self.since_s is None:
            return 0.0
        return max(self.since_s + rules.min_run_s - now_s, 0.0)

    def rest_s(self, rules: Rules, now_s: float) -> float:
        if self.running or self.since_s is None:
            return 0.0
        return max(self.since_s + rules.min_rest_s - now_s, 0.0)

    def next_start_s(self, rules: Rules, now_s: float) -> float:
        """How long until one more start is within the starts per hour."""
        if len(self.starts_s) < rules.max_starts_per_hour:
            return 0.0
        return max(self.starts_s[-rules.max_starts_per_hour] + HOUR_S - now_s, 0.0)

    def can_run(self, rules: Rules, now_s: float) -> bool:
        return self.running or not (self.rest_s(rules, now_s) or self.next_start_s(rules, now_s))
