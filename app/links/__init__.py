"""PLC links."""
