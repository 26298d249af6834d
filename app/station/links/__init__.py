"""A station's PLC links, and which register holds which value."""
