"""Commands that write a station file from what another program describes."""
