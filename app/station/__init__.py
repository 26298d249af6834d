"""Station files as people write them, turned into validated SI models; and units for display."""

from app.station.loading import load_station, parse_station
from app.station.schema.problems import StationError
from app.station.station import Station

__all__ = ["Station", "StationError", "load_station", "parse_station"]
