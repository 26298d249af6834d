"""Pages of a centrifugal unit."""
