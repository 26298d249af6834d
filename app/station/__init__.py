"""Station files as people write them, turned into validated SI models; and units for display.

    station = load_station("north.toml")
    upload = parse_station(content, "stations/north.toml", confined=True)

Both raise `StationError`, whose `problems` have the `key` and `message` of each mistake. Bad TOML is reported alone,
and a unit's values are compared with each other once each is valid by itself. A `Station` is in SI with absolute
pressures, and can be pickled.
"""

from app.station.loading import load_station, parse_station
from app.station.schema.problems import StationError
from app.station.station import Station

__all__ = ["Station", "StationError", "load_station", "parse_station"]
