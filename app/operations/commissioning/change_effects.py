"""The difference that a changed file makes now: one scan of each version on the same readings, sent nowhere."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime

from pydantic import BaseModel, Field, ValidationError

from app.clock import SYSTEM_CLOCK
from app.operations.commands.decisions import Decisions
from app.operations.live.snapshots import Reading, Snapshot
from app.operations.machine_setup.renumbering import ADVICE, renumbered_units
from app.operations.registry.loops import station_loops
from app.operations.runtime.pool import Pool
from app.operations.scan.computing import Begun, StationCalculation
from app.operations.scan.loop import Loop, Outcome, Result, Scan
from app.operations.scan.readings import implausible
from app.station import Station
from app.station.links.tags import Tag

_SAME = 1e-9
_NOT_READ = "The running file does not read this node, so its value is not known yet."

Present = Mapping[str, tuple[Snapshot, bytes]]
"""By subject: the latest snapshot, and the whole result behind it."""
_Source = tuple[tuple[object, ...], str]
_Numbers = dict[tuple[str, int | None, bool], tuple[str | None, float | None]]


class ChangedValue(BaseModel):
    name: str = Field(description="A computed value, or a tag's role.", examples=["step_loads"])
    step: int | None = Field(description="For a value that each load step has.")
    to_plc: bool = Field(description="It is part of the table for the PLC.")
    kind: str | None = Field(description="What it measures.", examples=["power"])
    before: float | None = Field(description="In SI. Null where there is none, or the step must not be used.")
    after: float | None


class Effect(BaseModel):
    subject: str = Field(examples=["units/U1"])
    title: str
    notes: list[str] = Field(description="What changes besides numbers, or why nothing could be compared.")
    values: list[ChangedValue] = Field(description="Only those that differ.")


def compare(old: Station, new: Station, present: Present, decisions: Decisions) -> list[Effect]:
    """An entry for each subject that differs or has no result to compare."""
    raw = _raw_readings(old, present)
    before, after = _rehearse(old, raw, present, decisions), _rehearse(new, raw, present, decisions)
    effects = []
    renumbered = {f"units/{unit}": [*lines, ADVICE] for unit, lines in renumbered_units(old, new).items()}
    for subject, (loop, *_) in (before | after).items():
        values = []
        if subject not in after:
            notes = ["It is removed."]
        elif subject not in before:
            notes = ["It is new."]
        else:
            notes = [*renumbered.get(subject, ()), *_notes(before[subject][2], after[subject][2])]
            values = list(_differences(_numbers(*before[subject][1:]), _numbers(*after[subject][1:])))
        if notes or values:
            effects.append(Effect(subject=subject, title=loop.title, notes=notes, values=values))
    return effects


def _inputs(station: Station, loop: Loop) -> Iterator[tuple[str, Tag, _Source]]:
    if link := station.links.get(loop.tags.link or ""):
        for role, tag in loop.tags.items():
            if tag.nodes and not tag.output:
                yield role, tag, (link.source, tag.nodes[0])


def _raw_readings(station: Station, present: Present) -> dict[_Source, float | str]:
    """What the PLC holds, in its own units, so that a changed unit, scale or range shows. Or why that is not known."""
    raw: dict[_Source, float | str] = {}
    for loop in station_loops(station):
        readings = present[loop.subject][0].readings if loop.subject in present else {}
        for role, tag, source in _inputs(station, loop):
            reading = readings.get(role)
            if reading and reading.good is not None:
                raw[source] = tag.from_si(reading.good)
            else:
                raw.setdefault(source, reading.cause if reading else "No scan has read it yet.")
    return raw


def _reading(tag: Tag, raw: float | str) -> Reading:
    if not isinstance(raw, str) and not implausible(tag, raw):
        return Reading(value=tag.to_si(raw), kind=tag.kind)
    return Reading(
        value=None, quality="bad", kind=tag.kind, cause=raw if isinstance(raw, str) else implausible(tag, raw)
    )


def _rehearse(
    station: Station, raw: Mapping[_Source, float | str], present: Present, decisions: Decisions
) -> dict[str, tuple[Loop, dict[str, Reading], Outcome]]:
    pool = Pool()
    pool.close()  # one scan cannot wait for background work, so none is started
    now, results, outcomes = datetime.now(UTC), dict[str, Result](), {}
    loops = [loop for loop in station_loops(station) if not loop.after_writes]
    subjects = [loop.subject for loop in loops]
    calculation = StationCalculation(station, loops, SYSTEM_CLOCK)
    for loop in loops:
        readings = {role: _reading(tag, raw.get(source, _NOT_READ)) for role, tag, source in _inputs(station, loop)}
        if loop.subject in present:
            calculation.resume(present[loop.subject][0])
            with suppress(ValidationError):
                loop.resume(*present[loop.subject])
        scan = Scan(now, 0.0, readings, decisions, pool, results.get, subjects)
        snapshot, outcome = calculation.run(Begun(loop, readings, now, scan), scan_s=1.0)
        snapshot.watchdog = present[loop.subject][0].watchdog if loop.subject in present else None
        results[loop.subject] = Result(snapshot, outcome.detail)
        outcomes[loop.subject] = (loop, readings, outcome)
    return outcomes


def _notes(before: Outcome, after: Outcome) -> Iterator[str]:
    if before.state != after.state:
        yield f"Its state changes from {before.state} to {after.state}."
    if after.cause:
        lead = "Not fully compared." if before.cause else "It would have no full result."
        yield f"{lead} {after.cause}"
    elif before.cause:
        yield f"This would end: {before.cause}"
    was, will = ({each.key: each.message for each in outcome.conditions} for outcome in (before, after))
    yield from (f"New condition: {message}" for key, message in will.items() if key not in was)
    yield from (f"This would end: {message}" for key, message in was.items() if key not in will)


def _numbers(readings: Mapping[str, Reading], outcome: Outcome) -> _Numbers:
    numbers: _Numbers = {
        (name, None, False): (reading.kind, reading.good) for name, reading in {**readings, **outcome.values}.items()
    }
    for tags, role, value in outcome.table or ():
        if isinstance(value, Sequence):
            numbers |= {(role, step, True): (tags[role].kind, each) for step, each in enumerate(value, 1)}
        else:
            numbers[role, None, True] = (tags[role].kind, float(value))
    return numbers


def _differences(before: _Numbers, after: _Numbers) -> Iterator[ChangedValue]:
    for key, (kind, _) in (before | after).items():
        old, new = (_finite(side.get(key, (None, None))[1]) for side in (before, after))
        if old != new and (old is None or new is None or not math.isclose(old, new, rel_tol=_SAME)):
            yield ChangedValue(name=key[0], step=key[1], to_plc=key[2], kind=kind, before=old, after=new)


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
