"""Routes for reciprocating units."""
