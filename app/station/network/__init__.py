"""The pipe network of a station file, and its imports from tables and GasLib."""
