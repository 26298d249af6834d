"""What the history routes and the trend page share: their parameters, and how a tag is named to people."""

import asyncio
from datetime import UTC, datetime, timedelta, timezone
from typing import Annotated

from fastapi import Request
from pydantic import AfterValidator, BaseModel, Field, StringConstraints

from app.errors import InputError
from app.operations.alarms.defaults import value_label
from app.operations.commands.actors import Actor, Right
from app.operations.commissioning.retirement import running_or_retired
from app.operations.history.tags import RecordedTag, find_tags
from app.operations.runtime.site import Site
from app.station import Station
from app.station.signals import SIGNAL_PREFIX
from app.web.rendering.formats import words
from app.web.routing.fields import Moment

_UNIT_ENDINGS = ("_kg_s", "_m3_s", "_pa", "_k", "_w")


def _in_range(moment: datetime) -> datetime:
    if not 1971 <= moment.year < 3000:
        raise ValueError("The time lies outside the years 1971 to 2999")
    return moment


Time = Annotated[Moment, AfterValidator(_in_range)]
TagId = Annotated[str, StringConstraints(min_length=1, max_length=400, pattern=r"^[^\x00]*$")]
OffsetMinutes = Annotated[int, Field(ge=-900, le=900, description="Write times this far ahead of UTC.")]


class Range(BaseModel):
    since: Time | None = Field(None, description="With its offset, such as `Z`. Default: an hour before `until`.")
    until: Time | None = Field(None, description="Not included. Default: now.")

    def ends(self) -> tuple[datetime, datetime]:
        until = self.until or datetime.now(UTC)
        since = self.since or until - timedelta(hours=1)
        if since >= until:
            raise InputError("`since` must be before `until`.")
        return since, until


async def permitted_station(request: Request, station_id: str) -> Station:
    """One that the actor may see, running or retired."""
    actor: Actor = request.state.actor
    actor.require(Right.VIEW, station_id)
    return await running_or_retired(request.app.state.site, station_id)


async def permitted_tags(request: Request, ids: list[str]) -> dict[RecordedTag, Station]:
    """Tags written `STATION/SUBJECT/NAME`, each with its station."""
    site: Site = request.app.state.site
    names = dict.fromkeys(each.partition("/")[0] for each in ids)
    stations = {name: await permitted_station(request, name) for name in names}
    return {tag: stations[tag.station] for tag in await asyncio.to_thread(find_tags, site.database, ids)}


def tag_label(tag: RecordedTag, station: Station) -> str:
    """A unit's computed power must not be taken for its measured one."""
    if tag.name.startswith(SIGNAL_PREFIX):
        return value_label(station, tag.subject, tag.name)
    computed = tag.subject.startswith("units/") and tag.name.endswith(_UNIT_ENDINGS)
    name = tag.name.replace("mass_flow", "flow") if tag.kind == "standard_flow" else tag.name
    return words(name.replace(".", "_")) + (" (computed)" if computed and "allowed" not in tag.name else "")


def zone_name(offset_min: int) -> str:
    return timezone(timedelta(minutes=offset_min)).tzname(None)
