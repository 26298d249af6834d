"""Text files in the encodings that people save them in, and the writing of TOML."""
