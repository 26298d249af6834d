"""Who is calling, from where, and whether the route is open to them."""
