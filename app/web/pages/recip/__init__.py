"""Pages of a reciprocating unit."""
