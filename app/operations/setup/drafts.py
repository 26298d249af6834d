"""Working drafts of station files. They are kept in SQL, mistakes and all, and change nothing at a station."""

import asyncio
import copy
import posixpath
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from sqlalchemy.orm import defer
from sqlmodel import Session, col, select

from app.errors import ChangedMeanwhileError, ForbiddenError, InputError, NotFoundError, RefusedError
from app.operations.commands.actors import Actor, Right
from app.operations.commands.execution import Command, Transaction, execute
from app.operations.commissioning.files import StationFiles
from app.operations.commissioning.printable import printable
from app.operations.commissioning.uploads import MOST_TABLES, MOST_TABLES_BYTES, MOST_UPLOAD_BYTES
from app.operations.runtime.site import Site
from app.operations.setup.station_text import StationText
from app.station.loading import FORMAT
from app.station.tables.named import digests_of, table_key
from app.store import setup_drafts as stored
from app.store import station_files
from app.store.setup_drafts import SetupDraftRow, SetupTableRow

MOST_DRAFTS = 200
_LONGEST_PATH = 200


@dataclass(frozen=True)
class Draft:
    id: str
    revision: int
    """Counts its changes."""
    station: str | None
    """The running station that it edits. None until it is added."""
    base: int | None
    """The version of that station's file from which it starts."""
    text: str
    tables: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    notes: Mapping[str, Any] = field(default_factory=dict)
    """What a step must remember and the file has no key for, as JSON values."""
    is_changed: bool = True
    """Since `base`."""
    name: str = ""
    by: str = ""
    at: datetime | None = None


@dataclass
class Edit:
    """A draft while it is being changed."""

    file: StationText
    tables: dict[str, bytes]
    notes: dict[str, Any]
    based_on: tuple[str, int] | None = None
    """Set to a station and a version, if the draft now starts from that."""
    is_base: bool = False
    """Whether it is now the same as that version."""

    def put_table(self, path: str, content: bytes) -> str:
        """Add or replace it, and return the path as it is kept."""
        key = table_key(path.strip())
        parts = key.split("/")
        if len(key) > _LONGEST_PATH or not key.isprintable() or ":" in key or any(p[:1] in ("", ".") for p in parts):
            raise InputError(
                f'"{printable(path)[:_LONGEST_PATH]}" cannot name a table. Give a path such as maps/head.csv, of up to '
                f"{_LONGEST_PATH} characters, in which no name starts with a dot."
            )
        if not content:
            raise InputError(f"{posixpath.basename(key)} is empty. Save the table again, and upload that.")
        self.tables[key] = content
        return key


