"""The time, as something that a test can replace."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial


@dataclass(frozen=True)
class Clock:
    monotonic_s: Callable[[], float]
    """For ages and deadlines: setting the computer's clock does not move it."""
    now: Callable[[], datetime]
    """In UTC, for what people read."""


SYSTEM_CLOCK = Clock(time.monotonic, partial(datetime.now, UTC))
