"""List the installation's stations, retire one, and bring it back."""

import asyncio
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field
from sqlmodel import select

from app.errors import NotFoundError, RefusedError
from app.operations.alarms.records import clear_all, outrank_last_scan
from app.operations.commands.actors import Actor, Right
from app.operations.commands.execution import Command, Transaction, execute, preparing
from app.operations.commissioning.in_force import load_version, path_here, runs_here, settle
from app.operations.registry.decisions import DECISIONS
from app.operations.runtime.site import Site
from app.station import Station, StationError, load_station
from app.store import station_files as stored
from app.store.decisions import DecisionRow
from app.store.station_files import EntryRow


class StationEntry(BaseModel):
    id: str = Field(examples=["ridge"])
    name: str = Field(examples=["Ridge"])
    state: Literal["running", "retired", "elsewhere"] = Field(
        description="`elsewhere`: it is not retired, but this server does not run it. Another process may."
    )
    added: bool = Field(description="Through the pages or REST, and not from a file on the command line.")
    retired_at: datetime | None
    retired_by: str
    retired_reason: str


def entry_view(site: Site, row: EntryRow) -> StationEntry:
    running = site.stations.get(row.station)
    return StationEntry(
        id=row.station,
        name=running.name if running else row.name,
        state="retired" if row.retired_at else "running" if running else "elsewhere",
        **row.model_dump(include={"added", "retired_at", "retired_by", "retired_reason"}),
    )


def list_entries(site: Site, actor: Actor) -> list[StationEntry]:
    """Blocks."""
    return [entry_view(site, row) for row in _entries(site).values() if actor.reaches(row.station)]


async def retire(site: Site, actor: Actor, station_id: str, reason: str) -> StationEntry:
    """Every process stops it within about a second. Its versions, history and audit trail stay."""
    known, running = await _entry(site, station_id), site.stations.get(station_id)
    command = Command(actor, Right.ADMINISTER, "station.retire", f"Retire station {known.name}", reason, station_id)

    def change(transaction: Transaction) -> EntryRow:
        row = transaction.session.get(EntryRow, station_id) or transaction.session.merge(known)
        if row.retired_at:
            raise RefusedError(f"{row.retired_by} has retired station {row.name} already.")
        row.retired_at, row.retired_by, row.retired_reason = transaction.now, actor.name, reason
        review = transaction.review
        review.replaces("running", "retired")
        review.show(row.name, "In service", "Retired")
        if running is None:
            review.warn("This server does not run it. If another process writes to its PLC, the PLC will fall back.")
        elif links := _writing_links(running):
            review.warn(
                f"Nothing more is written to {links}. The watchdogs stop, and the PLC will fall back after 5 s."
            )
        if cleared := clear_all(transaction, "The station was retired.", by=actor.name):
            review.show("Active alarms", str(cleared), "0")
        return row

    row = await execute(site.database, command, change)
    site.switch(station_id, site.stations.get(station_id), None)
    return entry_view(site, row)


async def bring_back(site: Site, actor: Actor, station_id: str, reason: str) -> StationEntry:
    """With the version that was in force. Orders that move machines may be months old, so they do not come back."""
    known = await _entry(site, station_id)
    summary = f"Bring station {known.name} back"
    command = Command(actor, Right.ADMINISTER, "station.bring_back", summary, reason, station_id)
    async with preparing(site.database, command):
        station = await asyncio.to_thread(_as_in_force, site, known)

    def change(transaction: Transaction) -> EntryRow:
        row = transaction.session.get(EntryRow, station_id)
        if row is None or row.retired_at is None:
            raise RefusedError(f"Station {known.name} is not retired.")
        row.retired_at, row.retired_by, row.retired_reason = None, "", ""
        review = transaction.review
        review.replaces("retired", "running")
        review.show(row.name, "Retired", "In service")
        if not runs_here(site, row):
            review.warn("Its file is not on this server's command line, so this server will not run it.")
        if links := _writing_links(station):
            review.warn(f"Crosshead writes to {links} again. Check that the station file still fits the plant.")
        _withdraw_orders(transaction)
        outrank_last_scan(transaction)
        return row

    row = await execute(site.database, command, change)
    if runs_here(site, row):
        site.switch(station_id, None, station)
    return entry_view(site, row)


async def running_or_retired(site: Site, station_id: str) -> Station:
    """For reading history, which outlasts a station's service."""
    if station_id not in site.stations and (entry := await _entry(site, station_id)).retired_at:
        return await asyncio.to_thread(_as_in_force, site, entry)
    return site.station(station_id)


def _entries(site: Site) -> dict[str, EntryRow]:
    """A restore of an older backup may have left a running station without its row."""
    with site.database.reading() as session:
        rows = stored.entries(session)
    running = {
        each.id: EntryRow(station=each.id, name=each.name, path=str(each.path), demo=site.demo)
        for each in site.stations.values()
    }
    return running | {name: row for name, row in rows.items() if row.demo == site.demo or name in site.files}


async def _entry(site: Site, station_id: str) -> EntryRow:
    if row := (await asyncio.to_thread(_entries, site)).get(station_id):
        return row
    raise NotFoundError(f"There is no station {station_id!r}.")


def _as_in_force(site: Site, entry: EntryRow) -> Station:
    path = path_here(site, entry.station, entry)
    with site.database.reading() as session:
        version = stored.newest(session, entry.station)
    try:
        return load_version(site.database, version or settle(site.database, load_station(path)), path)
    except StationError as error:
        raise RefusedError(f"The file of station {entry.name} cannot run here. {error}") from None


def _writing_links(station: Station) -> str:
    return " and ".join(dict.fromkeys(link.url for link in station.links.values() if link.write))


def _withdraw_orders(transaction: Transaction) -> None:
    """As from a backup on a new installation."""
    models = {model.kind: model for model in DECISIONS}
    for row in transaction.session.exec(select(DecisionRow).where(DecisionRow.station == transaction.station)).all():
        if model := models.get(row.kind):
            old = model.model_validate(row.document)
            if (new := old.restored(transaction.now)) != old:
                transaction.put(row.subject, new)
                transaction.review.warn("Its lock, facility mode or dispatch control is not taken up again.")
