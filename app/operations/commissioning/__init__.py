"""Bringing a station into service, and changing its file while it runs."""

from app.operations.commissioning.in_force import follow_versions, stations_in_force

__all__ = ["SITE_TASK", "stations_in_force"]

SITE_TASK = follow_versions
