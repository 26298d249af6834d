"""History in SQL. Everything here blocks.

Samples arrive as pieces. Once a ten-minute period is over, its pieces become one block and its roll-ups are worked
out afresh from the samples. A sample is known by its subject and time, so one that arrives twice or late counts once.
"""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlmodel import Session, col, select

from app.operations.history.rollups import LAYERS, coarsen, roll_up_with_totals
from app.operations.history.value_arrays import HistorySheet, decode, encode, floor_to, merge
from app.store.database import Database
from app.store.history import HistoryBlockRow as Block
from app.store.history import HistoryPieceRow as Piece
from app.store.history import upsert

SAMPLES, MINUTES, TEN_MINUTES = 0, 60, 600
"""The tiers, by their step in seconds."""
PERIOD_MS = 600_000

_SPANS_MS = {SAMPLES: PERIOD_MS, MINUTES: 7_200_000, TEN_MINUTES: 86_400_000}
_SETTLED_AT_ONCE_MS = 12 * PERIOD_MS
_DELETED_AT_ONCE = 100


class HistorySource(NamedTuple):
    station: str
    subject: str


def add_samples(database: Database, samples: Mapping[HistorySource, HistorySheet]) -> None:
    rows = [
        {"station": station, "subject": subject, "start_ms": start_ms, "data": encode(part, packed=False)}
        for (station, subject), sheet in samples.items()
        for start_ms, part in sheet.split(PERIOD_MS)
    ]
    if rows:
        with database.writing() as session:
            session.connection().execute(sa.insert(Piece), rows)


def read_samples(
    database: Database, source: HistorySource, since_ms: int, until_ms: int, names: Sequence[str]
) -> HistorySheet:
    with database.reading() as session:
        # Pieces first: if they are settled between the two queries, they are read twice and not missed.
        pieces = _pieces(session, source, since_ms, until_ms).values()
        blocks = [block.only(names) for block in _blocks(session, source, SAMPLES, since_ms, until_ms)]
    return merge([*blocks, merge(list(pieces), 1).only(names)], 1).between(since_ms, until_ms)


def read_intervals(
    database: Database,
    source: HistorySource,
    since_ms: int,
    until_ms: int,
    step_s: int,
    names: Sequence[str] | None = None,
) -> HistorySheet:
    """The whole intervals that overlap the range, up to the newest sample. The step is a number of minutes."""
    step_ms, tier = 1000 * step_s, tier_for(step_s)
    since_ms, until_ms = floor_to(since_ms, step_ms), -floor_to(-until_ms, step_ms)
    with database.reading() as session:
        pieces = list(_pieces(session, source, since_ms - PERIOD_MS, until_ms).values())
        sheets = [each.only(names) if names else each for each in _blocks(session, source, tier, since_ms, until_ms)]
        if pieces:
            newest = coarsen(_joined(session, source, pieces)[1], 1000 * tier)
            sheets.append(newest.only(names) if names else newest)
    return coarsen(merge(sheets, LAYERS).between(since_ms, until_ms), step_ms)


def tier_for(step_s: int) -> int:
    return SAMPLES if not step_s else MINUTES if step_s % TEN_MINUTES else TEN_MINUTES


def first_recorded_ms(database: Database, sources: Iterable[HistorySource], tier: int, since_ms: int) -> int | None:
    """A time, from `since_ms` on, before which the tier has nothing more; None if it has nothing at all."""
    found = []
    with database.reading() as session:
        for source in sources:
            blocks = select(sa.func.min(Block.start_ms)).where(*_of(Block, source), Block.step_s == tier)
            pieces = select(sa.func.min(Piece.start_ms)).where(*_of(Piece, source))
            found.append(session.exec(pieces.where(Piece.start_ms > since_ms - PERIOD_MS)).one())
            found.append(session.exec(blocks.where(Block.start_ms > since_ms - _SPANS_MS[tier])).one())
    return min((max(at_ms, since_ms) for at_ms in found if at_ms is not None), default=None)


def unsettled(database: Database, now_ms: int) -> list[HistorySource]:
    """Those with pieces of a period that is over."""
    query = select(Piece.station, Piece.subject).where(Piece.start_ms <= now_ms - PERIOD_MS).distinct()
    with database.reading() as session:
        return [HistorySource(*row) for row in session.exec(query)]


