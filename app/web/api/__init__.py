"""The REST routes. Those in `registry` are served under /api/v1 for tokens and under /ui/v1 for the pages."""
