"""The simulated mine: its compressors, its master controller, and a historian export."""
