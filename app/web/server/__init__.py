"""Starting and stopping a running Crosshead: its sockets, logs and processes."""
