"""Validating a station file's tables: field types, and each error with its key and how to fix it."""
