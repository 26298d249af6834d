"""Bringing a station into service, and changing its file while it runs."""
