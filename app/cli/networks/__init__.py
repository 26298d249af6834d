"""Commands for pipe networks and the compressor houses that feed them."""
