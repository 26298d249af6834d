"""Pages for people. `registry` lists their routes, and what they add to the shell."""
