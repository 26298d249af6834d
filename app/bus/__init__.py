"""Redis: only what is live. It may be flushed with nothing lost but the last seconds of samples."""
