"""Upload, review, apply and roll back a station's file."""

import asyncio
from contextlib import suppress
from datetime import datetime
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from app.bus.live import StationBus
from app.errors import CrossheadError, ForbiddenError, InputError, NotFoundError, RefusedError, UnavailableError
from app.operations.commands.actors import Actor, Right
from app.operations.commands.decisions import Decisions
from app.operations.commands.execution import Command, Transaction, execute, preparing
from app.operations.commissioning import disk_copy
from app.operations.commissioning.change_effects import Present
from app.operations.commissioning.in_force import is_version, settle, station_of
from app.operations.commissioning.printable import printable
from app.operations.commissioning.review import Change, Review, review_aside
from app.operations.commissioning.station_archive import pack
from app.operations.commissioning.upload_rules import admin_changes, secrets_near
from app.operations.commissioning.uploads import read_upload
from app.operations.runtime.site import Site
from app.station import Station, StationError
from app.station.loading import digest_of, parse_with
from app.station.tables.named import Tables, TableSource, digests_of
from app.station.text.saved_as import encode_as
from app.store import decisions
from app.store import station_files as stored
from app.store.station_files import DraftRow, VersionRow


class Version(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    number: int = Field(description="From 1 within the station. The highest is in force.", examples=[2])
    origin: Literal["disk", "upload", "rollback"]
    restores: int | None = Field(description="The version that a roll-back brought back.")
    digest: str = Field(description="SHA-256 of its text.")
    tables: dict[str, str] | None = Field(
        None, description="SHA-256 of each map and table, by its path. Null if it dates from before they were kept."
    )
    at: datetime
    by: str
    reason: str
    trouble: str = Field(description="Why a process cannot run it, and so runs an earlier one; normally empty.")


class Draft(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    number: int = Field(examples=[1])
    file: str = Field(examples=["ridge.toml"])
    at: datetime
    by: str
    applied_as: int | None = Field(description="The version that it became.")


class ReviewedDraft(Draft, Review):
    pass


class _Edit(NamedTuple):
    text: str
    tables: Tables
    confined: bool = True
    saved_as: str | None = None


_Source = DraftRow | VersionRow | _Edit


class StationFiles:
    """One station's file, as one actor handles it."""

    def __init__(self, site: Site, station: Station, actor: Actor) -> None:
        self._site = site
        self._running = station
        self._id = station.id
        self._actor = actor

    async def versions(self, limit: int, before: int | None = None) -> list[Version]:
        def read() -> list[Version]:
            self._in_force()
            with self._site.database.reading() as session:
                return [Version.model_validate(row) for row in stored.versions(session, self._id, limit, before)]

        return await asyncio.to_thread(read)

    async def drafts(self) -> list[Draft]:
        def read() -> list[Draft]:
            with self._site.database.reading() as session:
                return [Draft.model_validate(row) for row in stored.drafts(session, self._id)]

        return await asyncio.to_thread(read)

    async def text(self, number: int | None = None) -> str:
        """Of the version in force, unless another is named."""
        return (await asyncio.to_thread(self._version, number)).text

    async def file(self, number: int | None = None, text: str | None = None) -> bytes:
        """That text, or an edit of it, with the line ends and byte-order mark that the version came with."""
        version = await asyncio.to_thread(self._version, number)
        return encode_as(version.text if text is None else text, version.saved_as)

    async def tables(self, number: int | None = None) -> dict[str, bytes]:
        """The maps and other tables of the version in force, unless another is named."""
        return await asyncio.to_thread(lambda: self._tables(self._version(number)))

    async def archive(self, number: int | None = None) -> bytes:
        """The file and its tables as a ZIP archive: of the version in force, unless another is named."""

        def packed() -> bytes:
            version = self._version(number)
            return pack(self._id, version.text, self._tables(version), version.saved_as)

        return await asyncio.to_thread(packed)

    async def disk_differs(self) -> bool:
        """Whether this machine has the station's file, and it or one of its tables is not the one in force."""
        return await asyncio.to_thread(lambda: disk_copy.differs(self._site, self._in_force()))

    async def upload(self, content: bytes | None, name: str, tables: Tables | None = None) -> ReviewedDraft:
        """Keep the text for review, mistakes and all. Nothing changes at the station.

        `tables` are the new or changed ones. Without `content`, they go with the text in force.
        """
        name = printable(name)[-100:] or "The file"
        current = await asyncio.to_thread(self._in_force)
        data: dict[str, object] = {"file": name}
        command = self._command("upload", f"Upload {name} for review", "", data)
        async with preparing(self._site.database, command):
            given = current.text if content is None else content
            text, named, _, saved_as = await asyncio.to_thread(read_upload, given, name, tables or {})

        def keep(transaction: Transaction) -> int:
            digests = digests_of(named)
            row = DraftRow(
                station=self._id,
                number=0,
                text=text,
                tables=digests,
                file=name,
                saved_as=saved_as,
                replaces=current.number,
                at=transaction.now,
                by=self._actor.name,
            )
            stored.add_draft(transaction.session, row)
            stored.keep_tables(transaction.session, self._id, digests, named)
            data.update(draft=row.number, digest=digest_of(text), tables=digests)
            return row.number

        return await self.review_draft(await execute(self._site.database, command, keep))

    async def review_draft(self, number: int) -> ReviewedDraft:
        row = await asyncio.to_thread(self._draft, number)
        return ReviewedDraft(**dict(Draft.model_validate(row)), **dict(await self._review(row)))

    async def review_version(self, number: int) -> Review:
        row = await asyncio.to_thread(self._version, number)
        return await self._review(row)

    async def apply(self, number: int, reason: str, replaces: int | None = None) -> Version:
        """`replaces` is the version that the review showed; without it, the one in force at the upload."""
        row = await asyncio.to_thread(self._draft, number)
        return await self._put_in_force(row, f"Apply {row.file} (upload {number})", reason, replaces or row.replaces)

    async def roll_back(self, number: int, reason: str, replaces: int | None = None) -> Version:
        row = await asyncio.to_thread(self._version, number)
        return await self._put_in_force(row, f"Roll the station file back to version {number}", reason, replaces)

    async def change(self, text: str, tables: Tables) -> Change:
        """A text that no upload holds, under the rules for one. `tables` are the new or changed ones."""
        return await asyncio.to_thread(self._change, _Edit(text, tables))

    async def review_text(self, text: str, tables: Tables) -> Review:
        return await self._review(_Edit(text, tables))

    async def apply_text(self, text: str, tables: Tables, summary: str, reason: str, replaces: int) -> Version:
        return await self._put_in_force(_Edit(text, tables), summary, reason, replaces)

    async def amend(self, text: str, summary: str, reason: str, replaces: int) -> Version:
        """For Crosshead's own edit of version `replaces`, never a typed one: it may name what that version may."""
        confined = (await asyncio.to_thread(self._version, replaces)).confined
        return await self._put_in_force(_Edit(text, {}, confined), summary, reason, replaces)

    async def _put_in_force(self, source: _Source, summary: str, reason: str, replaces: int | None) -> Version:
        restored = source if isinstance(source, VersionRow) else None
        data: dict[str, object] = {"digest": digest_of(source.text)}
        # The text is read before the transaction, which holds up every other command. A refusal is raised inside
        # it, to be audited.
        outcome: tuple[Change, Station, Tables] | CrossheadError
        try:
            change = await asyncio.to_thread(self._change, source)
            outcome = change, *await asyncio.to_thread(change.read)
        except InputError as error:
            # It quotes the file, and goes into the audit trail.
            outcome = InputError(printable(" ".join(str(error).split()))[:2000])

        def store(transaction: Transaction) -> tuple[Version, Station]:
            if isinstance(outcome, CrossheadError):
                raise outcome
            change, new, tables = outcome
            current = stored.newest(transaction.session, self._id)
            assert current is not None
            assert change.old is not None
            if is_version(new, current.digest, digests_of(change.old_tables)):
                raise RefusedError(f"This is the text of version {current.number}, which is in force already.")
            if current.number != change.replaces or replaces not in (None, current.number):
                raise RefusedError(f"Version {current.number} has come into force meanwhile. Review the change again.")
            if guarded := admin_changes(change.old, new):
                data["needs_admin"] = guarded
            # Where this process cannot read the version in force, it cannot tell what changes.
            if (guarded or change.old.digest != current.digest) and not self._actor.may(Right.ADMINISTER):
                raise ForbiddenError(" ".join(["Only an admin can apply this.", *guarded[:5]]))
            row = VersionRow(
                station=self._id,
                number=current.number + 1,
                text=source.text,
                digest=new.digest,
                origin="rollback" if restored else "upload",
                restores=restored.number if restored else None,
                confined=change.confined,
                saved_as=current.saved_as if source.saved_as is None else source.saved_as,
                tables=dict(new.table_digests),
                at=transaction.now,
                by=self._actor.name,
                reason=reason,
            )
            transaction.session.add(row)
            stored.keep_tables(transaction.session, self._id, new.table_digests, tables)
            if entry := transaction.session.get(stored.EntryRow, self._id):
                entry.name = new.name
            if isinstance(source, DraftRow) and (draft := stored.draft(transaction.session, self._id, source.number)):
                draft.applied_as = row.number
            data.update(version=row.number, replaces=current.number, tables=row.tables)
            return Version.model_validate(row), new

        command = self._command("rollback" if restored else "apply", summary, reason, data)
        version, new = await execute(self._site.database, command, store)
        self._site.switch(self._id, self._running, new)
        return version

    async def _review(self, source: _Source) -> Review:
        change = await asyncio.to_thread(self._change, source)
        found = await review_aside(self._site, change, await self._present(), await asyncio.to_thread(self._decisions))
        found.disk_is_edited = await asyncio.to_thread(disk_copy.is_edited, self._site, self._id, source.text)
        return found

    async def _present(self) -> Present:
        bus, present = StationBus(self._site.redis, self._id), {}
        for subject, snapshot in (await self._site.live.station(self._running)).subjects.items():
            found = None
            with suppress(UnavailableError):
                found = None if snapshot.stale else await bus.detail(subject)
            present[subject] = (snapshot, found[1] if found else b"null")
        return present

    def _change(self, source: _Source) -> Change:
        current, old = self._in_force(), self._running
        old_tables = self._tables(current)
        if not is_version(old, current.digest, current.tables):
            with suppress(StationError):
                old = station_of(current, old_tables, old.path)
        if isinstance(source, _Edit):
            tables = read_upload(source.text, "The file", source.tables).tables
        else:
            with self._site.database.reading() as session:
                tables = stored.tables_of(session, source)
        private = secrets_near(self._site, old.path)
        confined = isinstance(source, DraftRow) or source.confined
        return Change(old.path, source.text, tables, confined, private, old, current.text, old_tables, current.number)

    def _tables(self, version: VersionRow) -> dict[str, bytes]:
        if version.tables is None:
            source = TableSource()
            with suppress(StationError):
                parse_with(source, version.text, self._running.path, confined=version.confined)
            return source.used
        with self._site.database.reading() as session:
            return stored.tables_of(session, version)

    def _command(self, verb: str, summary: str, reason: str, data: dict[str, object]) -> Command:
        return Command(self._actor, Right.ENGINEER, f"station_file.{verb}", summary, reason, self._id, data=data)

    def _decisions(self) -> Decisions:
        with self._site.database.reading() as session:
            return Decisions(0, decisions.documents(session, self._id))

    def _in_force(self) -> VersionRow:
        with self._site.database.reading() as session:
            row = stored.newest(session, self._id)
        return row or settle(self._site.database, self._running)

    def _version(self, number: int | None) -> VersionRow:
        in_force = self._in_force()
        if number is None:
            return in_force
        with self._site.database.reading() as session:
            if row := stored.version(session, self._id, number):
                return row
        raise NotFoundError(f"The file of station {self._id} has no version {number}.")

    def _draft(self, number: int) -> DraftRow:
        with self._site.database.reading() as session:
            if row := stored.draft(session, self._id, number):
                return row
        raise NotFoundError(f"Station {self._id} has no upload {number}. Only the latest ones are kept.")
