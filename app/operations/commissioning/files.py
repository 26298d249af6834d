"""Upload, review, apply and roll back a station's file."""

import asyncio
from contextlib import suppress
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from app.bus.live import StationBus
from app.errors import CrossheadError, ForbiddenError, InputError, NotFoundError, RefusedError, UnavailableError
from app.operations.commands.actors import Actor, Right
from app.operations.commands.decisions import Decisions
from app.operations.commands.execution import Command, Transaction, execute
from app.operations.commissioning.change_effects import Present
from app.operations.commissioning.in_force import settle, station_of, switch
from app.operations.commissioning.printable import printable
from app.operations.commissioning.review import Change, Review, review
from app.operations.commissioning.upload_rules import admin_changes, private_paths
from app.operations.runtime.site import Site
from app.station import Station, StationError
from app.station.loading import digest_of, read_station_file
from app.station.text.decoding import decode
from app.store import decisions
from app.store import station_files as stored
from app.store.station_files import DraftRow, VersionRow

MOST_UPLOAD_BYTES = 4 * 2**20
# Starting a pool process takes longer than reviewing a file of this many characters.
_SMALL = 32_000


class Version(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    number: int = Field(description="From 1 within the station. The highest is in force.", examples=[2])
    origin: Literal["disk", "upload", "rollback"]
    restores: int | None = Field(description="The version that a roll-back brought back.")
    digest: str = Field(description="SHA-256 of its text.")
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
        return (await asyncio.to_thread(lambda: self._in_force() if number is None else self._version(number))).text

    async def disk_digest(self) -> str | None:
        """Of the file on this machine's disk as it is now, or None if it cannot be read."""
        with suppress(InputError):
            return await asyncio.to_thread(lambda: digest_of(decode(read_station_file(self._running.path), "")))
        return None

    async def upload(self, content: bytes, name: str) -> ReviewedDraft:
        """Keep the text for review, mistakes and all. Nothing changes at the station."""
        name = printable(name)[-100:] or "The file"
        replaces = (await asyncio.to_thread(self._in_force)).number
        data: dict[str, object] = {"file": name}

        def keep(transaction: Transaction) -> int:
            if len(content) > MOST_UPLOAD_BYTES:
                raise InputError(
                    f"{name} is over {MOST_UPLOAD_BYTES // 2**20} MB. Put it on the server's disk instead."
                )
            text, by = decode(content, name), self._actor.name
            row = DraftRow(
                station=self._id, number=0, text=text, file=name, replaces=replaces, at=transaction.now, by=by
            )
            stored.add_draft(transaction.session, row)
            data.update(draft=row.number, digest=digest_of(text))
            return row.number

        command = self._command("upload", f"Upload {name} for review", "", data)
        return await self.review_draft(await execute(self._site.database, command, keep))

    async def review_draft(self, number: int) -> ReviewedDraft:
        row = await asyncio.to_thread(self._draft, number)
        return ReviewedDraft(**dict(Draft.model_validate(row)), **dict(await self._review(row.text, confined=True)))

    async def review_version(self, number: int) -> Review:
        row = await asyncio.to_thread(self._version, number)
        return await self._review(row.text, confined=row.confined)

    async def apply(self, number: int, reason: str, replaces: int | None = None) -> Version:
        """`replaces` is the version that the review showed; without it, the one in force at the upload."""
        row = await asyncio.to_thread(self._draft, number)
        return await self._put_in_force(row, f"Apply {row.file} (upload {number})", reason, replaces or row.replaces)

    async def roll_back(self, number: int, reason: str, replaces: int | None = None) -> Version:
        row = await asyncio.to_thread(self._version, number)
        return await self._put_in_force(row, f"Roll the station file back to version {number}", reason, replaces)

    async def _put_in_force(
        self, source: DraftRow | VersionRow, summary: str, reason: str, replaces: int | None
    ) -> Version:
        restored = source if isinstance(source, VersionRow) else None
        confined = restored.confined if restored else True
        data: dict[str, object] = {"digest": digest_of(source.text)}
        # The text is read before the transaction, which holds up every other command. A refusal is raised inside
        # it, to be audited.
        outcome: tuple[Change, Station] | CrossheadError
        try:
            change = await asyncio.to_thread(self._change, source.text, confined=confined)
            outcome = change, await asyncio.to_thread(change.station)
        except InputError as error:
            # It quotes the file, and goes into the audit trail.
            outcome = InputError(printable(" ".join(str(error).split()))[:2000])

        def store(transaction: Transaction) -> tuple[Version, Station]:
            if isinstance(outcome, CrossheadError):
                raise outcome
            change, new = outcome
            current = stored.newest(transaction.session, self._id)
            assert current is not None
            if current.digest == new.digest:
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
                confined=confined,
                at=transaction.now,
                by=self._actor.name,
                reason=reason,
            )
            transaction.session.add(row)
            if not restored and (draft := stored.draft(transaction.session, self._id, source.number)):
                draft.applied_as = row.number
            data.update(version=row.number, replaces=current.number)
            return Version.model_validate(row), new

        command = self._command("rollback" if restored else "apply", summary, reason, data)
        version, new = await execute(self._site.database, command, store)
        switch(self._site, self._running, new)
        return version

    async def _review(self, text: str, *, confined: bool) -> Review:
        change = await asyncio.to_thread(self._change, text, confined=confined)
        decided = await asyncio.to_thread(self._decisions)
        present = await self._present()
        if max(len(text), len(change.old_text)) < _SMALL:
            return await asyncio.to_thread(review, change, present, decided)
        return await self._site.pool.run(review, change, present, decided)

    async def _present(self) -> Present:
        bus, present = StationBus(self._site.redis, self._id), {}
        for subject, snapshot in (await self._site.live.station(self._running)).subjects.items():
            found = None
            with suppress(UnavailableError):
                found = None if snapshot.stale else await bus.detail(subject)
            present[subject] = (snapshot, found[1] if found else b"null")
        return present

    def _change(self, text: str, *, confined: bool) -> Change:
        current, old = self._in_force(), self._running
        if current.digest != old.digest:
            with suppress(StationError):
                old = station_of(current, old.path)
        private = private_paths(self._site.stations.values(), self._site.data_dir, old.path.parent)
        return Change(old, current.text, current.number, text, confined, private)

    def _command(self, verb: str, summary: str, reason: str, data: dict[str, object]) -> Command:
        return Command(self._actor, Right.ENGINEER, f"station_file.{verb}", summary, reason, self._id, data=data)

    def _decisions(self) -> Decisions:
        with self._site.database.reading() as session:
            return Decisions(0, decisions.documents(session, self._id))

    def _in_force(self) -> VersionRow:
        with self._site.database.reading() as session:
            row = stored.newest(session, self._id)
        return row or settle(self._site.database, self._running)

    def _version(self, number: int) -> VersionRow:
        self._in_force()
        with self._site.database.reading() as session:
            if row := stored.version(session, self._id, number):
                return row
        raise NotFoundError(f"The file of station {self._id} has no version {number}.")

    def _draft(self, number: int) -> DraftRow:
        with self._site.database.reading() as session:
            if row := stored.draft(session, self._id, number):
                return row
        raise NotFoundError(f"Station {self._id} has no upload {number}. Only the latest ones are kept.")
