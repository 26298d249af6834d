"""What history costs at 200 units, and how long the server takes to draw a month of a tag."""

import statistics
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from pydantic_core import to_json
from sqlalchemy import func
from sqlmodel import select

from app.operations.history import archive
from app.operations.history.archive import PERIOD_MS, SAMPLES, HistorySource
from app.operations.history.series import drawn_step_s, read_drawn
from app.operations.history.tags import RecordedTag
from app.operations.history.value_arrays import HistorySheet, samples_of
from app.operations.live.frames import decode_frame
from app.station.measures.display import Display
from app.store.database import Database
from app.store.history import HistoryBlockRow
from app.web.figures.trend import Pen, trend_figure
from benchmarks.parts.timing import median_s, timed, verdict

UNITS, TAGS = 200, 14
NAMES = tuple(f"value_{number}" for number in range(TAGS))
START_MS, DAY_MS = 1_767_225_600_000, 86_400_000
ROUNDS = 5
RANDOM = np.random.default_rng(0)


def noise(since_ms: int, until_ms: int, spacing_ms: int) -> HistorySheet:
    """Every tag is noisy, which is the worst case for size."""
    times_ms = np.arange(since_ms, until_ms, spacing_ms)
    numbers = RANDOM.normal(4e6, 2e3, (1, TAGS, len(times_ms))).astype(np.float32)
    return HistorySheet(NAMES, times_ms, np.full(len(times_ms), 5 * spacing_ms), numbers)


def storing_share(database: Database) -> float:
    """Of a core: from frames' JSON to committed rows, five scans at a time."""
    values = {f"units/U{unit}": dict(zip(NAMES, RANDOM.random(TAGS).tolist(), strict=True)) for unit in range(UNITS)}
    waiting = [to_json((START_MS / 1000 + second, values)) for second in range(5 * ROUNDS)]

    def store_five() -> None:
        batch = [decode_frame(waiting.pop(0)) for _ in range(5)]
        rows = {each: [(round(1000 * frame.at_s), frame.values[each]) for frame in batch] for each in values}
        archive.add_samples(
            database, {HistorySource("fleet", each): samples_of(own, 5000) for each, own in rows.items()}
        )

    return median_s(store_five, ROUNDS) / 5


def settling_s(database: Database) -> float:
    """CPU time of one unit's ten minutes, which is one transaction."""
    source, times_s = HistorySource("one", "units/U1"), []
    for since_ms in range(START_MS, START_MS + ROUNDS * PERIOD_MS, PERIOD_MS):
        for _, piece in noise(since_ms, since_ms + PERIOD_MS, 1000).split(5000):
            archive.add_samples(database, {source: piece})
        times_s.append(timed(partial(archive.settle, database, source, since_ms + PERIOD_MS))[0])
    return statistics.median(times_s)


def month_s(database: Database) -> float:
    """A month is read from roll-ups, whose size does not depend on the scan rate."""
    tag, until_ms = RecordedTag("month", "units/U1", NAMES[0], "U1", "pressure"), START_MS + 30 * DAY_MS
    for since_ms in range(START_MS, until_ms, 12 * PERIOD_MS):
        archive.add_samples(database, {tag.source: noise(since_ms, since_ms + 12 * PERIOD_MS, 60_000)})
        archive.settle(database, tag.source, until_ms)

    def draw() -> None:
        step_s = drawn_step_s(START_MS, until_ms, {archive.SAMPLES: 0, archive.MINUTES: 0})
        pen = Pen(
            "U1", tag.kind, Display("us", 101325, 0.75), read_drawn(database, [tag], START_MS, until_ms, step_s)[tag]
        )
        to_json(trend_figure([pen], [], (START_MS, until_ms), step_s, 0, ""))
        assert len(pen.sheet) >= 30 * 86_400 // step_s

    return median_s(draw, ROUNDS, time.perf_counter)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        database = Database.open(Path(folder))
        storing, settling = storing_share(database), settling_s(database)
        with database.reading() as session:
            size = select(func.avg(func.length(HistoryBlockRow.data))).where(HistoryBlockRow.step_s == SAMPLES)
            block_bytes = session.exec(size).one()
        rows = [
            (f"{UNITS} units x {TAGS} tags a second", 100 * (storing + UNITS * settling / 600), 5, "% of a core"),
            ("Settling one unit's ten minutes", 1000 * settling, 100, "ms"),
            ("A month of a tag, SQL to figure", 1000 * month_s(database), 1000, "ms"),
        ]
        database.close()
    print(f"Medians of {ROUNDS}")
    for name, value, target, unit in rows:
        print(f"{name:34}{value:7.1f} {unit:12} target {target}: {verdict(value < target)}")
    print(f"{'A sample on disk':34}{block_bytes / (600 * TAGS):7.1f} bytes")


if __name__ == "__main__":
    main()
