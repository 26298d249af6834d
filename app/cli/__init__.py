"""The `crosshead` command."""