def settle(database: Database, source: HistorySource, now_ms: int) -> None:
    """Turn the oldest pieces of periods that are over into blocks and roll-ups, in one short transaction."""
    with database.writing() as session:
        if not database.is_sqlite:
            session.connection().execute(sa.select(sa.func.pg_advisory_xact_lock(zlib.crc32(repr(source).encode()))))
        first_ms = session.exec(select(sa.func.min(Piece.start_ms)).where(*_of(Piece, source))).one()
        if first_ms is None:
            return
        pieces = _pieces(session, source, first_ms, min(first_ms + _SETTLED_AT_ONCE_MS, floor_to(now_ms, PERIOD_MS)))
        if not pieces:
            return
        samples, minutes = _joined(session, source, list(pieces.values()))
        changed = {SAMPLES: samples}
        for tier in (MINUTES, TEN_MINUTES):
            stored = _blocks(session, source, tier, int(minutes.times_ms[0]), int(minutes.times_ms[-1]) + 1)
            changed[tier] = merge([*stored, coarsen(minutes, 1000 * tier)], LAYERS)
        rows = [
            {**source._asdict(), "step_s": tier, "start_ms": start_ms, "data": encode(part, packed=True)}
            for tier, sheet in changed.items()
            for start_ms, part in sheet.split(_SPANS_MS[tier])
        ]
        upsert(session, Block, rows)
        session.connection().execute(sa.delete(Piece).where(col(Piece.id).in_(list(pieces))))


def expire(database: Database, station: str, tier: int, before_ms: int) -> bool:
    """Delete some of the blocks that end before this time. True if there may be more."""
    here = (col(Block.station) == station, col(Block.step_s) == tier)
    old = select(Block.subject, Block.start_ms).where(*here, Block.start_ms <= before_ms - _SPANS_MS[tier])
    with database.reading() as session:
        keys = [{"of": subject, "at": at_ms} for subject, at_ms in session.exec(old.limit(_DELETED_AT_ONCE))]
    if keys:
        one = (col(Block.subject) == sa.bindparam("of"), col(Block.start_ms) == sa.bindparam("at"))
        with database.writing() as session:
            session.connection().execute(sa.delete(Block).where(*here, *one), keys)
    return len(keys) == _DELETED_AT_ONCE


def _joined(
    session: Session, source: HistorySource, pieces: Sequence[HistorySheet]
) -> tuple[HistorySheet, HistorySheet]:
    """All samples of the pieces' periods, and the minutes that they bear on.

    A period's last sample reaches into the next period, so the neighbours on both sides are read too.
    """
    new = merge(pieces, 1)
    since_ms, until_ms = floor_to(new.times_ms[0], PERIOD_MS), floor_to(new.times_ms[-1], PERIOD_MS) + PERIOD_MS
    samples = merge([*_blocks(session, source, SAMPLES, since_ms - PERIOD_MS, until_ms + PERIOD_MS), new], 1)
    minutes = roll_up_with_totals(samples, 1000 * MINUTES)
    return samples.between(since_ms, until_ms), minutes.between(since_ms, until_ms + PERIOD_MS)


def _pieces(session: Session, source: HistorySource, since_ms: int, until_ms: int) -> dict[int | None, HistorySheet]:
    query = select(Piece.id, Piece.data).where(
        *_of(Piece, source), Piece.start_ms > since_ms - PERIOD_MS, Piece.start_ms < until_ms
    )
    return {number: decode(data) for number, data in session.connection().execute(query).all()}


def _blocks(session: Session, source: HistorySource, tier: int, since_ms: int, until_ms: int) -> Iterable[HistorySheet]:
    query = select(Block.data).where(
        *_of(Block, source),
        Block.step_s == tier,
        Block.start_ms > since_ms - _SPANS_MS[tier],
        Block.start_ms < until_ms,
    )
    return map(decode, session.exec(query).all())


def _of(table: type[Block] | type[Piece], source: HistorySource) -> tuple[Any, Any]:
    return table.station == source.station, table.subject == source.subject
