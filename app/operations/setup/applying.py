"""From a draft to a version in force, by way of the same review, roles and audit as an upload."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from app.errors import ChangedMeanwhileError, InputError, NotFoundError, RefusedError
from app.operations.commands.actors import Actor
from app.operations.commissioning.files import StationFiles, Version
from app.operations.commissioning.new_station import add_station, review_new_station
from app.operations.commissioning.review import Review
from app.operations.runtime.site import Site
from app.operations.setup.checking import check
from app.operations.setup.drafts import Draft, Drafts, Edit
from app.operations.setup.merging import Clash, merged_tables, merged_text
from app.operations.setup.station_text import StationText


@dataclass(frozen=True)
class Merge:
    """A draft together with the versions that came into force since it began."""

    versions: list[Version]
    """Newest first."""
    clashes: list[Clash]
    text: str
    tables: dict[str, bytes]


def text_to_apply(draft: Draft) -> str:
    """A new station starts read-only, whatever its text says."""
    if draft.station is not None:
        return draft.text
    file = StationText(draft.text)
    links = file.get(("links",))
    for link in links if isinstance(links, dict) else ():
        if file.get(("links", link, "write")) is True:
            file.set(("links", link, "write"), False)
    return file.text


async def review_draft(site: Site, actor: Actor, draft: Draft) -> Review:
    if draft.station is None:
        return await review_new_station(site, actor, text_to_apply(draft), draft.tables)
    return await StationFiles(site, site.station(draft.station), actor).review_text(draft.text, draft.tables)


async def apply_draft(site: Site, actor: Actor, draft: Draft, reason: str) -> Version:
    """The draft stays open, and starts from the new version. It is refused if another came after its own."""
    if problems := (await check(site, draft)).problems:
        raise InputError(f"The draft has mistakes. {problems[0]}")
    text = text_to_apply(draft)
    if draft.station is None:
        station = await add_station(site, actor, text, draft.tables, reason)
        version = (await StationFiles(site, station, actor).versions(1))[0]
    else:
        assert draft.base is not None
        station = site.station(draft.station)
        summary = f"Apply the draft last changed by {draft.by}"
        version = await StationFiles(site, station, actor).apply_text(text, draft.tables, summary, reason, draft.base)

    def start_from_it(edit: Edit) -> None:
        # What somebody typed while it was being applied stays in the draft.
        edit.is_base = (edit.file.text, edit.tables) == (draft.text, draft.tables)
        edit.file.text = merged_text(draft.text, edit.file.text, text, lambda _: False)
        edit.based_on = station.id, version.number
        if draft.station is None:
            edit.notes["added"] = True

    for _ in range(3):
        with suppress(ChangedMeanwhileError):
            with suppress(NotFoundError):
                await Drafts(site, actor).change(draft.id, None, start_from_it)
            break
    return version


async def merge_with_version_in_force(site: Site, actor: Actor, draft: Draft, keeps_mine: Sequence[bool] = ()) -> Merge:
    """`keeps_mine` decides the clashes in their order. Nothing is stored."""
    assert draft.station is not None
    assert draft.base is not None
    files, base = StationFiles(site, site.station(draft.station), actor), draft.base
    versions = [version for version in await files.versions(50) if version.number > base]
    if not versions:
        raise RefusedError("The draft starts from the version in force already.")
    clashes: list[Clash] = []

    def decide(clash: Clash) -> bool:
        clashes.append(clash)
        return len(clashes) <= len(keeps_mine) and keeps_mine[len(clashes) - 1]

    newest = versions[0].number
    text = await asyncio.to_thread(merged_text, await files.text(base), draft.text, await files.text(newest), decide)
    tables = merged_tables(await files.tables(base), draft.tables, await files.tables(newest), decide)
    return Merge(versions, clashes, text, tables)


async def catch_up(site: Site, actor: Actor, draft: Draft, seen: str, keeps_mine: Sequence[bool]) -> Draft:
    """Let the draft start from the version in force, which must be the one `seen`, with the changes of both."""
    merge = await merge_with_version_in_force(site, actor, draft, keeps_mine)
    newest = merge.versions[0].number
    if seen != str(newest):
        raise RefusedError(f"Version {newest} has come into force meanwhile. Look at its changes too.")
    if len(keeps_mine) != len(merge.clashes):
        raise InputError("Choose which to keep, wherever both were changed.")

    def take(edit: Edit) -> None:
        edit.file.text, edit.tables, edit.based_on = merge.text, merge.tables, (str(draft.station), newest)

    return await Drafts(site, actor).change(draft.id, draft.revision, take)
