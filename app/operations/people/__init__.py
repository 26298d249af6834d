"""Who is asking: people and their sessions, API tokens, and the trail of what they did."""
