"""Commands for the work on a PLC: its tags, its certificate and its program."""
