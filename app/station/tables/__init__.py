"""CSV, TSV and xlsx as people save them. `reading` is the one way in."""
