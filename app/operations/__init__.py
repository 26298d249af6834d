"""The running station: scans, watchdogs and the commands that people give."""
