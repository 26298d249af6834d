"""Reciprocating units in a station file."""
