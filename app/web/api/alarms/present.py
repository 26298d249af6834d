"""The present alarms, and what operators do about them."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query
from pydantic import BaseModel, Field

from app.operations.alarms import handling
from app.operations.alarms.summary import AlarmSummary, current_summary
from app.operations.commands.actors import Right
from app.operations.commands.execution import Reason
from app.station import Station
from app.web.auth.access import Engineer, Operator, Viewer
from app.web.routing.dependencies import CurrentSite, CurrentStation
from app.web.routing.fields import Body, Text

router = APIRouter(tags=["Alarms"])


async def _stations(
    actor: Viewer,
    site: CurrentSite,
    station: Annotated[Text | None, Query(description="A station's id. Without it, all that you reach.")] = None,
) -> list[Station]:
    if not station:
        return [each for each in site.stations.values() if actor.reaches(each.id)]
    actor.require(Right.VIEW, station)
    return [site.station(station)]


ChosenStations = Annotated[list[Station], Depends(_stations)]


class Acknowledgement(Body):
    occurrences: list[Text] = Field(min_length=1, max_length=5000, examples=[["5f0c2a9e41d7460c8a3b6f1e9d2c7b40"]])
    reason: Text = Field("", description="A comment, kept in the journal.", examples=["Field crew is on the way"])


class Acknowledged(BaseModel):
    acknowledged: int = Field(description="How many of them were still waiting.", examples=[1])


class OneAlarm(Body):
    subject: Text = Field(examples=["units/U1"])
    key: Text = Field(examples=["bad_input.suction_temperature"])


class Removal(OneAlarm):
    reason: Reason = Field(examples=["Transmitter is being replaced"])


class Shelving(Removal):
    duration_s: float = Field(ge=1, le=handling.LONGEST_SHELVING_S, strict=True, examples=[3600])


class Return(OneAlarm):
    reason: Text = Field("", examples=["Transmitter replaced"])


@router.get("/alarms", summary="List the present alarms")
async def list_alarms(
    site: CurrentSite,
    stations: ChosenStations,
    subject: Annotated[Text | None, Query(description="Such as `units/U1`.")] = None,
) -> AlarmSummary:
    """All that are active, unacknowledged, shelved or out of service. An empty list means all is well only when
    `faults` is empty too."""
    return (await current_summary(site, stations)).about(subject)


@router.post("/alarms/acknowledge", summary="Acknowledge alarms")
async def acknowledge_alarms(actor: Operator, site: CurrentSite, body: Acknowledgement) -> Acknowledged:
    """Takes the `occurrence` of each, so an alarm raised after you looked is never acknowledged unseen. Refused
    (409) if none of them is waiting."""
    return Acknowledged(acknowledged=await handling.acknowledge(site, actor, body.occurrences, body.reason.strip()))


@router.post("/stations/{station}/alarms/shelve", summary="Shelve an alarm for a time")
async def shelve_alarm(actor: Operator, site: CurrentSite, place: CurrentStation, body: Shelving) -> AlarmSummary:
    """It is still journalled, but not annunciated. If it is active when the time is up, it comes back
    unacknowledged. Shelving again sets a new time. Refused (409) if it is out of service."""
    await handling.hold(site, place, actor, body.subject, body.key, body.reason, duration_s=body.duration_s)
    return await current_summary(site, [place])


@router.post("/stations/{station}/alarms/unshelve", summary="End a shelving early")
async def unshelve_alarm(actor: Operator, site: CurrentSite, place: CurrentStation, body: Return) -> AlarmSummary:
    """Refused (409) if it is not shelved."""
    await handling.release(site, place, actor, body.subject, body.key, body.reason, shelved=True)
    return await current_summary(site, [place])


@router.post("/stations/{station}/alarms/remove-from-service", summary="Take an alarm out of service")
async def remove_alarm_from_service(
    actor: Engineer, site: CurrentSite, place: CurrentStation, body: Removal
) -> AlarmSummary:
    """Like shelving, with no end. The alarm need not be active. Refused (409) if it is out of service already."""
    await handling.hold(site, place, actor, body.subject, body.key, body.reason, duration_s=None)
    return await current_summary(site, [place])


@router.post("/stations/{station}/alarms/return-to-service", summary="Return an alarm to service")
async def return_alarm_to_service(
    actor: Engineer, site: CurrentSite, place: CurrentStation, body: Return
) -> AlarmSummary:
    """Refused (409) if it is not out of service."""
    await handling.release(site, place, actor, body.subject, body.key, body.reason, shelved=False)
    return await current_summary(site, [place])
