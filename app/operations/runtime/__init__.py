"""What a running process is made of: the site, the worker, its stations and the pool for slow work."""
