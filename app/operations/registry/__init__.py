"""Everything that the features add to a running station, listed by hand. A new part is a new line here."""
