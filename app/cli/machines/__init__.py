"""Commands that run the models of compressors."""
