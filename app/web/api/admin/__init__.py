"""Routes for people, tokens, the audit trail and commissioning."""
