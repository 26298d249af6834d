"""A simulated centrifugal station: machines, pipelines and PLC logic."""