class Drafts:
    """The drafts that one actor may work on: those of their stations and, if they reach all, those of new ones."""

    def __init__(self, site: Site, actor: Actor) -> None:
        actor.require(Right.ENGINEER)
        self._site = site
        self._actor = actor

    async def start(self, station: str | None = None) -> Draft:
        """A new station's, or this actor's draft of a running station, which starts as the version in force."""
        if station is None and self._actor.stations is not None:
            raise ForbiddenError(f"{self._actor.name} has access to some stations only, and so cannot add one.")
        if station is not None:
            self._actor.require(Right.ENGINEER, station)
            self._site.station(station)

        def begin(transaction: Transaction) -> str:
            rows = _rows(transaction.session)
            for own in rows:
                if (own.station, own.started_by) == (station, name) and (station or own.revision == 1):
                    return own.id
            if sum(row.is_changed for row in rows) >= MOST_DRAFTS:
                raise RefusedError(f"There are {MOST_DRAFTS} drafts already. Discard those that are not needed.")
            row = SetupDraftRow(
                id=secrets.token_hex(6),
                revision=1,
                station=station,
                name=station or "",
                text=f"format = {FORMAT}\n",
                notes={},
                is_changed=station is None,
                started_by=name,
                by=name,
                at=transaction.now,
            )
            transaction.session.add(row)
            return row.id

        name = self._actor.name
        summary = f"Open a draft of station {station}" if station else "Start a draft of a new station"
        command = Command(self._actor, Right.ENGINEER, "draft.open", summary, station=station)
        return await self.get(await execute(self._site.database, command, begin))

    async def listed(self) -> list[Draft]:
        """Latest first, without their text and tables."""

        def read() -> list[Draft]:
            with self._site.database.reading() as session:
                return [_draft(row, "", {}) for row in _rows(session) if self._reaches(row)]

        return await asyncio.to_thread(read)

    async def get(self, draft_id: str) -> Draft:
        """One without changes of its own follows the version in force."""
        draft = await asyncio.to_thread(self._read, draft_id)
        if draft.is_changed or draft.station is None or draft.station not in self._site.stations:
            return draft
        files = StationFiles(self._site, self._site.station(draft.station), self._actor)
        station, number = draft.station, (await files.versions(1))[0].number
        if number == draft.base:
            return draft
        text, tables = await files.text(number), await files.tables(number)

        def follow(edit: Edit) -> None:
            edit.file.text, edit.tables, edit.based_on, edit.is_base = text, tables, (station, number), True

        try:
            return await self.change(draft_id, draft.revision, follow)
        except ChangedMeanwhileError:
            return await asyncio.to_thread(self._read, draft_id)

    async def change(self, draft_id: str, revision: int | None, change: Callable[[Edit], object]) -> Draft:
        """All of the change or none. `revision` is the one that the person saw; None takes the draft as it is."""
        return await asyncio.to_thread(self._change, draft_id, revision, change)

    async def discard(self, draft_id: str, revision: int | None = None) -> None:
        draft = await asyncio.to_thread(self._read, draft_id)

        def delete(transaction: Transaction) -> None:
            row = self._require(stored.locked(transaction.session, draft_id), revision)
            for each in [*stored.tables(transaction.session, draft_id), row]:
                transaction.session.delete(each)

        summary = f"Discard the draft of {draft.name or 'a new station'}, last changed by {draft.by}"
        command = Command(self._actor, Right.ENGINEER, "draft.discard", summary, station=draft.station)
        await execute(self._site.database, command, delete)

    def _read(self, draft_id: str) -> Draft:
        with self._site.database.reading() as session:
            row = self._require(session.get(SetupDraftRow, draft_id) if draft_id.isalnum() else None)
            return _draft(row, row.text, {each.path: each.content for each in stored.tables(session, draft_id)})

    def _change(self, draft_id: str, revision: int | None, change: Callable[[Edit], object]) -> Draft:
        # The change is worked out before the transaction, which on SQLite holds up every command.
        old = self._read(draft_id)
        if revision not in (None, old.revision):
            raise _changed_meanwhile(old.by)
        edit = Edit(StationText(old.text), dict(old.tables), copy.deepcopy(dict(old.notes)))
        change(edit)
        differs = (edit.file.text, edit.tables) != (old.text, old.tables)
        if not differs and edit.notes == old.notes and edit.based_on is None:
            return old
        if not edit.is_base:
            _check_size(edit, old)
        with self._site.database.writing() as session:
            row = self._require(stored.locked(session, draft_id), old.revision)
            row.revision, row.text, row.notes = old.revision + 1, edit.file.text, edit.notes
            row.station, row.base = edit.based_on or (old.station, old.base)
            row.is_changed = not edit.is_base and (differs or old.is_changed) and not _is_its_base(session, row, edit)
            row.by, row.at = self._actor.name, datetime.now(UTC)
            if not edit.file.syntax_error:
                row.name = printable(str(edit.file.get(("name",)) or edit.file.get(("id",)) or row.station or ""))[:200]
            if edit.tables != old.tables:
                _store_tables(session, draft_id, edit.tables)
            return _draft(row, row.text, edit.tables)

    def _reaches(self, row: SetupDraftRow) -> bool:
        return self._actor.reaches(row.station) if row.station else self._actor.stations is None

    def _require(self, row: SetupDraftRow | None, revision: int | None = None) -> SetupDraftRow:
        if row is None or not self._reaches(row):
            raise NotFoundError("There is no such draft. It may have been discarded.")
        if revision not in (None, row.revision):
            raise _changed_meanwhile(row.by)
        return row


def _changed_meanwhile(by: str) -> ChangedMeanwhileError:
    return ChangedMeanwhileError(f"{by} changed this draft in another window since this page was loaded.")


def _rows(session: Session) -> list[SetupDraftRow]:
    query = select(SetupDraftRow).options(defer(SetupDraftRow.text))  # type: ignore[arg-type]
    return list(session.exec(query.order_by(col(SetupDraftRow.at).desc())))


def _draft(row: SetupDraftRow, text: str, tables: Mapping[str, bytes]) -> Draft:
    return Draft(
        row.id, row.revision, row.station, row.base, text, tables, row.notes, row.is_changed, row.name, row.by, row.at
    )


def _is_its_base(session: Session, row: SetupDraftRow, edit: Edit) -> bool:
    """As after a change that was typed back."""
    base = station_files.version(session, row.station, row.base) if row.station and row.base else None
    return base is not None and (base.text, base.tables or {}) == (edit.file.text, digests_of(edit.tables))


def _check_size(edit: Edit, old: Draft) -> None:
    if len(edit.file.text) > MOST_UPLOAD_BYTES:
        raise InputError(f"The text is over {MOST_UPLOAD_BYTES // 2**20} MB. Edit it on the server's disk instead.")
    if "\x00" in edit.file.text:  # PostgreSQL cannot store it
        raise InputError("The text holds binary data. Paste it again from a text editor.")
    is_over = len(edit.tables) > MOST_TABLES or sum(map(len, edit.tables.values())) > MOST_TABLES_BYTES
    if is_over and edit.tables != old.tables:
        raise InputError(f"A draft takes {MOST_TABLES} tables, and {MOST_TABLES_BYTES // 2**20} MB of them in all.")


def _store_tables(session: Session, draft_id: str, tables: Mapping[str, bytes]) -> None:
    rows = {row.path: row for row in stored.tables(session, draft_id)}
    for path in rows.keys() - tables.keys():
        session.delete(rows[path])
    for path, content in tables.items():
        if path not in rows or rows[path].content != content:
            session.merge(SetupTableRow(draft=draft_id, path=path, content=content))
