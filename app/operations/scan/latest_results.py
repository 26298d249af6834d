"""The latest result of each subject of a station, as its loops see one another."""

from app.clock import Clock
from app.operations.scan.loop import Result
from app.operations.scan.watchdog import PLC_TIMEOUT_S

SCANS_STOPPED = "Scans have stopped: no worker is running this station."


def stale_after_s(scan_s: float) -> float:
    """Two scans can be nearly this far apart when one waits out its write deadline."""
    return min(2.2 * scan_s + 0.8, PLC_TIMEOUT_S)


class LatestResults:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._results: dict[str, tuple[Result, float]] = {}

    def put(self, result: Result) -> None:
        self._results[result.snapshot.subject] = (result, self._clock.monotonic_s())

    def get(self, subject: str) -> Result | None:
        if subject not in self._results:
            return None
        result, at = self._results[subject]
        age_s = self._clock.monotonic_s() - at
        if age_s > stale_after_s(result.snapshot.scan_s):
            return Result(result.snapshot.aged(age_s, SCANS_STOPPED), None)
        return result
