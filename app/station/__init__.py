"""Station files as people write them, turned into validated SI models; and units for display."""

from app.station.station import Station

__all__ = ["Station"]
