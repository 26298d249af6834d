"""The station file as a JSON Schema, with which an editor completes and checks its keys."""
