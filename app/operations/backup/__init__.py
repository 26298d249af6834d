"""Back an installation up into one archive and restore it, with or without a running server."""

from app.operations.backup.following import follow_restores

__all__ = ["SITE_TASK"]

SITE_TASK = follow_restores
