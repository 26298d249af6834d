"""One scan of a link: samples to readings, loops to tables, tables to the PLC, results to Redis."""
