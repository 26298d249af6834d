"""The set-up's pages for machines and their load steps."""
