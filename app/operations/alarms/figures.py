"""How heavy the alarm load was over a period: rate, floods, chattering and the worst offenders."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from statistics import median

from pydantic import BaseModel, Field

from app.operations.live.snapshots import PRIORITIES
from app.store.alarms import AlarmEvent

INTERVAL = timedelta(minutes=10)
FLOOD_ABOVE = 10  # alarms in one interval
FLOOD_ENDS_BELOW = 5
CHATTER_COUNT = 3
CHATTER_WITHIN = timedelta(minutes=1)
STANDING_AFTER = timedelta(hours=24)
_MOST_FREQUENT = 10


class Flood(BaseModel):
    since: datetime
    until: datetime
    raised: int


class Offender(BaseModel):
    station: str
    subject: str
    title: str
    key: str
    message: str = Field(description="Its latest message.")
    raised: int
    most_in_a_minute: int


class AlarmFigures(BaseModel):
    """Alarms raised while shelved or out of service are left out, except from `chattering`."""

    since: datetime
    until: datetime
    raised: int
    per_10_min: float = Field(description="The mean rate.")
    counts: list[int] = Field(description="Alarms in each 10 minutes from `since` on.")
    by_priority: dict[str, int]
    floods: list[Flood] = Field(description="From 10 minutes with more than 10 alarms, until 10 with fewer than 5.")
    flood_fraction: float = Field(description="The share of the period spent in a flood.")
    median_acknowledge_s: float | None = Field(description="From raised to acknowledged; null if none was.")
    most_frequent: list[Offender] = Field(description="The ten raised most often.")
    chattering: list[Offender] = Field(description="Raised three times or more within a minute.")


def alarm_figures(events: Iterable[AlarmEvent], since: datetime, until: datetime) -> AlarmFigures:
    within = sorted((event for event in events if since <= event.at < until), key=lambda event: event.at)
    raised = [event for event in within if event.event == "raised"]
    shown = [event for event in raised if event.annunciated]
    counts = [0] * math.ceil((until - since) / INTERVAL)
    for event in shown:
        counts[(event.at - since) // INTERVAL] += 1
    floods = _floods(counts, since, until)
    raised_at = {event.occurrence: event.at for event in shown}
    waits_s = [
        (event.at - raised_at.pop(event.occurrence)).total_seconds()
        for event in within
        if event.event == "acknowledged" and event.occurrence in raised_at
    ]
    priorities = Counter(event.priority for event in shown)
    return AlarmFigures(
        since=since,
        until=until,
        raised=len(shown),
        per_10_min=len(shown) / ((until - since) / INTERVAL) if counts else 0.0,
        counts=counts,
        by_priority={priority: priorities[priority] for priority in PRIORITIES},
        floods=floods,
        flood_fraction=sum((flood.until - flood.since) / (until - since) for flood in floods),
        median_acknowledge_s=median(waits_s) if waits_s else None,
        most_frequent=_offenders(shown)[:_MOST_FREQUENT],
        chattering=[each for each in _offenders(raised) if each.most_in_a_minute >= CHATTER_COUNT],
    )


def _floods(counts: Sequence[int], since: datetime, until: datetime) -> list[Flood]:
    floods: list[Flood] = []
    flooding = False
    for index, count in enumerate(counts):
        if not flooding and count > FLOOD_ABOVE:
            floods.append(Flood(since=since + index * INTERVAL, until=until, raised=0))
        flooding = count >= FLOOD_ENDS_BELOW if flooding else count > FLOOD_ABOVE
        if flooding:
            floods[-1].raised += count
            floods[-1].until = since + min((index + 1) * INTERVAL, until - since)
    return floods


def _offenders(raised: Iterable[AlarmEvent]) -> list[Offender]:
    by_alarm: dict[tuple[str, str, str], list[AlarmEvent]] = defaultdict(list)
    for event in raised:
        by_alarm[event.station, event.subject, event.key].append(event)
    offenders = [
        Offender(
            station=station,
            subject=subject,
            key=key,
            title=events[-1].title,
            message=events[-1].message,
            raised=len(events),
            most_in_a_minute=_most_in_a_minute([event.at for event in events]),
        )
        for (station, subject, key), events in by_alarm.items()
    ]
    return sorted(offenders, key=lambda offender: -offender.raised)


def _most_in_a_minute(times: Sequence[datetime]) -> int:
    most = first = 0
    for last, at in enumerate(times):
        while at - times[first] > CHATTER_WITHIN:
            first += 1
        most = max(most, last - first + 1)
    return most
