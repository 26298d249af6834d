"""Analyzer runs of a reciprocating unit, and the tunings that are fitted to them."""
