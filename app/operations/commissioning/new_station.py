"""Review a new station and add it, while the others run."""

import asyncio
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pydantic import Field
from sqlmodel import Session

from app.errors import ForbiddenError, InputError, RefusedError
from app.operations.commands.actors import Actor, Right
from app.operations.commands.decisions import Decisions
from app.operations.commands.execution import Command, Transaction, execute, preparing
from app.operations.commissioning.printable import printable
from app.operations.commissioning.review import Change, Review, review_aside
from app.operations.commissioning.upload_rules import admin_changes, secrets_near
from app.operations.commissioning.uploads import read_upload
from app.operations.runtime.site import Site
from app.station import Station, StationError
from app.station.loading import id_from_name
from app.station.schema.fields import check_id
from app.station.schema.problems import Problem
from app.station.schema.syntax import parse_toml
from app.station.tables.named import Tables
from app.store import station_files as stored
from app.store.station_files import EntryRow, VersionRow

_UNNAMED = "station.toml"


class NewStationReview(Review):
    station: str | None = Field(description="The id that it would have. Null if the text gives no usable one.")


def parse_new_station(site: Site, text: str, tables: Tables) -> Station:
    """As it would run if it were added. Raises `StationError` with all that is wrong, and blocks."""
    return _change(site, text, tables, _UNNAMED)[1].read()[0]


async def review_new_station(
    site: Site, actor: Actor, text: str | bytes, tables: Tables, *, file: str = _UNNAMED
) -> NewStationReview:
    """Connects to nothing and stores nothing. A text without an id takes it from the name `file`."""
    actor.require(Right.ENGINEER)
    station_id, change = await asyncio.to_thread(_change, site, text, tables, file)
    actor.require(Right.ENGINEER, station_id)
    found = NewStationReview(**dict(await review_aside(site, change, {}, Decisions(0, {}))), station=station_id)

    def taken() -> str:
        with site.database.reading() as session:
            return why_taken(site, session, station_id) if station_id else ""

    if why := await asyncio.to_thread(taken):
        found.problems.insert(0, Problem("id", why))
    return found


async def add_station(
    site: Site, actor: Actor, text: str | bytes, tables: Tables, reason: str, *, file: str = _UNNAMED
) -> Station:
    """Store it as a version in force, which every process then runs. One with a link needs an admin."""
    data: dict[str, object] = {}
    command = Command(actor, Right.ENGINEER, "station.add", "Add a station", reason, data=data)
    async with preparing(site.database, command):
        try:
            change = (await asyncio.to_thread(_change, site, text, tables, file))[1]
            new, used = await asyncio.to_thread(change.read)
        except InputError as error:
            # It quotes the file, and goes into the audit trail.
            said = StationError("The file", error.problems) if isinstance(error, StationError) else error
            raise InputError(printable(" ".join(str(said).split()))[:2000]) from None

    def store(transaction: Transaction) -> None:
        session = transaction.session
        if why := why_taken(site, session, new.id):
            raise RefusedError(why)
        if guarded := admin_changes(None, new):
            data["needs_admin"] = guarded
            if not actor.may(Right.ADMINISTER):
                raise ForbiddenError(" ".join(["Only an admin can add a station that has a link.", *guarded[:5]]))
        # A station that ran before there was a list of stations has versions all the same.
        earlier = stored.newest(session, new.id)
        row = VersionRow(
            station=new.id,
            number=earlier.number + 1 if earlier else 1,
            text=change.text,
            digest=new.digest,
            tables=dict(new.table_digests),
            origin="upload",
            saved_as=change.saved_as,
            confined=True,
            at=transaction.now,
            by=actor.name,
            reason=reason,
        )
        session.add_all([row, EntryRow(station=new.id, name=new.name, added=True, demo=site.demo)])
        stored.keep_tables(session, new.id, new.table_digests, used)
        review = transaction.review
        review.show("Station", "None", f"{new.name} ({new.id})")
        review.show("Units", "None", ", ".join(new.units) or "None")
        review.show("Links", "None", ", ".join(link.url for link in new.links.values()) or "None")
        review.show("Maps and tables", "None", ", ".join(used) or "None")
        for link in new.links.values():
            review.warn(f"Crosshead starts writing to {link.url} at once." if link.write else "")
        data.update(version=row.number, digest=row.digest, tables=row.tables)

    await execute(site.database, replace(command, summary=f"Add station {new.name}", station=new.id), store)
    site.switch(new.id, None, new)
    return new


def _change(site: Site, content: str | bytes, tables: Tables, file: str) -> tuple[str | None, Change]:
    text, named, file, saved_as = read_upload(content, printable(file)[-100:] or _UNNAMED, tables)
    station_id = None
    with suppress(InputError):
        written = parse_toml(text).get("id", id_from_name(Path(file)))
        station_id = check_id(written) if isinstance(written, str) else None
    path = site.path_of(station_id or "station")
    return station_id, Change(path, text, named, confined=True, private=secrets_near(site, path), saved_as=saved_as)


def why_taken(site: Site, session: Session, station_id: str) -> str:
    """Ids that differ only in letter case would be one file on Windows, and one station to a tired reader."""
    entries = stored.entries(session)
    for name in {*entries, *site.files, *site.stations}:
        if name.lower() == station_id.lower():
            if name in entries and entries[name].retired_at:
                return f"A retired station has the id {name}. Bring it back, or choose another id."
            return f"There is a station with the id {name} already. Choose another id."
    return ""
