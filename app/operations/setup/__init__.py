"""Setting up a station in the browser: a working draft of its file, changed by forms and checked by its reader."""
