"""The dashboard's pages and the REST API."""
