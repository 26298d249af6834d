"""The REST routes. Each module's `router` is served under /api/v1 for tokens and under /ui/v1 for the pages."""
