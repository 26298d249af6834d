"""Crosshead's own certificate, and those of the PLCs and clients that it trusts."""
