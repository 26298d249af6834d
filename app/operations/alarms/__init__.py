"""Alarm management after ISA-18.2: the loops' conditions and engineers' limits become alarms that people handle."""
