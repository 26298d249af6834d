"""What the set-up's pages do to a station's machines and their load steps."""
