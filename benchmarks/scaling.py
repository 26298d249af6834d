"""Whether ten times the units, nodes or rows costs about ten times, and not a hundred.

Each case is set up outside the timing, and run once at its small size first so that no time goes on imports and
caches. The ratio is that of the median CPU times. It may reach 20: a sparse factorisation grows a little faster than
its matrix, and larger data fits the processor's caches less well.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import gc
import itertools
import math
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from app.operations.history import archive
from app.operations.history.series import read_page
from app.operations.history.tags import RecordedTag
from app.operations.live.snapshots import Snapshot
from app.operations.registry.loops import station_loops
from app.operations.scan.loop import Result
from app.station import load_station, parse_station
from app.station.centrifugal.historian_export import evaluate_sample, read_history
from app.station.network.table_import import import_tables
from app.station.network.writer import ImportedNetwork
from app.station.tables.reading import TableOptions
from app.store.database import Database
from benchmarks.history import NAMES, START_MS, noise
from benchmarks.parts.machines import station_text
from benchmarks.parts.timing import median_s, verdict
from tests.support import centrifugal
from tests.support.scans import psig, scan_at

MOST_RATIO = 20
ROUNDS = 3
Work = Callable[[], object]


def fleet_text(units: int) -> str:
    return station_text(f"U{number}" for number in range(units))


def loading(_: Path, units: int) -> Work:
    return partial(parse_station, fleet_text(units), "fleet.toml")


def scanning(_: Path, units: int) -> Work:
    """Five scans of every loop of the station, alarms included, at a suction pressure that moves."""
    loops, seconds = station_loops(parse_station(fleet_text(units), "fleet.toml")), itertools.count(1)
    readings = {"discharge_pressure": psig(600), "suction_temperature": 288.7, "speed": 330, "current_step": 3}
    results: dict[str, Result] = {}

    def work() -> None:
        for second in itertools.islice(seconds, 5):
            scan = scan_at(second, readings | {"suction_pressure": psig(300 + second)})
            scan = replace(scan, result_of=results.get, subjects=[loop.subject for loop in loops])
            for loop in loops:
                outcome = loop.scan(scan)
                assert outcome.table or loop.kind != "reciprocating", outcome.cause
                shown = {name: getattr(outcome, name) for name in ("state", "values", "conditions")}
                snapshot = Snapshot(station="fleet", subject=loop.subject, kind=loop.kind, title=loop.title, **shown)
                results[loop.subject] = Result(snapshot, outcome.detail)

    return work


def importing(folder: Path, nodes: int) -> Work:
    """A square grid of air pipes that is fed at one corner: from its two lists to a loaded station."""
    side, files = math.isqrt(nodes), (folder / "nodes.csv", folder / "pipes.csv")
    demands = (f"n{n},,{12 / nodes:.6f}\n" for n in range(1, nodes))
    files[0].write_text("id,pressure (barg),demand (kg/s)\nn0,6,\n" + "".join(demands))
    ends = [(n, n + 1) for n in range(nodes - 1) if (n + 1) % side] + [(n, n + side) for n in range(nodes - side)]
    pipes = (f"n{a},n{b},{100 + a * 37 % 200},{150 + b % 3 * 50}\n" for a, b in ends)
    files[1].write_text("from,to,length (m),diameter (mm)\n" + "".join(pipes))

    def work() -> object:
        draft = import_tables(ImportedNetwork({"gas": "air"}), *files, TableOptions(), TableOptions())
        return parse_station(draft.toml(), "grid.toml").network

    return work


def solving(folder: Path, nodes: int) -> Work:
    network = importing(folder, nodes)()
    return lambda: replace(network).solve()  # a copy, which has nothing cached


def _export(folder: Path, rows: int):
    station = load_station(centrifugal.write_station(folder))
    unit, start = station.units["A"], datetime(2026, 1, 13, tzinfo=UTC)
    points = [centrifugal.in_tag_units(unit, centrifugal.readings(unit, 0.2 + n / 20)) for n in range(13)]
    lines = [",".join(["Timestamp", *points[0]])]
    for row in range(rows):
        values = (f"{value * (1 + row * 1e-8):.6f}" for value in points[row % len(points)].values())
        lines.append(",".join([f"{start + timedelta(minutes=row):%d/%m/%Y %H:%M}", *values]))
    return unit, partial(read_history, unit, station.basis, "\n".join(lines).encode())


def reading(folder: Path, rows: int) -> Work:
    return _export(folder, rows)[1]


def evaluating(folder: Path, rows: int) -> Work:
    unit, read = _export(folder, rows)
    samples = read()

    def work() -> None:
        assert {evaluate_sample(unit, sample).status for sample in samples} == {"ok"}

    return work


def _record(database: Database, tag: RecordedTag, rows: int) -> None:
    """One row a second, settled every ten minutes."""
    for since_ms in range(START_MS, START_MS + 1000 * rows, archive.PERIOD_MS):
        archive.add_samples(database, {tag.source: noise(since_ms, since_ms + archive.PERIOD_MS, 1000)})
        archive.settle(database, tag.source, since_ms + archive.PERIOD_MS)


def _tag(unit: int) -> RecordedTag:
    return RecordedTag("fleet", f"units/U{unit}", NAMES[0], "U", "pressure")


def storing(database: Database, units: "itertools.count[int]", _: Path, rows: int) -> Work:
    return lambda: _record(database, _tag(next(units)), rows)


def paging(database: Database, units: "itertools.count[int]", _: Path, rows: int) -> Work:
    tag = _tag(next(units))
    _record(database, tag, rows)

    def work() -> None:
        since_ms, found = START_MS, 0
        while since_ms is not None:
            series, since_ms = read_page(database, [tag], since_ms, START_MS + 1000 * rows, 0, 10_000)
            found += len(series[tag])
        assert found == rows

    return work


def main() -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        history = stack.enter_context(closing(Database.open(folder / "data"))), itertools.count()
        cases: list[tuple[str, Callable[[Path, int], Work], int]] = [
            ("Units: load the station file", loading, 20),
            ("Units: five scans", scanning, 20),
            ("Nodes: import from lists", importing, 1000),
            ("Nodes: solve", solving, 1000),
            ("Historian rows: read", reading, 2000),
            ("Historian rows: evaluate", evaluating, 500),
            ("History rows: store", partial(storing, *history), 6000),
            ("History rows: read by pages", partial(paging, *history), 18_000),
        ]
        print(f"Medians of {ROUNDS}")
        print(f"{'CPU time':30}{'size':>7}{'at it':>10}{'at 10x':>10}{'ratio':>7}  target: up to {MOST_RATIO}")
        for name, prepare, size in cases:
            small = prepare(folder, size)
            small()
            gc.collect()
            small_s = median_s(small, ROUNDS)
            large = prepare(folder, 10 * size)
            gc.collect()
            large_s = median_s(large, ROUNDS)
            ratio = large_s / small_s
            outcome = verdict(ratio <= MOST_RATIO)
            print(f"{name:30}{size:7,}{small_s:8.3f} s{large_s:8.3f} s{ratio:7.1f}  {outcome}", flush=True)


if __name__ == "__main__":
    main()
