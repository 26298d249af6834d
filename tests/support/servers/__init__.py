"""Real servers on loopback for Crosshead to talk to: PLCs, Redis, PostgreSQL, and a network that can fail."""
