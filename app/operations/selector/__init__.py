"""The compressor selector at run time: its scan, people's decisions about it, and fits from history."""
