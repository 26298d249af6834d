"""Crosshead: the PC beside the PLC at a compressor station."""
