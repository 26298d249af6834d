"""A configured link and the PLC behind it. No route here takes an address, and none writes to the PLC itself."""

from typing import Annotated

from fastapi import APIRouter, Path, Query
from pydantic import BaseModel, ConfigDict, Field

from app.links.inspection import MOST_NODES
from app.operations.commands.execution import Reason
from app.operations.commissioning.browser import MOST_ENTRIES, Listing, browse_link
from app.operations.commissioning.files import Version
from app.operations.commissioning.link_inspection import link_of
from app.operations.commissioning.tag_check import LinkCheck, check_link
from app.operations.live.snapshots import link_subject
from app.operations.scan.written_tags import ChangedTag, WrittenTags, accept_changed_tags
from app.operations.wiring.writes import set_writes
from app.web.auth.access import Admin, Engineer
from app.web.routing.dependencies import CurrentSite, CurrentStation
from app.web.routing.fields import Body, Text

router = APIRouter(prefix="/stations/{station}/links/{link}", tags=["Commissioning"])

LinkId = Annotated[str, Path(description="Its id in the station file.", examples=["plc"])]


class Browsing(BaseModel):
    node: Text | None = Field(None, description="The folder to open; without it, the top one.")
    find: Text | None = Field(None, description="Search at any depth for tags with these words. Empty finds all.")
    offset: int = Field(0, ge=0, le=MOST_NODES)
    limit: int = Field(200, ge=1, le=MOST_ENTRIES)


class Acceptance(Body):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"tags": {"i=100": "U3/Watchdog2"}, "reason": "Renamed in the new program"}]}
    )

    tags: dict[str, str] = Field(min_length=1, description="Each node to accept, with its `now` from the list.")
    reason: Reason


class Writes(Body):
    model_config = ConfigDict(json_schema_extra={"examples": [{"enabled": True, "reason": "Power agrees within 2 %"}]})

    enabled: bool
    reason: Reason
    replaces: int | None = Field(
        None, ge=1, description="The version whose tags were looked at. Enabling is refused if another is in force."
    )


@router.get("/nodes", summary="Browse a PLC's tags")
async def browse_nodes(
    _: Engineer, site: CurrentSite, place: CurrentStation, link: LinkId, asked: Annotated[Browsing, Query()]
) -> Listing:
    """A search ends after 10 s, 10,000 nodes or 12 levels. 503 with the cause if the PLC cannot be reached."""
    chosen = link_of(place, link)
    return await browse_link(chosen, site.data_dir, asked.node, asked.find, offset=asked.offset, limit=asked.limit)


@router.get("/check", summary="Test a link's mapped tags")
async def check_link_tags(_: Engineer, site: CurrentSite, place: CurrentStation, link: LinkId) -> LinkCheck:
    """As `crosshead check --connect` does: existence, type, access and a plausible value."""
    return await check_link(place, link_of(place, link), site.data_dir)


@router.get("/changed-tags", summary="List written tags that have become something else")
async def list_changed_tags(_: Engineer, site: CurrentSite, place: CurrentStation, link: LinkId) -> list[ChangedTag]:
    """As after a download that renumbers or renames them. While any is listed, nothing is written on the link."""
    subject = link_subject(link_of(place, link).id)
    return (await site.decisions.current(place.id)).get(subject, WrittenTags).changes


@router.post("/changed-tags/accept", summary="Accept changed tags")
async def accept_tags(
    actor: Admin, site: CurrentSite, place: CurrentStation, link: LinkId, acceptance: Acceptance
) -> list[ChangedTag]:
    """Returns those that are left; with none left, writing resumes. 409 if a tag has not changed to the name given."""
    chosen = link_of(place, link).id
    return await accept_changed_tags(site.database, actor, place.id, chosen, acceptance.tags, acceptance.reason)


@router.post("/writes", summary="Enable a link's writes, or turn them off")
async def set_link_writes(
    actor: Admin, site: CurrentSite, place: CurrentStation, link: LinkId, writes: Writes
) -> Version:
    """Sets the link's `write` in a new version of the station file. Enabling is refused (409) if the PLC cannot be
    reached or an output fails the tag check. With writes off the watchdogs stop, and the PLC falls back."""
    return await set_writes(
        site, place, actor, link, enabled=writes.enabled, reason=writes.reason, replaces=writes.replaces
    )
