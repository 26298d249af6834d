"""Reciprocating units at run time: the load table for the PLC, and the toggles and locks that narrow it."""
