"""The last minutes of a station's numbers, kept in the web process from the results stream."""

import asyncio
import math
import time
from array import array
from bisect import bisect_left
from contextlib import suppress

from app.bus.live import StationBus
from app.errors import UnavailableError
from app.operations.live.frames import decode_frame

RECENT_S = 300
_SPACING_S = 0.75  # faster scans are thinned to about one point a second
_GAP_S = 6.0
_MOST_FRAMES = 600

Point = tuple[float, float | None]


class RecentValueBuffer:
    """Arrays, with NaN for a gap: 200 units have 1.5 million numbers here, too many to keep as objects."""

    def __init__(self, bus: StationBus) -> None:
        self._bus = bus
        self._last_entry: str | None = None
        self._read_at = 0.0
        self._reading = asyncio.Lock()
        self._subjects: dict[str, tuple[array[float], dict[str, array[float]]]] = {}

    def series(self, subject: str, name: str, seconds: float = RECENT_S) -> list[Point]:
        """Epoch seconds and value, oldest first. None marks a gap: a bad value or missing scans."""
        times, columns = self._subjects.get(subject, (array("d"), {}))
        first = bisect_left(times, time.time() - seconds)
        points = zip(times[first:], columns.get(name, ())[first:], strict=False)
        return [(at_s, None if math.isnan(value) else value) for at_s, value in points]

    async def refresh(self) -> None:
        async with self._reading:
            if time.monotonic() - self._read_at < _SPACING_S / 2:
                return
            with suppress(UnavailableError):
                # After a pause the last entry is of no use, and its id may be ahead of a restarted Redis.
                paused = time.monotonic() - self._read_at > RECENT_S
                entries = await self._bus.frames_after(None if paused else self._last_entry, _MOST_FRAMES)
                for entry, data in entries:
                    self._last_entry = entry
                    frame = decode_frame(data)
                    for subject, numbers in frame.values.items():
                        self._append(subject, frame.at_s, numbers)
            self._read_at = time.monotonic()

    def _append(self, subject: str, at_s: float, numbers: dict[str, float | None]) -> None:
        times, columns = self._subjects.setdefault(subject, (array("d"), {}))
        if times and abs(at_s - times[-1]) < _SPACING_S:
            return
        if times and at_s < times[-1]:
            del times[:]
            columns.clear()
        if times and at_s - times[-1] > _GAP_S:
            self._append(subject, times[-1] + 1, {})
        for name in numbers.keys() - columns.keys():
            columns[name] = array("d", [math.nan]) * len(times)
        times.append(at_s)
        del times[:-RECENT_S]
        for name, column in columns.items():
            column.append(math.nan if (number := numbers.get(name)) is None else number)
            del column[:-RECENT_S]
