"""Studies of a reciprocating unit that never touch the plant: its safe map, what-if and the PLC's fallback."""
