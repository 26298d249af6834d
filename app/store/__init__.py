"""SQL: what people decided and what happened."""
