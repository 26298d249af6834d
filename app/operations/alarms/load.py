"""The alarm load of some stations over a period, from the journal and the present list."""

import asyncio
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from pydantic import Field

from app.errors import InputError
from app.operations.alarms.figures import STANDING_AFTER, AlarmFigures, alarm_figures
from app.operations.alarms.journal import JournalFilter, counted_events
from app.operations.alarms.summary import Alarm, current_summary
from app.operations.runtime.site import Site
from app.station import Station

LONGEST_PERIOD = timedelta(days=31)
MOST_EVENTS = 200_000


class AlarmLoad(AlarmFigures):
    standing: list[Alarm] = Field(description="Active now and for more than 24 hours, oldest first.")


async def alarm_load(site: Site, stations: Sequence[Station], since: datetime, until: datetime) -> AlarmLoad:
    if not timedelta(seconds=1) <= until - since <= LONGEST_PERIOD:
        raise InputError(f"The period must be from 1 second to {LONGEST_PERIOD.days} days long.")
    ids = [station.id for station in stations]
    wanted = JournalFilter(ids, events=("raised", "acknowledged"), since=since, until=until)

    def count() -> AlarmFigures:
        events = counted_events(site.database, wanted, MOST_EVENTS + 1)
        if len(events) > MOST_EVENTS:
            raise InputError(f"The period has more than {MOST_EVENTS:,} events. Choose a shorter one, or one station.")
        return alarm_figures(events, since, until)

    figures = await asyncio.to_thread(count)
    now, listed = datetime.now(UTC), (await current_summary(site, stations)).alarms
    old = [alarm for alarm in listed if alarm.active and now - (alarm.raised_at or now) > STANDING_AFTER]
    return AlarmLoad(**dict(figures), standing=sorted(old, key=lambda alarm: alarm.raised_at or now))
