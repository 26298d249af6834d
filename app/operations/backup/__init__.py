"""Back an installation up into one archive and restore it, with or without a running server."""
