"""The `[history]` section: how long records are kept, and when the shifts change."""

import re
from dataclasses import dataclass
from datetime import time
from itertools import pairwise
from typing import Annotated

from pydantic import Field, PlainValidator

from app.errors import InputError
from app.station.measures.display import Display
from app.station.schema.fields import quantity
from app.station.schema.reader import Reader, Schema
from app.station.section import Section
from app.station.station import Station

_DAY_S = 86_400.0
_LONGEST_S = 36_500 * _DAY_S
_KEYS = ("keep_samples", "keep_minutes", "keep_ten_minutes")


@dataclass(frozen=True)
class History(Section):
    keep_samples_s: float = 14 * _DAY_S
    keep_minutes_s: float = 90 * _DAY_S
    keep_ten_minutes_s: float = 1830 * _DAY_S
    keep_alarms_s: float = 1830 * _DAY_S
    shifts: tuple[time, ...] = (time(6), time(18))
    """When each begins, on the station's clock."""

    def summary(self, display: Display) -> list[tuple[str, str]]:
        days = [f"{span_s / _DAY_S:g} d" for span_s in (*self.spans_s, self.keep_alarms_s)]
        return [
            ("History is kept", "samples {}, minutes {}, ten minutes {}, alarms {}".format(*days)),
            ("Shifts begin", ", ".join(f"{start:%H:%M}" for start in self.shifts)),
        ]

    @property
    def spans_s(self) -> tuple[float, float, float]:
        return self.keep_samples_s, self.keep_minutes_s, self.keep_ten_minutes_s


def _time_of_day(written: object) -> time:
    found = re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(:00)?", str(written).strip())
    if not found:
        raise InputError(f'"{str(written)[:40]}" is not a time of day. Write hours and minutes, such as "18:00".')
    return time(int(found[1]), int(found[2]))


_Span = Annotated[float, quantity("time")]


class HistoryKeys(Schema):
    keep_samples: _Span | None = None
    keep_minutes: _Span | None = None
    keep_ten_minutes: _Span | None = None
    keep_alarms: _Span | None = None
    shifts: list[Annotated[time, PlainValidator(_time_of_day)]] = Field(list(History.shifts), min_length=1)


def history_of(station: Station) -> History:
    section = station.sections.get("history")
    return section if isinstance(section, History) else History()


def read_section(reader: Reader, data: object, station: Station) -> History | None:
    keys = reader.read(HistoryKeys, data)
    if keys is None:
        return None
    spans_s = {key: getattr(keys, key) or default_s for key, default_s in zip(_KEYS, History().spans_s, strict=True)}
    alarms_s = keys.keep_alarms or History.keep_alarms_s
    for key, span_s in (spans_s | {"keep_alarms": alarms_s}).items():
        # A slip such as "14 s" for "14 d" would delete the history at once.
        if not _DAY_S <= span_s <= _LONGEST_S:
            reader.at(key).report('Give between one day and a hundred years, such as "30 d".')
    for finer, coarser in pairwise(_KEYS):
        if spans_s[finer] > spans_s[coarser] and not reader.failed:
            reader.at(finer).report(f"This is longer than {coarser} ({spans_s[coarser] / _DAY_S:g} d). Raise that too.")
    samples_s, minutes_s, ten_minutes_s = spans_s.values()
    return History(samples_s, minutes_s, ten_minutes_s, alarms_s, tuple(sorted(set(keys.shifts))))
