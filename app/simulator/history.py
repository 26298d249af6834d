"""The demo's simulated day before its first start.

It is a time-lapse: the plant and the product's own loops run two seconds for every two minutes that are recorded. So
the values agree with one another as live ones do, at a small part of a real day's cost.
"""

import asyncio
import logging
import os
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from app.errors import CrossheadError
from app.operations.commands.decisions import Decisions
from app.operations.facility.orders import SUBJECT as FACILITY
from app.operations.history.archive import HistorySource, add_samples
from app.operations.history.tags import RecordedTag, describe, store_tags
from app.operations.history.value_arrays import HistorySheet, from_ms, samples_of
from app.operations.live.frames import decode_frame, encode_frame
from app.operations.live.snapshots import Reading, Snapshot, Watchdog, link_subject
from app.operations.registry.loops import station_loops
from app.operations.runtime.pool import Pool
from app.operations.runtime.site import Site
from app.operations.scan.loop import Loop, Outcome, Result, Scan
from app.simulator.plant import Plant
from app.simulator.plants.registry import plant_types
from app.station.links.tags import Tag

_log = logging.getLogger(__name__)

SPACING_MS = 120_000
_SCAN_S = 2.0
_START_AFTER_S = 1.0
# When in the day a control is worked, the start of its key, which of several such, and its new value.
_INCIDENTS = (
    (0.22, "run.", 0, False),
    (0.30, "run.", 0, True),
    (0.70, "fail_sensor", -2, True),
    (0.715, "fail_sensor", -2, False),
    (0.80, "run.", -1, True),
    (0.92, "run.", -1, False),
)


async def simulate_history(site: Site) -> None:
    """Fill in each station's past, once for a data folder, in one process of low priority."""
    hours = os.environ.get("CROSSHEAD_DEMO_HISTORY_HOURS", "24")
    if not hours.isdecimal() or int(hours) > 168:
        _log.warning("CROSSHEAD_DEMO_HISTORY_HOURS must be a whole number from 0 to 168. No history is simulated.")
        return
    if not int(hours):
        return
    until_ms, pool = await asyncio.to_thread(_first_start_ms, site), Pool(1)
    await asyncio.sleep(_START_AFTER_S)
    try:
        for station in site.stations.values():
            stamp = site.data_dir / "simulator" / f"{station.id}.history"
            if not stamp.exists():
                tags, samples = await pool.run(simulate, station.id, until_ms - int(hours) * 3_600_000, until_ms)
                await asyncio.to_thread(store_tags, site.database, tags, replace=False)
                await asyncio.to_thread(add_samples, site.database, samples)
                stamp.touch()
    finally:
        pool.close()


def _first_start_ms(site: Site) -> int:
    """Remembered, so that a simulation that was interrupted does not later cover what has been recorded since."""
    path = site.data_dir / "simulator" / "first-start"
    with suppress(OSError, ValueError):
        return int(path.read_text())
    path.parent.mkdir(exist_ok=True)
    path.write_text(str(now_ms := time.time_ns() // 10**6))
    return now_ms


def simulate(station: str, since_ms: int, until_ms: int) -> tuple[list[RecordedTag], dict[HistorySource, HistorySheet]]:
    rows: dict[str, list[tuple[int, Mapping[str, float | None]]]] = defaultdict(list)
    tags: dict[tuple[str, str], RecordedTag] = {}
    times_ms = range(since_ms, until_ms, SPACING_MS)
    for at_ms, snapshots in zip(times_ms, _scans(plant_types([station])[0].create(1), times_ms), strict=True):
        frame = decode_frame(encode_frame(from_ms(at_ms), snapshots))
        for snapshot in snapshots:
            values = frame.values[snapshot.subject]
            rows[snapshot.subject].append((at_ms, values))
            if new := [name for name in values if (snapshot.subject, name) not in tags]:
                tags |= {(tag.subject, tag.name): tag for tag in describe(snapshot, new)}
    return list(tags.values()), {
        HistorySource(station, each): samples_of(own, SPACING_MS) for each, own in rows.items()
    }


def _scans(plant: Plant, times_ms: Sequence[int]) -> Iterator[list[Snapshot]]:
    station, start = plant.station, from_ms(times_ms[0])
    loops = [loop for loop in station_loops(station) if loop.tags.link]
    links = [
        Snapshot(station=station.id, subject=link_subject(link), kind="link", title=link, state="running")
        for link in station.links
    ]
    step_s = _SCAN_S
    if hasattr(plant, "start"):  # it follows the time of day, and so cannot be hurried
        plant.start, step_s = start, SPACING_MS / 1000
    incidents = {round(each[0] * len(times_ms)): each[1:] for each in _INCIDENTS}
    results: dict[str, Result] = {}
    pool = Pool(1)
    for number in range(-10, len(times_ms)):  # the first scans bring the watchdogs to life
        if number in incidents:
            _work(plant, *incidents[number])
        now = start + timedelta(seconds=plant.time_s)
        for loop in loops:
            results[loop.subject] = _scan(plant, loop, now, results, pool, count=number % 1000 + 1)
        if number >= 0:
            yield [*links, *(result.snapshot for result in results.values())]
        plant.step(step_s if number >= 0 else _SCAN_S)
    pool.close()


def _work(plant: Plant, prefix: str, index: int, value: bool) -> None:
    keys = [control.key for control in plant.controls() if control.key.startswith(prefix)]
    if keys:
        plant.act(keys[index % len(keys)], value)


def _scan(plant: Plant, loop: Loop, now: datetime, results: Mapping[str, Result], pool: Pool, count: int) -> Result:
    readings = {role: _read(plant, tag) for role, tag in loop.tags.items() if tag.nodes and not tag.output}
    outcome, watchdog = Outcome(state="running", idle=True), None
    # Other station-wide functions solve in the background over seconds, so their readings alone are recorded.
    if loop.subject.startswith("units/") or loop.subject == FACILITY:
        try:
            outcome = loop.scan(Scan(now, plant.time_s, readings, Decisions(), pool, results.get, list(results)))
        except CrossheadError as error:
            outcome = Outcome(cause=str(error))
    if "watchdog" in loop.tags:
        watchdog = Watchdog(state="lost", idle=outcome.idle) if outcome.table is None else Watchdog(state="live")
        if outcome.table is not None:
            for tags, role, value in outcome.table:
                _write(plant, tags[role], value)
            for counter in {"sequence", "watchdog"} & loop.tags.keys():
                _write(plant, loop.tags[counter], count)
    snapshot = Snapshot(
        station=plant.station.id,
        subject=loop.subject,
        kind=loop.kind,
        title=loop.title,
        state=outcome.state,
        at=now,
        watchdog=watchdog,
        readings=readings,
        values=outcome.values,
    )
    return Result(snapshot, outcome.detail)


def _read(plant: Plant, tag: Tag) -> Reading:
    register = plant.registers[tag.nodes[0]]
    if register.good and not isinstance(register.value, tuple):
        return Reading(value=tag.to_si(register.value), kind=tag.kind)
    return Reading(value=None, quality="bad", kind=tag.kind, cause="The sensor has failed.")


def _write(plant: Plant, tag: Tag, value: float | Sequence[float | None]) -> None:
    raw = [-1.0 if si is None else tag.from_si(si) for si in (value if isinstance(value, Sequence) else [value])]
    if tag.is_array:
        plant.registers[tag.nodes[0]].store(raw)
    else:
        for node, each in zip(tag.nodes, raw, strict=True):
            plant.registers[node].store(each)
