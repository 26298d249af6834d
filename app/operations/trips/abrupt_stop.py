"""Tell a trip from a normal stop by the measurements alone, for a unit whose PLC does not say.

A trip is a loaded unit that nobody asked to stop, and that loses half its speed within seconds and coasts on without a
pause. Its flow or power must bear that out, since a failed speed pickup also reads zero.
"""

import math
from dataclasses import dataclass
from datetime import datetime

from app.operations.scan.loop import Outcome, Scan
from app.operations.trips.unloading import WITNESSES, UnloadingWatch

# A governor lowers speed more slowly than this share a second; a machine without its driver loses it faster.
_GOVERNED_PER_S = 0.02
_SPEED_NOISE = 0.005
_GOVERNOR_DIP = 0.03  # as when a load step is added
_HALF_SPEED_WITHIN_S = 15.0
_DOWN_BELOW = 0.25  # of the speed that it fell from: lower than any idle
_PAUSE_S, _STILL_FALLING = 5.0, 0.98
# Long enough for a link to notice a PLC that has stopped, and for a passing zero to pass.
CONFIRM_S = 5.0
COAST_AND_CONFIRM_S = 45.0
"""From a centrifugal unit's fall below its running speeds to its inferred trip. Its load falls with the cube of its
speed, so a train that takes 15 s to half speed takes 45 s to a quarter."""
_WITNESS_WITHIN_S = 30.0
_LONGEST_GAP_S = 10.0


def _least_governed(speed: float, dt_s: float) -> float:
    """The lowest that a governor could have brought this speed to by the next scan."""
    return speed * (1 - _GOVERNED_PER_S * min(dt_s, 1.5))


class CoastWatch:
    """Whether a unit loses speed as only one without its driver does. That bears out a trip tag."""

    def __init__(self) -> None:
        self._driven_speed, self._seen_at_s = 0.0, -math.inf

    def follow(self, scan: Scan) -> bool:
        dt_s, self._seen_at_s = scan.monotonic_s - self._seen_at_s, scan.monotonic_s
        speed = scan.optional("speed")
        if speed is None:
            self._driven_speed = 0.0
            return False
        driven = _least_governed(self._driven_speed, dt_s) if dt_s <= _LONGEST_GAP_S else 0.0
        self._driven_speed = max(speed, driven)
        return speed < (1 - _GOVERNOR_DIP) * driven


@dataclass
class _Fall:
    """From the last scan at which the unit was driven."""

    at: datetime
    at_s: float
    speed: float
    witnesses: dict[str, float]
    begun: bool = False
    lowest: float = math.inf
    lowest_at_s: float = 0.0
    down_since_s: float | None = None


class AbruptStopDetector:
    def __init__(self) -> None:
        self._seen_at_s = -math.inf
        self.forget()

    def forget(self) -> None:
        """What happens while the unit cannot be seen is not judged."""
        self._driven_speed = 0.0
        self._fall: _Fall | None = None
        self._unloading = UnloadingWatch()
        self.speed_doubted = False
        """The unit reads as stopped, but its flow or power goes on."""

    @property
    def falling(self) -> bool:
        return self._fall is not None and self._fall.begun

    def follow(self, scan: Scan, outcome: Outcome, *, asked: bool) -> datetime | None:
        """When the unit tripped, in the one scan that makes it certain. `asked` is as of the scan before."""
        dt_s, self._seen_at_s = scan.monotonic_s - self._seen_at_s, scan.monotonic_s
        if outcome.state == "unknown" or dt_s > _LONGEST_GAP_S:
            self.forget()
        if outcome.state == "unknown":
            return None
        running = outcome.state == "running"
        speed = scan.optional("speed")
        if speed is None:  # a machine of one speed only runs or stands
            speed = float(running)
        self._driven_speed = _least_governed(self._driven_speed, dt_s)
        if running and speed >= (1 - _SPEED_NOISE) * self._driven_speed:
            self._driven_speed, self.speed_doubted = max(speed, self._driven_speed), False
            self._unloading.follow(scan, outcome, dt_s)
            witnesses = {role: value for role in WITNESSES if (value := scan.optional(role))}
            self._fall = _Fall(scan.now, scan.monotonic_s, speed, witnesses)
            return None
        fall = self._fall
        if fall is None:
            if outcome.state == "stopped":
                self.forget()
            return None
        if not fall.begun:
            fall.begun, fall.at = True, scan.now
            if asked or self._unloading.unloaded:
                self._fall = None
                return None
        return self._coast(scan, fall, speed)

    def _coast(self, scan: Scan, fall: _Fall, speed: float) -> datetime | None:
        now_s, share = scan.monotonic_s, speed / fall.speed
        if share > _DOWN_BELOW:
            fall.down_since_s = None
            if speed < _STILL_FALLING * fall.lowest:
                fall.lowest, fall.lowest_at_s = speed, now_s
            slow = share > 0.5 and now_s - fall.at_s > _HALF_SPEED_WITHIN_S
            if slow or now_s - fall.lowest_at_s > _PAUSE_S:
                self._fall, self.speed_doubted = None, False
            return None
        if fall.down_since_s is None:
            fall.down_since_s = now_s
        down_s = now_s - fall.down_since_s
        if down_s < CONFIRM_S:
            return None
        going_on = [
            value / before > 0.5
            for role, before in fall.witnesses.items()
            if (value := scan.optional(role)) is not None
        ]
        self.speed_doubted = bool(going_on) and all(going_on)
        if self.speed_doubted:
            return None
        self.forget()
        # Later than this, it is another stop that a failed pickup hid.
        return fall.at if down_s <= _WITNESS_WITHIN_S else None
