"""A unit's safe operating map and its current step's room, kept up with the plant but not with its noise."""

import math
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import NamedTuple

from app.engines.recip.compact import LoadTables
from app.engines.recip.envelope import OperatingMap, Room, Span, operating_map, room
from app.errors import InputError
from app.operations.envelope.conditions import StudyPoint
from app.operations.envelope.ranges import pressure_ranges
from app.operations.recip.model import UnitModel
from app.operations.runtime.pool import Pool
from app.operations.runtime.pool_results import ResultFollower, SharedResults
from app.station.recip.unit import ReciprocatingUnit

MOVED = 0.005  # of a condition's absolute value: several times a transmitter's noise, and about a line's width
REACH = 3.0  # the room is searched from a third of each value to three times it
_BORDER = 1.1  # around the operating range, and the factor by which a map grows to take in the live point
_AROUND = 1.5  # the reach of a map that has only the live point to go by


def _alike(one: UnitModel, other: UnitModel) -> bool:
    """The live trim follows a noisy meter, so one notch of it does not count."""
    return abs(one.trim - other.trim) < 1.5 * MOVED and replace(one, trim=other.trim).key == other.key


class SafeMapInputs(NamedTuple):
    model: UnitModel
    suction_pressure_pa: Span
    discharge_pressure_pa: Span
    suction_temperature_k: float
    speed_rpm: float
    ambient_temperature_k: float | None

    def fits(self, other: "SafeMapInputs") -> bool:
        same = self[1:3] == other[1:3] and _alike(self.model, other.model)
        return same and StudyPoint(1, 1, *self[3:]).near(StudyPoint(1, 1, *other[3:]), MOVED)


class HeadroomInputs(NamedTuple):
    model: UnitModel
    step: int
    at: StudyPoint

    def fits(self, other: "HeadroomInputs") -> bool:
        return self.step == other.step and self.at.near(other.at, MOVED) and _alike(self.model, other.model)


class Headroom(NamedTuple):
    """For each condition, with the others held: the room downwards, then upwards."""

    suction_pressure_pa: tuple[Room, Room]
    discharge_pressure_pa: tuple[Room, Room]
    speed_rpm: tuple[Room, Room]


def sweep_map(question: SafeMapInputs) -> OperatingMap:
    """Slow: run it in the pool."""

    def tables_at(pressures_pa: Sequence[tuple[float, float]]) -> LoadTables:
        return question.model.load_tables([(*pair, *question[3:]) for pair in pressures_pa])

    return operating_map(tables_at, question.suction_pressure_pa, question.discharge_pressure_pa)


def find_headroom(question: HeadroomInputs) -> Headroom:
    """Slow: run it in the pool."""
    model, step, at = question

    def both_ways(name: str) -> tuple[Room, Room]:
        def tables_at(values: Sequence[float]) -> LoadTables:
            return model.load_tables([at._replace(**{name: value}) for value in values])

        now = getattr(at, name)
        return room(tables_at, step, now, now / REACH), room(tables_at, step, now, now * REACH)

    return Headroom(*map(both_ways, Headroom._fields))


def window(unit: ReciprocatingUnit, live: StudyPoint | None) -> tuple[Span, Span]:
    """The pressures that the map spans. They move in notches, so that a drifting point does not redraw it."""
    ranges = pressure_ranges(unit)
    if ranges is None:
        if live is None:
            raise InputError(
                f"{unit.name} is not running, and its file has no operating_range or max_discharge_pressure to say "
                "which pressures the map should span."
            )
        middles = [_AROUND ** (round(2 * math.log(value, _AROUND)) / 2) for value in live[:2]]
        return (middles[0] / _AROUND, middles[0] * _AROUND), (middles[1] / _AROUND, middles[1] * _AROUND)

    def grown(span: Span, value: float | None) -> Span:
        low, high = span
        below, above = (
            (0.0, 0.0) if value is None else (math.log(low / value, _BORDER), math.log(value / high, _BORDER))
        )
        return low / _BORDER ** (1 + max(round(below), 0)), high * _BORDER ** (1 + max(round(above), 0))

    return grown(ranges[0], live[0] if live else None), grown(ranges[1], live[1] if live else None)


_maps: SharedResults[OperatingMap] = SharedResults()
_rooms: SharedResults[Headroom] = SharedResults()
_map_followers: defaultdict[tuple[str, str], ResultFollower[SafeMapInputs, OperatingMap]] = defaultdict(
    lambda: ResultFollower(SafeMapInputs.fits, grace_s=20.0)
)
_room_followers: defaultdict[tuple[str, str, int], ResultFollower[HeadroomInputs, Headroom]] = defaultdict(
    lambda: ResultFollower(HeadroomInputs.fits, grace_s=5.0)
)


def start_map(pool: Pool, question: SafeMapInputs) -> Future[OperatingMap]:
    return _maps.start(pool, (question.model.key, *question[1:]), sweep_map, question)


def start_headroom(pool: Pool, question: HeadroomInputs) -> Future[Headroom]:
    return _rooms.start(pool, (question.model.key, *question[1:]), find_headroom, question)


def follow_map(
    pool: Pool, station: str, unit: str, question: SafeMapInputs
) -> tuple[SafeMapInputs, Future[OperatingMap]]:
    return _map_followers[station, unit].follow(question, lambda asked: start_map(pool, asked))


def follow_headroom(
    pool: Pool, station: str, unit: str, question: HeadroomInputs
) -> tuple[HeadroomInputs, Future[Headroom]]:
    return _room_followers[station, unit, question.step].follow(question, lambda asked: start_headroom(pool, asked))
