"""The pages that set up a new station and edit a running one."""
