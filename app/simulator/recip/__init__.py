"""A simulated reciprocating unit: the machine, its sensors, and the PLC program that loads it."""
