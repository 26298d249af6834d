"""Pages for alarms."""
