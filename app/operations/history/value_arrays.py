"""One subject's values over time as arrays, and the bytes in which they are stored."""

import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json, to_json

Times = NDArray[np.int64]
Numbers = NDArray[np.float32]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
# Format, rows, layers and the length of the JSON list of names; then the names, the times and the numbers.
_HEADER = struct.Struct("<BIBI")
_PLAIN, _PACKED = 1, 2


def to_ms(moment: datetime) -> int:
    return (moment - _EPOCH) // _MILLISECOND


def from_ms(at_ms: int) -> datetime:
    return _EPOCH + int(at_ms) * _MILLISECOND


def floor_to(at_ms: int, step_ms: int) -> int:
    return int(at_ms - at_ms % step_ms)


@dataclass(frozen=True)
class HistorySheet:
    """`numbers` is indexed by layer, name and time; NaN is no good value. Samples have one layer, roll-ups four."""

    names: tuple[str, ...]
    times_ms: Times
    holds_ms: Times
    """The longest that each row stands for."""
    numbers: Numbers

    def __len__(self) -> int:
        return len(self.times_ms)

    def column(self, name: str) -> Numbers:
        """All layers of one name; NaN if there is no such name."""
        if name not in self.names:
            return np.full((len(self.numbers), len(self)), np.nan, np.float32)
        return self.numbers[:, self.names.index(name)]

    def only(self, names: Sequence[str]) -> "HistorySheet":
        return HistorySheet(
            tuple(names), self.times_ms, self.holds_ms, np.stack([self.column(name) for name in names], 1)
        )

    def between(self, since_ms: int, until_ms: int) -> "HistorySheet":
        rows = slice(*np.searchsorted(self.times_ms, [since_ms, until_ms]))
        return HistorySheet(self.names, self.times_ms[rows], self.holds_ms[rows], self.numbers[:, :, rows])

    def split(self, span_ms: int) -> Iterator[tuple[int, "HistorySheet"]]:
        """The start and the rows of each span that has any."""
        for start_ms in sorted(set((self.times_ms - self.times_ms % span_ms).tolist())):
            yield start_ms, self.between(start_ms, start_ms + span_ms)


def samples_of(rows: Sequence[tuple[int, Mapping[str, float | None]]], hold_ms: int) -> HistorySheet:
    """Scans, each a time and its values, in any order."""
    by_time = sorted(dict(rows).items())
    names = tuple(dict.fromkeys(name for _, values in by_time for name in values))
    with np.errstate(over="ignore"):
        numbers = np.array([list(map(values.get, names)) for _, values in by_time], np.float32)
    numbers[np.isinf(numbers)] = np.nan
    times_ms = np.array([at_ms for at_ms, _ in by_time], np.int64)
    return HistorySheet(names, times_ms, np.full(len(times_ms), hold_ms, np.int64), numbers.T[None])


def merge(sheets: Sequence[HistorySheet], layers: int) -> HistorySheet:
    """In time order, one row for each time: that of the last sheet to have it."""
    if not sheets:
        return HistorySheet((), np.empty(0, np.int64), np.empty(0, np.int64), np.empty((layers, 0, 0), np.float32))
    names = tuple(dict.fromkeys(name for each in dict.fromkeys(sheet.names for sheet in sheets) for name in each))
    times_ms = np.concatenate([sheet.times_ms for sheet in sheets])
    numbers = np.full((layers, len(names), len(times_ms)), np.nan, np.float32)
    first = 0
    for own_names, alike in groupby(sheets, lambda sheet: sheet.names):
        run = np.concatenate([sheet.numbers for sheet in alike], axis=2)
        numbers[:, [names.index(name) for name in own_names], first : first + run.shape[2]] = run
        first += run.shape[2]
    kept = len(times_ms) - 1 - np.unique(times_ms[::-1], return_index=True)[1]
    holds_ms = np.concatenate([sheet.holds_ms for sheet in sheets])
    return HistorySheet(names, times_ms[kept], holds_ms[kept], numbers[:, :, kept])


def encode(sheet: HistorySheet, *, packed: bool) -> bytes:
    names = to_json(sheet.names)
    clock, numbers = np.concatenate([sheet.times_ms, sheet.holds_ms]).astype("<i8"), sheet.numbers.astype("<f4")
    if packed:
        # The high bytes of neighbouring values are alike, so they compress well once they lie together.
        planes = [np.frombuffer(part.tobytes(), np.uint8).reshape(-1, part.itemsize).T for part in (clock, numbers)]
        body = zlib.compress(b"".join(plane.tobytes() for plane in planes), 1)
    else:
        body = clock.tobytes() + numbers.tobytes()
    return _HEADER.pack(_PACKED if packed else _PLAIN, len(sheet), len(sheet.numbers), len(names)) + names + body


def decode(data: bytes) -> HistorySheet:
    form, rows, layers, length = _HEADER.unpack_from(data)
    names, body = _names(data[_HEADER.size : _HEADER.size + length]), data[_HEADER.size + length :]
    if form == _PACKED:
        planes = np.frombuffer(zlib.decompress(body), np.uint8)
        body = planes[: 16 * rows].reshape(8, -1).T.tobytes() + planes[16 * rows :].reshape(4, -1).T.tobytes()
    clock = np.frombuffer(body, "<i8", 2 * rows)
    numbers = np.frombuffer(body, "<f4", offset=16 * rows).reshape(layers, len(names), rows)
    return HistorySheet(names, clock[:rows], clock[rows:], numbers)


@lru_cache(maxsize=256)
def _names(text: bytes) -> tuple[str, ...]:
    return tuple(from_json(text))
