"""The zero of a function between two ends that bracket it.

Its callers' functions are dear, some jump, and they need to know on which side a bracket failed.
"""

import math
from collections.abc import Callable

from app.errors import NoSolutionError

_CHORDS = 40  # after so many, bisection takes over, which also closes in on a jump
_BISECTIONS = 60


class NoBracketError(NoSolutionError):
    """The function has the same sign at both ends, or is not finite at one."""

    def __init__(self, miss_low: float, miss_high: float) -> None:
        super().__init__(miss_low, miss_high)
        self.miss_low, self.miss_high = miss_low, miss_high

    def __str__(self) -> str:
        return "The model has no answer within the range that it searches."


def root(miss: Callable[[float], float], low: float, high: float) -> float:
    """Where `miss` changes sign between two ends, by the Anderson-Björck rule. An end is given only if it is a zero.

    Raises `NoBracketError` if the sign does not change, and `NoSolutionError` if `miss` is not finite on the way.

    >>> round(root(lambda x: x * x - 2, 0.0, 2.0), 9)  # √2
    1.414213562
    """
    miss_low, miss_high = miss(low), miss(high)
    if miss_low == 0 or miss_high == 0:
        return low if miss_low == 0 else high
    if not -math.inf < min(miss_low, miss_high) < 0 < max(miss_low, miss_high) < math.inf:
        raise NoBracketError(miss_low, miss_high)
    enough, narrowest = 1e-12 * abs(miss_high - miss_low), 1e-14 * max(abs(low), abs(high))
    for attempt in range(_CHORDS + _BISECTIONS):
        x = high - (high - low) * (miss_high / (miss_high - miss_low) if attempt < _CHORDS else 0.5)
        found = miss(x)
        if not math.isfinite(found):
            break
        if abs(found) <= enough or abs(high - low) <= narrowest:
            return x
        if (found < 0) != (miss_high < 0):
            low, miss_low = high, miss_high
        else:
            shrink = 1 - found / miss_high
            miss_low *= shrink if shrink > 0.1 else 0.5
        high, miss_high = x, found
    raise NoSolutionError("The model has no answer in part of the range that it searches.")
