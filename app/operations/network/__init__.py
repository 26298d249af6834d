"""A station's network for people: its solved state, a changed copy of it, and where to draw its nodes."""
