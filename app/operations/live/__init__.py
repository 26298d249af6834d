"""The published results of scans, as pages and routes read them."""
