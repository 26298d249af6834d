"""One module for each simulated station. A module offers its plant as `PLANT`, a subclass of `Plant`."""
