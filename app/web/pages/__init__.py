"""Pages for people. A module's `router` is mounted at /, and its `contributions` join the shell."""
