"""When a station's shifts begin and end, on its own clock."""

from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

from app.station import Station
from app.station.sections.history import history_of


def zone_of(station: Station) -> tzinfo:
    return ZoneInfo(station.timezone) if station.timezone else UTC


def shift_at(station: Station, moment: datetime) -> tuple[datetime, datetime]:
    """The shift that holds this moment, in UTC. One that spans a change of the clocks is longer or shorter by it."""
    zone = zone_of(station)
    day = moment.astimezone(zone).date()
    changes = [
        datetime.combine(day + timedelta(days=days), start, zone).astimezone(UTC)
        for days in range(-2, 3)
        for start in history_of(station).shifts
    ]
    return max(each for each in changes if each <= moment), min(each for each in changes if each > moment)
