"""The event streams that keep open pages live."""
