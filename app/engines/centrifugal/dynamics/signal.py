"""A command as a function of time."""

from bisect import bisect_right


class Signal:
    """Straight lines between corners, level before the first and after the last.

    >>> opening = Signal(1.0)
    >>> opening.move(4.0, 30.0, 0.0)
    >>> opening(19.0)
    0.5
    """

    def __init__(self, value: float) -> None:
        self._times = [0.0]
        self._values = [value]
        self.jumps_s: list[float] = []
        """Where an integrator must start afresh."""

    def __call__(self, time_s: float) -> float:
        times, values = self._times, self._values
        if time_s >= times[-1]:
            return values[-1]
        index = bisect_right(times, time_s)
        if index == 0:
            return values[0]
        share = (time_s - times[index - 1]) / (times[index] - times[index - 1])
        return values[index - 1] + share * (values[index] - values[index - 1])

    def move(self, start_s: float, duration_s: float, value: float) -> None:
        """From `start_s` on, go to `value` instead of whatever was planned."""
        present = self(start_s)
        kept = bisect_right(self._times, start_s)
        self._times[kept:] = start_s, start_s + duration_s
        self._values[kept:] = present, value
        if duration_s == 0:
            self.jumps_s.append(start_s)

    def forget(self, before_s: float) -> None:
        """Drop the past, so that a plant which runs for days does not grow."""
        past = max(bisect_right(self._times, before_s) - 1, 0)
        del self._times[:past], self._values[:past]
        self.jumps_s = [time_s for time_s in self.jumps_s if time_s > before_s]
