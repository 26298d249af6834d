"""Commands that look after an installation: people, tokens and backups."""
