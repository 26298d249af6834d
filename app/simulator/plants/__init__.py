"""One module for each simulated station; `registry` lists them."""
