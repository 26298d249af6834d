"""Pages for signing in, people, tokens, the audit trail and commissioning."""
