"""The PLC side of the guided set-up: the link, its tags, the comparison of power, and enabling writes."""
