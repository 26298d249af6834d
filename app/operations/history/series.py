"""Tags' history as callers want it: at a resolution that suits a plot, or page by page. Everything here blocks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from app.operations.history import archive
from app.operations.history.archive import MINUTES, SAMPLES, TEN_MINUTES, HistorySource
from app.operations.history.rollups import roll_up
from app.operations.history.tags import RecordedTag
from app.operations.history.value_arrays import HistorySheet, floor_to
from app.store.database import Database

_MOST_POINTS = 1500
_STEPS_S = (0, 5, 15, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 43_200, 86_400, 172_800)
_LONGEST_HOLD_MS = 120_000
_DAY_MS = 86_400_000
_LONGEST_PAGE_MS = {SAMPLES: 3 * 3_600_000, MINUTES: 7 * _DAY_MS, TEN_MINUTES: 92 * _DAY_MS}

Series = dict[RecordedTag, HistorySheet]
"""Each sheet has its tag's column alone."""


class HistoryPage(NamedTuple):
    series: Series
    next_ms: int | None


def drawn_step_s(since_ms: int, until_ms: int, kept_since_ms: Mapping[int, int]) -> int:
    """The finest step that a screen can show and that is still kept; 0 for the samples themselves."""
    for step_s in _STEPS_S:
        tier = SAMPLES if step_s < MINUTES else archive.tier_for(step_s)
        kept = tier == TEN_MINUTES or since_ms >= kept_since_ms[tier]
        if kept and until_ms - since_ms <= _MOST_POINTS * 1000 * (step_s or 1):
            return step_s
    return _STEPS_S[-1]


def read_drawn(database: Database, tags: Sequence[RecordedTag], since_ms: int, until_ms: int, step_s: int) -> Series:
    if step_s >= MINUTES:
        return _read(database, tags, since_ms, until_ms, step_s)
    # The sample before the range gives the line its start.
    series = _read(database, tags, since_ms - _LONGEST_HOLD_MS, until_ms + _LONGEST_HOLD_MS, 0)
    return {tag: roll_up(sheet, 1000 * step_s) for tag, sheet in series.items()} if step_s else series


def read_page(
    database: Database, tags: Sequence[RecordedTag], since_ms: int, until_ms: int, step_s: int, limit: int
) -> HistoryPage:
    """At most `limit` rows of each tag. All tags' pages end at the same time, where the next page starts."""
    tier, sources, step_ms = archive.tier_for(step_s), {tag.source for tag in tags}, 1000 * step_s or 1
    first_ms = archive.first_recorded_ms(database, sources, tier, floor_to(since_ms, step_ms))
    first_ms = since_ms if first_ms is None or first_ms >= until_ms else first_ms
    end_ms = min(until_ms, floor_to(first_ms + _LONGEST_PAGE_MS[tier], step_ms))
    series = _read(database, tags, first_ms, end_ms, step_s)
    if overs := [int(sheet.times_ms[limit]) for sheet in series.values() if len(sheet) > limit]:
        return HistoryPage({tag: sheet.between(-(2**62), min(overs)) for tag, sheet in series.items()}, min(overs))
    next_ms = archive.first_recorded_ms(database, sources, tier, end_ms)
    return HistoryPage(series, next_ms if next_ms is not None and next_ms < until_ms else None)


def _read(database: Database, tags: Sequence[RecordedTag], since_ms: int, until_ms: int, step_s: int) -> Series:
    names: dict[HistorySource, list[str]] = defaultdict(list)
    for tag in tags:
        names[tag.source].append(tag.name)
    sheets = {
        source: archive.read_intervals(database, source, since_ms, until_ms, step_s, wanted)
        if step_s
        else archive.read_samples(database, source, since_ms, until_ms, wanted)
        for source, wanted in names.items()
    }
    return {tag: sheets[tag.source].only([tag.name]) for tag in tags}
